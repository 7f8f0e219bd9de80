//! How particular routes treat the session.

use std::time::Duration;

use http::request::Parts;

/// How some routes treat the session. Give it to [`Builder::route`](crate::Builder::route) or
/// [`route_if`](crate::Builder::route_if); a request gets the options of every rule that it matches.
///
/// ```
/// # use sessionary::{Builder, Route};
/// # fn routes(builder: Builder) -> Builder {
/// builder
///     .route("/api/*", Route::new().stateless())
///     .route("/webhooks/*", Route::new().without_csrf())
///     .route("/notifications", Route::new().passive())
///     .route("/checkout", Route::new().block())
/// # }
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[must_use]
pub struct Route {
    pub(crate) stateless: bool,
    pub(crate) without_csrf: bool,
    pub(crate) cross_site: bool,
    pub(crate) passive: bool,
    pub(crate) background: bool,
    pub(crate) sync: Option<bool>,
    /// For how long the lock is held, and waited for.
    pub(crate) block: Option<(Duration, Duration)>,
}

impl Route {
    /// No options.
    pub fn new() -> Self {
        Self::default()
    }

    /// Handlers get a throwaway session. The store is never called, no cookie is read or sent, and
    /// there is no CSRF check.
    pub fn stateless(mut self) -> Self {
        self.stateless = true;
        self
    }

    /// There is no CSRF check.
    pub fn without_csrf(mut self) -> Self {
        self.without_csrf = true;
        self
    }

    /// A form that another site posts here, as in SAML or OpenID Connect, passes the CSRF check and
    /// may start a session. That replaces any session whose cookie the browser held back.
    pub fn cross_site(mut self) -> Self {
        self.cross_site = true;
        self.without_csrf()
    }

    /// Requests do not count as activity, so polling cannot keep a session alive.
    pub fn passive(mut self) -> Self {
        self.passive = true;
        self
    }

    /// Requests never count as pages: they use up only the flash data that they read, and do not
    /// become the previous URL. They are still synced with the other domains.
    pub fn background(mut self) -> Self {
        self.background = true;
        self
    }

    /// Whether pages are synced with the other domains, whatever `SESSIONARY_SYNC` says.
    pub fn sync(mut self, sync: bool) -> Self {
        self.sync = Some(sync);
        self
    }

    /// One request of a session runs at a time, here and in Laravel's blocking routes. The lock is
    /// held for at most 10 seconds, and waited for as long.
    pub fn block(self) -> Self {
        self.block_for(Duration::from_secs(10), Duration::from_secs(10))
    }

    /// Like [`block`](Self::block). A request that has waited for `wait` fails with
    /// [`Error::LockTimeout`](crate::Error::LockTimeout).
    pub fn block_for(mut self, lock: Duration, wait: Duration) -> Self {
        self.block = Some((lock, wait));
        self
    }

    /// Both sets of options; where they disagree, the later.
    fn and(self, later: Self) -> Self {
        Self {
            stateless: self.stateless || later.stateless,
            without_csrf: self.without_csrf || later.without_csrf,
            cross_site: self.cross_site || later.cross_site,
            passive: self.passive || later.passive,
            background: self.background || later.background,
            sync: later.sync.or(self.sync),
            block: later.block.or(self.block),
        }
    }
}

enum Condition {
    Path(String),
    Predicate(Box<dyn Fn(&Parts) -> bool + Send + Sync>),
}

#[derive(Default)]
pub(crate) struct Routes(Vec<(Condition, Route)>);

impl Routes {
    pub(crate) fn add_path(&mut self, pattern: &str, route: Route) {
        self.0.push((Condition::Path(pattern.trim_matches('/').to_owned()), route));
    }

    pub(crate) fn add_predicate(
        &mut self,
        predicate: impl Fn(&Parts) -> bool + Send + Sync + 'static,
        route: Route,
    ) {
        self.0.push((Condition::Predicate(Box::new(predicate)), route));
    }

    pub(crate) fn any_blocks(&self) -> bool {
        self.0.iter().any(|(_, route)| route.block.is_some())
    }

    pub(crate) fn of(&self, request: &Parts, path: &str) -> Route {
        let applies = |condition: &Condition| match condition {
            Condition::Path(pattern) => matches(pattern, path.trim_matches('/')),
            Condition::Predicate(predicate) => predicate(request),
        };
        let configured =
            self.0.iter().filter(|(condition, _)| applies(condition)).map(|(_, route)| route);
        configured.chain(request.extensions.get()).copied().fold(Route::new(), Route::and)
    }
}

/// Whether `path` fits `pattern`, in which `*` stands for any text, slashes included.
fn matches(pattern: &str, path: &str) -> bool {
    let Some((start, rest)) = pattern.split_once('*') else {
        return pattern == path;
    };
    let (middle, end) = rest.rsplit_once('*').unwrap_or(("", rest));
    let between = path.strip_prefix(start).and_then(|path| path.strip_suffix(end));
    between
        .and_then(|between| {
            middle.split('*').try_fold(between, |left, part| Some(left.split_once(part)?.1))
        })
        .is_some()
}

#[cfg(test)]
mod tests {
    use super::matches;

    #[test]
    fn a_star_stands_for_any_text() {
        for (pattern, path) in [
            ("api/*", "api/a/b"),
            ("*", ""),
            ("a/*/c/*", "a/b/c/d"),
            ("*.json", "a/b.json"),
            ("a", "a"),
        ] {
            assert!(matches(pattern, path), "{pattern} {path}");
        }
        for (pattern, path) in [
            ("api/*", "api"),
            ("api/*", "apiary/a"),
            ("a", "a/b"),
            ("a*a", "a"),
            ("a/*/c/*", "a/b/d/c"),
        ] {
            assert!(!matches(pattern, path), "{pattern} {path}");
        }
    }
}
