//! Cookies by host, path and expiry. Unlike a library's jar, it goes by the clock that tests move.
//!
//! `Secure` and `SameSite` are not enforced.

use http::Uri;

use crate::Timestamp;

#[derive(Default)]
pub(super) struct Jar(Vec<Cookie>);

pub(super) struct Cookie {
    pub(super) name: String,
    pub(super) value: String,
    /// A host, or with a leading dot a domain.
    scope: String,
    path: String,
    until: Option<Timestamp>,
}

impl Jar {
    /// Takes one `Set-Cookie` header of a response from `url`.
    pub(super) fn set(&mut self, url: &Uri, line: &str, now: Timestamp) {
        let Ok(given) = cookie::Cookie::parse(line) else {
            return;
        };
        let moment = |unix: i64| Timestamp::from_unix(unix.try_into().unwrap_or(0));
        let max_age = given.max_age().map(|age| age.try_into().unwrap_or_default());
        let expires = given.expires_datetime().map(|at| at.unix_timestamp());
        let scope = given.domain().map_or_else(|| host(url), |domain| format!(".{domain}"));
        let cookie = Cookie {
            name: given.name().to_owned(),
            value: given.value().to_owned(),
            scope: scope.to_ascii_lowercase(),
            path: (given.path().unwrap_or(folder(url.path()))).trim_end_matches('/').to_owned(),
            until: max_age.map(|age| now + age).or(expires.map(moment)),
        };
        if cookie.covers(&host(url)) {
            self.0.retain(|other| other.key() != cookie.key());
            self.0.push(cookie);
            self.0.sort_by_key(|cookie| std::cmp::Reverse(cookie.path.len()));
        }
    }

    pub(super) fn remove(&mut self, name: &str) {
        self.0.retain(|cookie| cookie.name != name);
    }

    /// The live cookies of `url`'s host, whatever their path.
    pub(super) fn on_host(&self, url: &Uri, now: Timestamp) -> impl Iterator<Item = &Cookie> {
        let host = host(url);
        self.0.iter().filter(move |cookie| {
            cookie.covers(&host) && cookie.until.is_none_or(|until| now < until)
        })
    }
}

impl Cookie {
    pub(super) fn is_for(&self, path: &str) -> bool {
        path.strip_prefix(&self.path).is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
    }

    fn covers(&self, host: &str) -> bool {
        match self.scope.strip_prefix('.') {
            Some(domain) => host == domain || host.ends_with(&self.scope),
            None => host == self.scope,
        }
    }

    fn key(&self) -> [&str; 3] {
        [&self.name, &self.scope, &self.path]
    }
}

/// `path` up to its last slash.
pub(super) fn folder(path: &str) -> &str {
    path.rsplit_once('/').map_or("", |(folder, _)| folder)
}

fn host(url: &Uri) -> String {
    url.host().unwrap_or_default().to_ascii_lowercase()
}
