//! The cookie plan: which cookies a response sets or clears.
//!
//! Flows and the handshake note here what the browser should hold, as soon as they know. Whichever
//! way the request then ends, the plan is rendered onto its response.

use std::{
    ops::{Deref, DerefMut},
    sync::LazyLock,
    time::Duration,
};

use http::HeaderValue;
use sessionary_wire::names;

use super::{
    formats::{Cookies, stamp},
    jar::Jar,
    lines::{Lines, Place, Scope},
    link::Link,
    previous::PageMessage,
    successor::{Successor, Tag},
};
use crate::{
    Config, SessionId, Timestamp, config::Origin, devices::RememberToken, records::SLOWEST_REQUEST,
    time::LONGEST_COOKIE,
};

/// What the response does about one cookie.
#[derive(Clone, Default, PartialEq, Eq)]
pub(crate) enum Cookie<T> {
    #[default]
    Leave,
    Set(T),
    Clear,
}

/// What the response does about all of them but the previous page's.
#[derive(Default)]
pub(crate) struct CookiePlan {
    pub(crate) session: Cookie<SessionId>,
    pub(crate) successor: Option<Box<Successor>>,
    /// The session's own choice, in place of the setting.
    pub(crate) expire_on_close: Option<bool>,
    /// The CSRF token, for the cookie that scripts read.
    pub(crate) token: Option<String>,
    pub(crate) remember: Cookie<Box<RememberToken>>,
    /// The guards that signed out, whose Laravel remember cookie would sign them back in.
    pub(crate) signed_out: Vec<String>,
    pub(crate) link: Option<Box<Link>>,
    /// The handshake's short-lived cookies: each name, value, and how long it lasts.
    pub(crate) handshake: Vec<(String, String, Duration)>,
    /// The cookie driver's records, or with `None` their removal.
    pub(crate) records: Vec<(String, Option<String>)>,
}

/// A plan that takes no memory until something is noted in it.
#[derive(Default)]
pub(crate) struct LazyPlan(Option<Box<CookiePlan>>);

impl LazyPlan {
    pub(crate) fn take(&mut self) -> Option<Box<CookiePlan>> {
        self.0.take()
    }
}

impl Deref for LazyPlan {
    type Target = CookiePlan;

    fn deref(&self) -> &CookiePlan {
        static EMPTY: LazyLock<CookiePlan> = LazyLock::new(CookiePlan::default);
        self.0.as_deref().unwrap_or_else(|| &EMPTY)
    }
}

impl DerefMut for LazyPlan {
    fn deref_mut(&mut self) -> &mut CookiePlan {
        self.0.get_or_insert_default()
    }
}

impl<T> Cookie<T> {
    fn or(self, earlier: Self) -> Self {
        if matches!(self, Self::Leave) { earlier } else { self }
    }
}

impl CookiePlan {
    pub(crate) fn is_empty(&self) -> bool {
        matches!((&self.session, &self.remember), (Cookie::Leave, Cookie::Leave))
            && self.successor.is_none()
            && self.token.is_none()
            && self.link.is_none()
            && self.signed_out.is_empty()
            && self.handshake.is_empty()
            && self.records.is_empty()
    }

    /// The session's plan on top of the handshake's.
    pub(crate) fn after(self, handshake: Self) -> Self {
        Self {
            session: self.session.or(handshake.session),
            token: self.token.or(handshake.token),
            remember: self.remember.or(handshake.remember),
            link: self.link.or(handshake.link),
            successor: self.successor.or(handshake.successor),
            handshake: handshake.handshake,
            ..self
        }
    }

    /// Sends again whatever the browser has under a previous key and would otherwise keep, so that
    /// the key can be dropped. The session cookie is then due for a refresh in any case.
    pub(crate) fn reseal(&mut self, cookies: &Cookies, jar: &Jar, site: Option<&Origin>) {
        let (name, sealer) = &cookies.remember;
        if self.remember == Cookie::Leave
            && !jar.get(name).any(|value| sealer.is_current(value))
            && let Some(latest) = cookies.tokens(jar).into_iter().next()
        {
            self.remember = Cookie::Set(latest.into());
        }
        if let (None, Some(site)) = (&self.link, site)
            && !jar.get(&cookies.name_on(site, "link")).any(|value| cookies.link.is_current(value))
        {
            self.link = cookies.link(jar, site).map(Box::new);
        }
        if let (None, Cookie::Set(id)) = (&self.successor, &self.session)
            && !cookies
                .sealed_successors(jar)
                .all(|(_, value)| cookies.successor.1.is_current(value))
        {
            self.successor =
                cookies.successors(jar).into_iter().find(|it| it.id == *id).map(Box::new);
        }
    }

    /// Gives a new token a second copy, or puts one back from its copy before that is cleared.
    fn guard_token(&mut self, cookies: &Cookies, jar: &Jar) {
        if let (Cookie::Leave, Cookie::Set(_)) = (&self.remember, &self.session)
            && let Some(token) = cookies.overwritten_token(jar)
        {
            self.remember = Cookie::Set(token.into());
        }
        if let (Some(successor), Cookie::Set(token)) = (&mut self.successor, &self.remember) {
            successor.token = Some(token.clone());
        }
    }

    /// The `Set-Cookie` headers for a browser that sent `jar`.
    pub(crate) fn render(
        mut self,
        (cookies, config): (&Cookies, &Config),
        jar: &Jar,
        place: Place<'_>,
        now: Timestamp,
    ) -> Vec<HeaderValue> {
        let mut lines = Lines::new(config, place);
        let expire_on_close = self.expire_on_close.unwrap_or(config.cookie.expire_on_close);
        let unless_closed = |lasts| (!expire_on_close).then_some(lasts);
        let lifetime = unless_closed(config.lifetime);

        if place.site.is_some() {
            self.guard_token(cookies, jar);
        }

        let name = &cookies.session.0;
        let mut sealed = None;
        match self.session {
            Cookie::Set(id) => {
                let (value, opened) = cookies.seal(id, jar, now);
                lines.set(Scope::Session, name, &value, lifetime);
                sealed = Some(opened);
            }
            Cookie::Clear => lines.clear(name),
            Cookie::Leave => {}
        }
        match (&cookies.xsrf, self.token) {
            // It expires even under `expire_on_close`, as in Laravel.
            (Some((name, codec)), Some(token)) => {
                let value = codec.seal(token.as_bytes(), stamp(now));
                lines.set(Scope::Script, name, &value, Some(config.lifetime));
            }
            (Some((name, _)), None) if self.session == Cookie::Clear && jar.has(name) => {
                lines.clear(name);
            }
            _ => {}
        }
        let (name, sealer) = &cookies.remember;
        match self.remember {
            Cookie::Set(token) => {
                lines.set(
                    Scope::Secret,
                    name,
                    &sealer.seal(&token),
                    Some(token.cookie_until().since(now)),
                );
            }
            Cookie::Clear => lines.clear(name),
            Cookie::Leave => {}
        }
        if let Some(link) = self.link {
            let (name, value) = (cookies.name_on(&link.site, "link"), cookies.link.seal(&link));
            lines.set(Scope::Host, &name, &value, unless_closed(LONGEST_COOKIE));
        }
        for (name, value, lasts) in self.handshake {
            lines.set(Scope::Host, &name, &value, Some(lasts));
        }
        let laravels = self.signed_out.iter().map(|guard| names::remember_cookie(guard));
        laravels.filter(|name| jar.has(name)).for_each(|name| lines.clear(&name));
        for (name, record) in self.records {
            match record {
                Some(record) => lines.set(Scope::Session, &name, &record, lifetime),
                None => lines.clear(&name),
            }
        }

        let (prefix, sealer) = &cookies.successor;
        if let Some(successor) = self.successor {
            // Where there are other sites, they may keep the session alive for any length of time.
            let lasts = place.site.map_or(config.lifetime + SLOWEST_REQUEST, |_| LONGEST_COOKIE);
            let name = format!("{prefix}{}", Tag::of(successor.id).as_str());
            lines.set(Scope::Secret, &name, &sealer.seal(&successor), unless_closed(lasts));
        }
        let current = match self.session {
            Cookie::Set(_) => sealed.as_ref().map_or(&b""[..], |it| it.tag.as_bytes()),
            Cookie::Clear if self.signed_out.is_empty() || !config.is_server_side() => b"",
            // An empty one has the next session make a second copy of its id.
            Cookie::Clear => {
                lines.set(
                    Scope::Secret,
                    &format!("{prefix}0"),
                    "0",
                    unless_closed(SLOWEST_REQUEST),
                );
                b"0"
            }
            Cookie::Leave => return lines.headers,
        };
        let tags = cookies.sealed_successors(jar).map(|(tag, _)| tag);
        for tag in tags.filter(|tag| *tag != current && tag.iter().all(u8::is_ascii_hexdigit)) {
            lines.clear(&format!("{prefix}{}", tag.escape_ascii()));
        }
        lines.headers
    }
}

/// The `Set-Cookie` header for the previous page. It is no part of a [`CookiePlan`], for it says
/// nothing of whose session this is, and most responses have no other.
#[inline(always)]
pub(crate) fn render_page(
    page: Cookie<PageMessage>,
    (cookies, config): (&Cookies, &Config),
    jar: &Jar,
    place: Place<'_>,
) -> Option<HeaderValue> {
    let (lines, name) = (Lines::new(config, place), &cookies.previous.name);
    match page {
        Cookie::Set(message) => {
            cookies.previous.set(&message, &lines, config.cookie.expire_on_close)
        }
        Cookie::Clear if jar.has(name) => lines.line(Scope::Secret, name, "", Some(Duration::ZERO)),
        _ => None,
    }
}
