//! How a `Set-Cookie` header is written.

use std::time::Duration;

use http::HeaderValue;

use crate::{
    Config,
    config::{Origin, SameSite},
};

/// Where a request went to.
#[derive(Clone, Copy)]
pub(crate) struct Place<'a> {
    /// The host, and the port if one was given.
    pub(crate) host: &'a str,
    pub(crate) https: bool,
    /// The configured site that this is, if any.
    pub(crate) site: Option<&'a Origin>,
}

impl<'a> Place<'a> {
    pub(crate) fn of(site: &'a Origin) -> Self {
        Self { host: site.authority(), https: site.is_https(), site: Some(site) }
    }

    /// The scheme and host, as the start of a URL.
    #[inline(always)]
    pub(crate) fn origin(&self) -> String {
        let mut origin = String::with_capacity("https://".len() + self.host.len());
        origin.extend([if self.https { "https://" } else { "http://" }, self.host]);
        origin
    }

    /// A browser would refuse a cookie for `domain` on a site outside it, and the sync would loop.
    fn accepts(&self, domain: &str) -> bool {
        self.site.is_none_or(|site| site.is_under(domain))
    }
}

/// Who a cookie is sent to, and who can read it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Scope {
    /// All of the session cookie's attributes.
    Session,
    /// Its path and domain, and open to scripts.
    Script,
    /// Its path and domain, and closed to scripts.
    Secret,
    /// This host alone, and closed to scripts.
    Host,
}

/// The headers for one response.
pub(super) struct Lines<'a> {
    config: &'a Config,
    place: Place<'a>,
    pub(super) headers: Vec<HeaderValue>,
}

impl<'a> Lines<'a> {
    pub(super) fn new(config: &'a Config, place: Place<'a>) -> Self {
        Self { config, place, headers: Vec::new() }
    }

    /// Removes a cookie that has the session cookie's path and domain.
    pub(super) fn clear(&mut self, name: &str) {
        self.set(Scope::Secret, name, "", Some(Duration::ZERO));
    }

    pub(super) fn set(&mut self, scope: Scope, name: &str, value: &str, lasts: Option<Duration>) {
        let line = self.line(scope, name, value, lasts);
        self.headers.extend(line);
    }

    /// The cookie lasts until the browser closes if `lasts` is `None`.
    pub(super) fn line(
        &self,
        scope: Scope,
        name: &str,
        value: &str,
        lasts: Option<Duration>,
    ) -> Option<HeaderValue> {
        header(&[name.as_bytes(), b"=", value.as_bytes(), &self.attributes(scope, name, lasts)])
    }

    /// Of one app's requests, those with the same number get the same attributes.
    #[inline(always)]
    pub(super) fn variant(&self) -> usize {
        let domain = self.config.cookie.domain.as_deref();
        usize::from(self.place.https)
            + 2 * usize::from(domain.is_some_and(|it| self.place.accepts(it)))
    }

    /// What follows the value in a [`line`](Self::line).
    pub(super) fn attributes(
        &self,
        scope: Scope,
        name: &str,
        lasts: Option<Duration>,
    ) -> Box<[u8]> {
        let settings = &self.config.cookie;
        let (same_site, path, domain) = match scope {
            Scope::Host => (settings.same_site.or(Some(SameSite::Lax)), "/", None),
            _ => {
                let domain = settings.domain.as_deref().filter(|it| self.place.accepts(it));
                (settings.same_site, settings.path.as_str(), domain)
            }
        };
        let is_http_only = match scope {
            Scope::Session => settings.http_only,
            Scope::Script => false,
            Scope::Secret | Scope::Host => true,
        };
        let by_default = self.place.https || settings.needs_secure().is_some();
        let is_secure = name.starts_with("__Host-")
            || settings.partitioned
            || settings.secure.unwrap_or(by_default);

        let when = |is_due, text| if is_due { text } else { "" };
        let mut seconds = itoa::Buffer::new();
        let parts = [
            when(is_http_only, "; HttpOnly"),
            match same_site {
                Some(SameSite::Strict) => "; SameSite=Strict",
                Some(SameSite::Lax) => "; SameSite=Lax",
                Some(SameSite::None) => "; SameSite=None",
                None => "",
            },
            when(settings.partitioned, "; Partitioned"),
            when(is_secure, "; Secure"),
            "; Path=",
            path,
            when(domain.is_some(), "; Domain="),
            domain.map_or("", |domain| domain.strip_prefix('.').unwrap_or(domain)),
            when(lasts.is_some(), "; Max-Age="),
            lasts.map_or("", |lasts| seconds.format(lasts.as_secs())),
            when(lasts == Some(Duration::ZERO), "; Expires=Thu, 01 Jan 1970 00:00:00 GMT"),
        ];
        parts.map(str::as_bytes).concat().into()
    }
}

#[inline(always)]
pub(super) fn header(parts: &[&[u8]]) -> Option<HeaderValue> {
    let mut header = HeaderValue::try_from(parts.concat()).ok()?;
    header.set_sensitive(true);
    Some(header)
}
