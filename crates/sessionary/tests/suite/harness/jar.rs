//! Cookies as a browser keeps them: by host, and until they expire.

use std::collections::BTreeMap;

use cookie::Cookie;
use http::{HeaderMap, header::SET_COOKIE};
use sessionary::Timestamp;

#[derive(Clone, Default)]
pub(crate) struct Jar {
    /// Host and name, to value and expiry.
    pub(super) cookies: BTreeMap<(String, String), (String, Option<Timestamp>)>,
    /// The hosts whose cookies are blocked.
    pub(super) blocked: Vec<String>,
}

impl Jar {
    pub(super) fn on(&self, host: &str, now: Timestamp) -> impl Iterator<Item = (&str, &str)> {
        let current = self.cookies.iter().filter(move |((of, _), (_, until))| {
            of == host && until.is_none_or(|until| now < until)
        });
        current.map(|((_, name), (value, _))| (name.as_str(), value.as_str()))
    }

    pub(super) fn take(&mut self, host: &str, headers: &HeaderMap, now: Timestamp) {
        for line in headers.get_all(SET_COOKIE) {
            let cookie = Cookie::parse(line.to_str().unwrap()).unwrap();
            assert!(
                cookie.name().len() + cookie.value().len() < 4096,
                "a browser would drop {}",
                cookie.name()
            );
            if !self.blocked.iter().any(|blocked| blocked == host) {
                let until = cookie.max_age().map(|age| now + age.unsigned_abs());
                self.cookies.insert(
                    (host.to_owned(), cookie.name().to_owned()),
                    (cookie.value().to_owned(), until),
                );
            }
        }
    }
}
