//! Opening the cookies of a request, and writing those of its response.

use std::{
    sync::{
        Arc,
        atomic::{AtomicU32, Ordering},
    },
    time::Duration,
};

use cookie::Cookie;
use http::HeaderValue;
use quick_cache::sync::Cache;
use sessionary_wire::{CookieCodec, Encrypter};

use super::{head::Head, origin::Place};
use crate::{
    Config, Refusal, SessionId, Timestamp,
    config::{CsrfMode, SameSite},
    users::{RememberToken, Users},
};

/// How many cookies of one name are tried, so that a request cannot cost many loads.
pub(super) const MOST_NAMESAKES: usize = 4;

/// How many opened cookies are kept, at about 500 bytes each.
const CACHED: usize = 16_384;

/// Longer than any cookie that Laravel writes for an id.
const LONGEST_CACHED: usize = 512;

pub(crate) struct Cookies {
    pub(super) encrypter: Encrypter,
    session: CookieCodec,
    xsrf: Option<(String, CookieCodec)>,
    pub(super) remember_name: String,
    /// Saves decrypting a cookie again. It leads to an id only; sessions are never cached.
    opened: Cache<Box<[u8]>, Arc<Opened>>,
}

/// A session cookie that was ours.
pub(crate) struct Opened {
    pub(crate) id: SessionId,
    /// When it was sealed, which its IV tells; or when this process last sent its successor.
    issued: AtomicU32,
    previous_key: bool,
}

impl Cookies {
    pub(super) fn new(config: &Config, encrypter: &Encrypter) -> Self {
        let codec = |name: &str| CookieCodec::new(encrypter.clone(), config.laravel, name);
        let xsrf = config.csrf.cookie.as_ref().filter(|_| config.csrf.mode == CsrfMode::Token);
        Self {
            encrypter: encrypter.clone(),
            session: codec(&config.cookie.name),
            xsrf: xsrf.map(|name| (name.clone(), codec(name))),
            remember_name: format!("{}_remember", config.cookie.name),
            opened: Cache::new(CACHED),
        }
    }

    pub(crate) fn open(&self, value: &[u8]) -> Result<Arc<Opened>, Refusal> {
        if let Some(opened) = self.opened.get(value) {
            return Ok(opened);
        }
        let cookie = self.session.open(value)?;
        let id = SessionId::from_bytes(&cookie.value)?;
        let opened =
            Arc::new(Opened { id, issued: cookie.stamp.into(), previous_key: cookie.previous_key });
        if value.len() <= LONGEST_CACHED {
            self.opened.insert(value.into(), opened.clone());
        }
        Ok(opened)
    }

    /// The request's session cookies, each opened or refused.
    pub(super) fn sessions<'a>(
        &'a self,
        head: &'a Head,
        config: &'a Config,
    ) -> impl Iterator<Item = Result<Arc<Opened>, Refusal>> {
        head.cookie(&config.cookie.name).take(MOST_NAMESAKES).map(|value| self.open(value))
    }

    pub(super) fn xsrf(&self) -> Option<(&str, &CookieCodec)> {
        self.xsrf.as_ref().map(|(name, codec)| (name.as_str(), codec))
    }
}

impl Opened {
    /// Whether the response should carry a fresh cookie, to move its expiry on or to change its key.
    ///
    /// It says yes once in an interval, however many parallel requests bring the old cookie. One that
    /// Laravel sealed has a random time in it, and so is due.
    pub(super) fn claim_renewal(&self, config: &Config, now: Timestamp) -> bool {
        let (now, interval) = (stamp(now), (config.lifetime.as_secs() / 100).clamp(1, 60));
        let is_due = |issued: u32| u64::from(now.abs_diff(issued)) >= interval;
        let claim = || {
            self.issued
                .fetch_update(Ordering::Relaxed, Ordering::Relaxed, |issued| {
                    is_due(issued).then_some(now)
                })
                .is_ok()
        };
        self.previous_key || !config.cookie.expire_on_close && claim()
    }
}

/// The `Set-Cookie` headers of one response.
pub(super) struct Outgoing<'a> {
    cookies: &'a Cookies,
    config: &'a Config,
    place: Place<'a>,
    now: Timestamp,
    pub(super) headers: Vec<HeaderValue>,
}

impl<'a> Outgoing<'a> {
    pub(super) fn new(
        cookies: &'a Cookies,
        config: &'a Config,
        place: Place<'a>,
        now: Timestamp,
    ) -> Self {
        Self { cookies, config, place, now, headers: Vec::new() }
    }

    pub(super) fn session(&mut self, id: SessionId) {
        let value = self.cookies.session.seal(id.as_bytes(), stamp(self.now));
        self.like_session(&self.config.cookie.name, &value);
    }

    /// A cookie with all of the session cookie's attributes.
    pub(super) fn like_session(&mut self, name: &str, value: &str) {
        let lasts = (!self.config.cookie.expire_on_close).then_some(self.config.lifetime);
        self.add(self.shared(name, value).http_only(self.config.cookie.http_only), lasts);
    }

    /// Scripts read this one, and it expires even under `expire_on_close`, as in Laravel.
    pub(super) fn xsrf(&mut self, token: &str) {
        if let Some((name, codec)) = self.cookies.xsrf() {
            let value = codec.seal(token.as_bytes(), stamp(self.now));
            self.add(self.shared(name, &value), Some(self.config.lifetime));
        }
    }

    pub(super) fn remember(&mut self, users: &Users, token: &RememberToken) {
        let value = users.seal(token);
        self.add(
            self.shared(&self.cookies.remember_name, &value).http_only(true),
            Some(token.until.since(self.now)),
        );
    }

    /// Removes a cookie that has the session cookie's path and domain.
    pub(super) fn clear(&mut self, name: &str) {
        self.add(self.shared(name, "").http_only(true), Some(Duration::ZERO));
    }

    /// A cookie for this host alone, lasting until the browser closes if `lasts` is `None`.
    pub(super) fn own(&mut self, name: &str, value: &str, lasts: Option<Duration>) {
        let same_site = self.config.cookie.same_site.unwrap_or(SameSite::Lax);
        self.add(
            Cookie::build((name, value)).path("/").http_only(true).same_site(convert(same_site)),
            lasts,
        );
    }

    fn shared<'c>(&self, name: &'c str, value: &'c str) -> cookie::CookieBuilder<'c>
    where
        'a: 'c,
    {
        let settings = &self.config.cookie;
        let mut cookie = Cookie::build((name, value)).path(settings.path.as_str());
        // A browser would refuse the cookie on a site outside the domain, and the sync would loop.
        let covers = |domain: &&str| {
            let (host, domain) = (
                self.place.host_name().to_ascii_lowercase(),
                domain.trim_start_matches('.').to_ascii_lowercase(),
            );
            self.place.site.is_none()
                || host
                    .strip_suffix(&domain)
                    .is_some_and(|rest| rest.is_empty() || rest.ends_with('.'))
        };
        if let Some(domain) = settings.domain.as_deref().filter(covers) {
            cookie = cookie.domain(domain);
        }
        cookie.inner_mut().set_same_site(settings.same_site.map(convert));
        cookie
    }

    fn add(&mut self, cookie: cookie::CookieBuilder<'_>, lasts: Option<Duration>) {
        let settings = &self.config.cookie;
        let is_prefixed = cookie.inner().name().starts_with("__Host-");
        let secure = is_prefixed
            || settings.secure.unwrap_or(self.place.https || settings.needs_secure().is_some());
        let mut cookie = cookie.secure(secure).partitioned(settings.partitioned).build();
        match lasts {
            Some(Duration::ZERO) => cookie.make_removal(),
            lasts => cookie.set_max_age(lasts.and_then(|lasts| lasts.try_into().ok())),
        }
        if let Ok(mut header) = HeaderValue::from_bytes(cookie.to_string().as_bytes()) {
            header.set_sensitive(true);
            self.headers.push(header);
        }
    }
}

/// The low 32 bits, which is all that a cookie has room for and all that its age needs.
pub(super) fn stamp(now: Timestamp) -> u32 {
    now.unix() as u32
}

fn convert(same_site: SameSite) -> cookie::SameSite {
    match same_site {
        SameSite::Strict => cookie::SameSite::Strict,
        SameSite::Lax => cookie::SameSite::Lax,
        SameSite::None => cookie::SameSite::None,
    }
}
