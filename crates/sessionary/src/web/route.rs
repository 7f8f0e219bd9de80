//! How particular routes treat the session.

use std::time::Duration;

use http::request::Parts;

use super::pattern::Pattern;
use crate::config::ConfigError;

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
    Path(Pattern),
    Predicate(Box<dyn Fn(&Parts) -> bool + Send + Sync>),
}

#[derive(Default)]
pub(crate) struct Routes {
    rules: Vec<(Condition, Route)>,
    /// What is wrong with the first pattern that is no good.
    fault: Option<ConfigError>,
}

impl Routes {
    pub(crate) fn add_path(&mut self, pattern: &str, route: Route) {
        match Pattern::parse(pattern) {
            Ok(pattern) => self.rules.push((Condition::Path(pattern), route)),
            Err(why) => {
                let problem = format!("`{pattern}` is no pattern for paths: {why}");
                self.fault.get_or_insert(ConfigError::new("Builder::route", problem));
            }
        }
    }

    pub(crate) fn check(&self) -> Result<(), ConfigError> {
        self.fault.clone().map_or(Ok(()), Err)
    }

    pub(crate) fn add_predicate(
        &mut self,
        predicate: impl Fn(&Parts) -> bool + Send + Sync + 'static,
        route: Route,
    ) {
        self.rules.push((Condition::Predicate(Box::new(predicate)), route));
    }

    pub(crate) fn any_blocks(&self) -> bool {
        self.rules.iter().any(|(_, route)| route.block.is_some())
    }

    #[inline(always)]
    pub(crate) fn of(&self, request: &Parts, path: &str) -> Route {
        let applies = |condition: &Condition| match condition {
            Condition::Path(pattern) => pattern.matches(path),
            Condition::Predicate(predicate) => predicate(request),
        };
        let mut route = Route::new();
        for (_, rule) in self.rules.iter().filter(|(condition, _)| applies(condition)) {
            route = route.and(*rule);
        }
        request.extensions.get().map_or(route, |own| route.and(*own))
    }
}
