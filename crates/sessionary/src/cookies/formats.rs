//! The names of our cookies, and how each is opened.

use std::sync::{
    Arc,
    atomic::{AtomicU32, Ordering::Relaxed},
};

use quick_cache::sync::Cache;
use sessionary_wire::{CookieCodec, Encrypter};

use super::{jar::Jar, link::Link, sealer::Sealer};
use crate::{
    Config, Refusal, SessionId, Timestamp,
    config::{CsrfMode, Origin},
    devices::RememberToken,
};

/// How many opened cookies are kept, at about 500 bytes each.
const CACHED: usize = 16_384;

/// Longer than any cookie that Laravel writes for an id.
const LONGEST_CACHED: usize = 512;

/// One app's cookies.
pub(crate) struct Cookies {
    pub(super) encrypter: Encrypter,
    pub(super) session: (String, CookieCodec),
    pub(crate) xsrf: Option<(String, CookieCodec)>,
    pub(crate) remember: (String, Sealer<RememberToken>),
    pub(super) link: Sealer<Link>,
    /// Saves decrypting a cookie again. It leads to an id only; sessions are never cached.
    opened: Cache<Box<[u8]>, Arc<Opened>>,
}

/// A session cookie that was ours.
pub(crate) struct Opened {
    pub(crate) id: SessionId,
    /// When it was sealed, which its IV tells; or when this process last refreshed it.
    refreshed: AtomicU32,
    previous_key: bool,
}

impl Cookies {
    pub(crate) fn new(config: &Config, encrypter: &Encrypter) -> Self {
        let laravels = |name: &String| {
            (name.clone(), CookieCodec::new(encrypter.clone(), config.laravel, name))
        };
        let name = &config.cookie.name;
        let xsrf = config.csrf.cookie.as_ref().filter(|_| config.csrf.mode == CsrfMode::Token);
        Self {
            encrypter: encrypter.clone(),
            session: laravels(name),
            xsrf: xsrf.map(laravels),
            remember: (format!("{name}_remember"), Sealer::new(encrypter, "remember")),
            link: Sealer::new(encrypter, "link"),
            opened: Cache::new(CACHED),
        }
    }

    /// The name of a cookie for `site` alone. On https its prefix keeps a sibling domain from
    /// setting it.
    pub(crate) fn name_on(&self, site: &Origin, suffix: &str) -> String {
        let name = &self.session.0;
        let bare = name.strip_prefix("__Host-").or(name.strip_prefix("__Secure-")).unwrap_or(name);
        [if site.is_https() { "__Host-" } else { "" }, bare, "_", suffix].concat()
    }

    pub(crate) fn open(&self, value: &[u8]) -> Result<Arc<Opened>, Refusal> {
        if let Some(opened) = self.opened.get(value) {
            return Ok(opened);
        }
        let cookie = self.session.1.open(value)?;
        let opened = Arc::new(Opened {
            id: SessionId::from_bytes(&cookie.value)?,
            refreshed: cookie.stamp.into(),
            previous_key: cookie.previous_key,
        });
        if value.len() <= LONGEST_CACHED {
            self.opened.insert(value.into(), opened.clone());
        }
        Ok(opened)
    }

    /// The session cookies in `jar`, each opened or refused.
    pub(crate) fn sessions<'a>(
        &'a self,
        jar: &'a Jar,
    ) -> impl Iterator<Item = Result<Arc<Opened>, Refusal>> {
        jar.get(&self.session.0).map(|value| self.open(value))
    }

    pub(crate) fn token(&self, jar: &Jar) -> Option<RememberToken> {
        self.remember.1.open(jar.get(&self.remember.0).next()?)
    }

    pub(crate) fn link(&self, jar: &Jar, site: &Origin) -> Option<Link> {
        let name = self.name_on(site, "link");
        jar.get(&name).filter_map(|value| self.link.open(value)).find(|link| link.site == *site)
    }
}

impl Opened {
    /// Whether the response should carry a fresh cookie, to move its expiry on or to change its key.
    ///
    /// It says yes once in an interval, however many parallel requests bring the old cookie. One that
    /// Laravel sealed has a random time in it, and so is due.
    pub(crate) fn claim_refresh(&self, config: &Config, now: Timestamp) -> bool {
        let (now, interval) = (stamp(now), (config.lifetime.as_secs() / 100).clamp(1, 60));
        let when_due = |last: u32| (u64::from(now.abs_diff(last)) >= interval).then_some(now);
        let claim = || self.refreshed.fetch_update(Relaxed, Relaxed, when_due).is_ok();
        self.previous_key || !config.cookie.expire_on_close && claim()
    }
}

/// The low 32 bits, which is all that a cookie has room for and all that its age needs.
pub(super) fn stamp(now: Timestamp) -> u32 {
    now.unix() as u32
}
