//! The names of our cookies, and how each is opened.

use std::{cmp::Reverse, sync::Arc, time::Duration};

use quick_cache::sync::Cache;
use sessionary_wire::{CookieCodec, Encrypter};

use super::{
    jar::Jar,
    link::Link,
    previous::PreviousCookie,
    sealer::Sealer,
    successor::{Successor, Tag},
};
use crate::{
    Config, Refusal, SessionId, Timestamp,
    config::{CsrfMode, Origin},
    data::LoginRef,
    devices::RememberToken,
    records::SLOWEST_REQUEST,
};

/// How many opened cookies are kept, at about 500 bytes each.
const CACHED: usize = 16_384;

/// Longer than any cookie that Laravel writes for an id.
const LONGEST_CACHED: usize = 512;

/// How many successor cookies are looked at. A browser has one, or two for a moment.
const MOST_SUCCESSORS: usize = 4;

// What follows the session cookie's name in theirs.
pub(super) const REMEMBER: &str = "_remember";
pub(super) const SUCCESSOR: &str = "_next_";

/// One app's cookies.
pub(crate) struct Cookies {
    pub(super) encrypter: Encrypter,
    pub(super) session: (String, CookieCodec),
    pub(crate) xsrf: Option<(String, CookieCodec)>,
    pub(crate) remember: (String, Sealer<RememberToken>),
    pub(super) link: Sealer<Link>,
    /// With how their names begin.
    pub(super) successor: (String, Sealer<Successor>),
    pub(crate) previous: PreviousCookie,
    /// Saves decrypting a cookie again. It leads to an id only, so the store still decides.
    opened: Option<Cache<Box<[u8]>, Opened>>,
    /// The same for links, which every page on a synced site brings.
    links: Option<Cache<Box<[u8]>, Arc<Link>>>,
}

/// A session cookie that was ours.
#[derive(Clone, Copy)]
pub(crate) struct Opened {
    pub(crate) id: SessionId,
    /// That of its id's successor cookie.
    pub(super) tag: Tag,
    pub(crate) seal: Seal,
}

/// How a session cookie was sealed.
#[derive(Clone, Copy)]
pub(crate) struct Seal {
    /// When, which its IV tells.
    at: u32,
    previous_key: bool,
}

/// All that a browser's cookies on one site lead to.
pub(crate) struct Held {
    pub(crate) ids: Vec<SessionId>,
    pub(crate) logins: Vec<LoginRef>,
}

impl Cookies {
    pub(crate) fn new(config: &Config, encrypter: &Encrypter) -> Self {
        let (opened, links) = (Some(Cache::new(CACHED)), Some(Cache::new(CACHED / 4)));
        Self { opened, links, ..Self::for_one_request(config, encrypter) }
    }

    pub(crate) fn for_one_request(config: &Config, encrypter: &Encrypter) -> Self {
        let laravels = |name: &String| {
            (name.clone(), CookieCodec::new(encrypter.clone(), config.laravel, name))
        };
        let name = &config.cookie.name;
        let xsrf = config.csrf.cookie.as_ref().filter(|_| config.csrf.mode == CsrfMode::Token);
        Self {
            encrypter: encrypter.clone(),
            session: laravels(name),
            xsrf: xsrf.map(laravels),
            remember: (format!("{name}{REMEMBER}"), Sealer::new(encrypter, "remember")),
            link: Sealer::new(encrypter, "link"),
            successor: (format!("{name}{SUCCESSOR}"), Sealer::new(encrypter, "successor")),
            previous: PreviousCookie::new(name, encrypter),
            opened: None,
            links: None,
        }
    }

    /// Under the same keys, with the names that `config` gives.
    pub(crate) fn under(&self, config: &Config) -> Self {
        Self::for_one_request(config, &self.encrypter)
    }

    /// The name of a cookie for `site` alone. On https its prefix keeps a sibling domain from
    /// setting it.
    pub(crate) fn name_on(&self, site: &Origin, suffix: &str) -> String {
        self.name_over(site.is_https(), suffix)
    }

    /// The values of such a cookie, for a request whose site is not known yet.
    pub(crate) fn on_any_site<'a>(&self, jar: &'a Jar, suffix: &str) -> Vec<&'a [u8]> {
        let values = |https| jar.get(&self.name_over(https, suffix)).collect::<Vec<_>>();
        [true, false].into_iter().flat_map(values).collect()
    }

    fn name_over(&self, https: bool, suffix: &str) -> String {
        let name = &self.session.0;
        let bare = name.strip_prefix("__Host-").or(name.strip_prefix("__Secure-")).unwrap_or(name);
        [if https { "__Host-" } else { "" }, bare, "_", suffix].concat()
    }

    #[inline(always)]
    pub(crate) fn open(&self, value: &[u8]) -> Result<Opened, Refusal> {
        let cached = self.opened.as_ref().and_then(|cache| cache.get(value));
        cached.map_or_else(|| self.decrypt(value), Ok)
    }

    #[inline(never)]
    fn decrypt(&self, value: &[u8]) -> Result<Opened, Refusal> {
        let cookie = self.session.1.open(value)?;
        let id = SessionId::from_bytes(&cookie.value)?;
        let seal = Seal { at: cookie.stamp, previous_key: cookie.previous_key };
        let opened = Opened { id, tag: Tag::of(id), seal };
        if let Some(cache) = self.opened.as_ref().filter(|_| value.len() <= LONGEST_CACHED) {
            cache.insert(value.into(), opened);
        }
        Ok(opened)
    }

    /// A session cookie's value, and what it opens to. It takes the place in the cache of the one
    /// that it refreshes, so that it need not be decrypted when it comes back.
    pub(super) fn seal(&self, id: SessionId, jar: &Jar, now: Timestamp) -> (String, Opened) {
        let (value, cache) = (self.session.1.seal(id.as_bytes(), stamp(now)), self.opened.as_ref());
        let old = jar.get(&self.session.0).next().and_then(|old| cache?.remove(old));
        let tag =
            old.filter(|(_, old)| old.id == id).map_or_else(|| Tag::of(id), |(_, old)| old.tag);
        let opened = Opened { id, tag, seal: Seal { at: stamp(now), previous_key: false } };
        cache.inspect(|cache| cache.insert(value.as_bytes().into(), opened));
        (value, opened)
    }

    /// The session cookies in `jar`, each opened or refused.
    pub(crate) fn sessions<'a>(
        &'a self,
        jar: &'a Jar,
    ) -> impl Iterator<Item = Result<Opened, Refusal>> {
        jar.get(&self.session.0).map(|value| self.open(value))
    }

    /// The remember-me tokens in `jar`, the latest first. `SESSION_DOMAIN` may have changed, and left
    /// a dead one beside the good one.
    pub(crate) fn tokens(&self, jar: &Jar) -> Vec<RememberToken> {
        let cookies = self.overwritten_token(jar).into_iter().chain(self.tokens_in_cookies(jar));
        cookies.flat_map(|token| token.each()).collect()
    }

    fn tokens_in_cookies(&self, jar: &Jar) -> Vec<RememberToken> {
        let (name, sealer) = &self.remember;
        let mut tokens: Vec<_> = jar.get(name).filter_map(|value| sealer.open(value)).collect();
        tokens.sort_by_key(|token| Reverse(token.cookie_until()));
        tokens
    }

    /// A successor's token, if a late answer has put an earlier one into the remember-me cookie.
    pub(super) fn overwritten_token(&self, jar: &Jar) -> Option<RememberToken> {
        let token = *self.successors(jar).into_iter().find_map(|successor| successor.token)?;
        let held = self.tokens_in_cookies(jar);
        (held.first()?.cookie_until() <= token.cookie_until() && !held.contains(&token))
            .then_some(token)
    }

    /// The end of each successor cookie's name, and its value.
    pub(super) fn sealed_successors<'a>(
        &self,
        jar: &'a Jar,
    ) -> impl Iterator<Item = (&'a [u8], &'a [u8])> {
        jar.starting_with(&self.successor.0).take(MOST_SUCCESSORS)
    }

    /// Whether the browser has had another session lately, for which a late answer may yet come.
    pub(crate) fn has_successor(&self, jar: &Jar) -> bool {
        self.sealed_successors(jar).next().is_some()
    }

    /// Whether the browser has had the answer to a logout, and no session since.
    pub(crate) fn has_signed_out(&self, jar: &Jar) -> bool {
        self.sealed_successors(jar).any(|(tag, _)| tag == b"0")
    }

    /// The latest login first, and then the latest id.
    pub(crate) fn successors(&self, jar: &Jar) -> Vec<Successor> {
        let sealed = self.sealed_successors(jar);
        let mut all: Vec<_> =
            sealed.filter_map(|(_, value)| self.successor.1.open(value)).collect();
        all.sort_by_key(|it| Reverse((it.login.as_ref().map(|login| login.stamp), it.at)));
        all
    }

    /// The logins whose session cookie a late answer may have overwritten with `cookie`.
    ///
    /// One that Laravel sealed has a random time in it, and so overtakes none: it is the newer.
    pub(crate) fn overtaken_by(
        &self,
        cookie: &Opened,
        jar: &Jar,
        lifetime: Duration,
    ) -> Vec<Successor> {
        if self.sealed_successors(jar).all(|(tag, _)| tag == cookie.tag.as_bytes()) {
            return Vec::new();
        }
        let later = self.successors(jar).into_iter().take_while(|it| it.id != cookie.id);
        let is_near = |successor: &Successor| {
            let changed = stamp(Timestamp::from_unix(successor.at.unsigned_abs() / 1_000_000));
            let span = if cookie.seal.at > changed { SLOWEST_REQUEST } else { lifetime };
            u64::from(cookie.seal.at.abs_diff(changed)) <= span.as_secs()
        };
        later.filter(|it| it.login.is_some()).filter(is_near).collect()
    }

    /// Whatever is in a session cookie, a successor or the link. An id that came by a hand-off link
    /// may be somebody else's, so its link does not count.
    pub(crate) fn held(&self, jar: &Jar, site: Option<&Origin>) -> Held {
        let link = site.and_then(|site| self.link(jar, site)).filter(|link| !link.handed_over);
        let sessions = self.sessions(jar).flatten().map(|cookie| (cookie.id, None));
        let successors = self.successors(jar).into_iter().map(|it| (it.id, it.login));
        let mut held = Held { ids: Vec::new(), logins: Vec::new() };
        for (id, login) in sessions.chain(successors).chain(link.map(|it| (it.id, it.login))) {
            held.ids.extend(Some(id).filter(|id| !held.ids.contains(id)));
            held.logins.extend(login.filter(|login| !held.logins.contains(login)));
        }
        held
    }

    pub(crate) fn link(&self, jar: &Jar, site: &Origin) -> Option<Link> {
        let name = self.name_on(site, "link");
        jar.get(&name).filter_map(|value| self.open_link(value)).find(|link| link.site == *site)
    }

    fn open_link(&self, value: &[u8]) -> Option<Link> {
        let Some(cache) = self.links.as_ref().filter(|_| value.len() <= LONGEST_CACHED) else {
            return self.link.open(value);
        };
        if let Some(link) = cache.get(value) {
            return Some(Link::clone(&link));
        }
        let link = self.link.open(value)?;
        cache.insert(value.into(), link.clone().into());
        Some(link)
    }
}

impl Seal {
    /// Whether the response should carry a fresh cookie, to move its expiry on or to change its key.
    ///
    /// It is due for every request that brings it, since an answer may be lost. One that Laravel
    /// sealed has a random time in it, and so is due.
    #[inline(always)]
    pub(crate) fn is_due(&self, config: &Config, now: Timestamp) -> bool {
        self.previous_key || self.is_old(config, now) && !config.cookie.expire_on_close
    }

    #[inline(always)]
    pub(crate) fn is_old(&self, config: &Config, now: Timestamp) -> bool {
        let interval = (config.lifetime.as_secs() / 100).clamp(1, 60);
        u64::from(stamp(now).abs_diff(self.at)) >= interval
    }

    /// Whether a quarter of its life is gone, so that a browser which only ever posts needs a fresh
    /// one. An age of over a lifetime is the random time in a cookie that Laravel sealed.
    pub(crate) fn is_overdue(&self, config: &Config, now: Timestamp) -> bool {
        let (age, lifetime) = (stamp(now).wrapping_sub(self.at), config.lifetime.as_secs());
        (lifetime / 4..=lifetime).contains(&age.into()) && self.is_due(config, now)
    }
}

/// The low 32 bits, which is all that a cookie has room for and all that its age needs.
pub(super) fn stamp(now: Timestamp) -> u32 {
    now.unix() as u32
}
