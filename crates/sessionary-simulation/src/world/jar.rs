//! Cookies as a browser keeps them: by host, oldest first, until they expire.

use std::time::Duration;

use cookie::Cookie;
use http::{HeaderMap, header::SET_COOKIE};

use crate::plan::Site;

#[derive(Clone, Default)]
pub(super) struct Jar(Vec<Kept>);

#[derive(Clone)]
struct Kept {
    site: Site,
    name: String,
    value: String,
    until: Duration,
}

impl Jar {
    /// The value of a `Cookie` header.
    pub(super) fn header(&self, site: Site, now: Duration) -> String {
        let current = self.0.iter().filter(|kept| kept.site == site && now < kept.until);
        current.map(|kept| [&kept.name, "=", &kept.value].concat()).collect::<Vec<_>>().join("; ")
    }

    /// The cookies of `from` alone, as if `to` had set them.
    pub(super) fn moved(&self, from: Site, to: Site) -> Self {
        let cookies = self.0.iter().filter(|kept| kept.site == from);
        Self(cookies.map(|kept| Kept { site: to, ..kept.clone() }).collect())
    }

    pub(super) fn store(&mut self, site: Site, headers: &HeaderMap, now: Duration) {
        for cookie in set_cookies(headers) {
            self.0.retain(|kept| now < kept.until);
            let (name, value) = (cookie.name().to_owned(), cookie.value().to_owned());
            let lasts = cookie.max_age().map(|age| age.try_into().unwrap_or(Duration::ZERO));
            let new = Kept { site, name, value, until: lasts.map_or(Duration::MAX, |it| now + it) };
            match self.0.iter_mut().find(|kept| kept.site == site && kept.name == new.name) {
                Some(old) => *old = new,
                None => self.0.push(new),
            }
        }
    }
}

/// Those that a browser would accept, in order.
pub(super) fn set_cookies(headers: &HeaderMap) -> impl Iterator<Item = Cookie<'_>> {
    let lines = headers.get_all(SET_COOKIE).iter().filter_map(|line| line.to_str().ok());
    let cookies = lines.filter_map(|line| Cookie::parse(line).ok());
    cookies.filter(|cookie| cookie.name().len() + cookie.value().len() <= 4096)
}
