//! The parts of a request that sessions care about, and what kind of request they show.

use std::net::IpAddr;

use http::{HeaderValue, Method, Uri, request::Parts};

use super::forwarding::{ForwardAuth, Forwarding};
use crate::{Config, Result, cookies::Jar};

/// The headers that are kept, for the request itself goes on to its handler.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Field {
    Accept,
    ContentLength,
    ContentType,
    CsrfToken,
    FetchDest,
    FetchSite,
    Host,
    HxBoosted,
    HxCurrentUrl,
    HxRequest,
    Inertia,
    Livewire,
    LivewireNavigate,
    /// Inertia or Turbo asks for a part of a page.
    Partial,
    Origin,
    Purpose,
    Referer,
    RequestedWith,
    Turbo,
    Upgrade,
    UserAgent,
    XsrfToken,
}

impl Field {
    const fn bit(self) -> u32 {
        1 << self as u32
    }

    #[inline(always)]
    fn named(name: &str) -> Option<Self> {
        Some(match name {
            "accept" => Self::Accept,
            "content-length" => Self::ContentLength,
            "hx-boosted" => Self::HxBoosted,
            "hx-current-url" => Self::HxCurrentUrl,
            "hx-request" => Self::HxRequest,
            "referer" => Self::Referer,
            "turbo-frame" | "x-inertia-partial-component" => Self::Partial,
            "x-inertia" => Self::Inertia,
            "x-livewire" => Self::Livewire,
            "x-livewire-navigate" => Self::LivewireNavigate,
            "x-turbo-request-id" => Self::Turbo,
            "content-type" => Self::ContentType,
            "host" => Self::Host,
            "origin" => Self::Origin,
            "purpose" | "sec-purpose" | "x-moz" => Self::Purpose,
            "sec-fetch-dest" => Self::FetchDest,
            "sec-fetch-site" => Self::FetchSite,
            "upgrade" => Self::Upgrade,
            "user-agent" => Self::UserAgent,
            "x-csrf-token" => Self::CsrfToken,
            "x-requested-with" => Self::RequestedWith,
            "x-xsrf-token" => Self::XsrfToken,
            _ => return None,
        })
    }
}

/// A library that fetches pages by script, and has a convention for being told to reload.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Fetcher {
    Htmx,
    Inertia,
    /// An update of its components.
    Livewire,
    /// `wire:navigate`.
    LivewireNavigate,
    Turbo,
}

pub(crate) struct Head {
    pub(crate) method: Method,
    pub(crate) uri: Uri,
    pub(crate) jar: Jar,
    /// Whether a proxy only asks about the request, which an app will answer.
    pub(crate) is_forward_auth: bool,
    pub(super) peer: Option<IpAddr>,
    /// Present if the peer is a trusted proxy.
    pub(super) forwarding: Option<Box<Result<Forwarding>>>,
    fields: Vec<(Field, HeaderValue)>,
    /// A bit for each of those, since most that are asked for are absent.
    present: u32,
}

impl Head {
    #[inline(always)]
    pub(crate) fn new(parts: &Parts, uri: Uri, peer: Option<IpAddr>, config: &Config) -> Self {
        let (method, headers) = (parts.method.clone(), &parts.headers);
        let (mut fields, mut present) = (Vec::with_capacity(8), 0);
        let (mut cookie, mut cookie_lines) = (None, 0);
        for (name, value) in headers {
            match name.as_str() {
                "cookie" => (cookie, cookie_lines) = (Some(value), cookie_lines + 1),
                name if let Some(field) = Field::named(name) => {
                    present |= field.bit();
                    fields.push((field, value.clone()));
                }
                _ => {}
            }
        }
        let jar = match cookie_lines {
            2.. => Jar::joining(headers),
            _ => cookie.map(Jar::of).unwrap_or_default(),
        };
        let asker = parts.extensions.get::<ForwardAuth>().copied();
        let forwarding = Forwarding::read(headers, &uri, peer, config, asker).map(Box::new);
        let is_forward_auth = asker.is_some();
        Self { method, uri, jar, is_forward_auth, peer, forwarding, fields, present }
    }

    #[inline]
    pub(crate) fn has(&self, field: Field) -> bool {
        self.present & field.bit() != 0
    }

    #[inline]
    pub(crate) fn all(&self, field: Field) -> impl DoubleEndedIterator<Item = &[u8]> {
        let fields = if self.has(field) { &self.fields[..] } else { &[] };
        fields.iter().filter(move |(other, _)| *other == field).map(|(_, value)| value.as_bytes())
    }

    #[inline]
    pub(crate) fn bytes(&self, field: Field) -> Option<&[u8]> {
        if self.has(field) { self.value(field).map(HeaderValue::as_bytes) } else { None }
    }

    #[inline(never)]
    pub(super) fn value(&self, field: Field) -> Option<&HeaderValue> {
        self.fields.iter().find(|(other, _)| *other == field).map(|(_, value)| value)
    }

    #[inline]
    pub(crate) fn get(&self, field: Field) -> Option<&str> {
        str::from_utf8(self.bytes(field)?).ok()
    }

    /// The last query parameter called `name`, as PHP would have it.
    pub(crate) fn parameter(&self, name: &str) -> Option<String> {
        let parameters = form_urlencoded::parse(self.uri.query()?.as_bytes());
        parameters.filter(|(other, _)| other == name).last().map(|(_, value)| value.into_owned())
    }

    /// Whether the method is one that CSRF checks let through.
    #[inline(always)]
    pub(crate) fn is_reading(&self) -> bool {
        matches!(self.method, Method::GET | Method::HEAD | Method::OPTIONS)
    }

    /// Whether a person will see the answer. A client that gives no hint counts as one.
    ///
    /// Browsers send `Sec-Fetch-*` only to https and localhost, so `Accept` has to do elsewhere.
    #[inline(always)]
    pub(crate) fn is_page(&self) -> bool {
        if matches!(self.method, Method::HEAD | Method::OPTIONS) || self.has(Field::Purpose) {
            return false;
        }
        match self.bytes(Field::FetchDest) {
            _ if self.fetcher().is_some() && !self.is_fragment() => true,
            Some(destination) => matches!(destination, b"document" | b"iframe" | b"frame"),
            None if self.is_ajax() || self.fetcher() == Some(Fetcher::Livewire) => false,
            None => self
                .get(Field::Accept)
                .is_none_or(|accept| accept.starts_with("*/*") || accept.contains("text/html")),
        }
    }

    /// Laravel takes no such request for the previous URL, not even a visit by Inertia.
    #[inline(always)]
    pub(crate) fn is_ajax(&self) -> bool {
        self.get(Field::RequestedWith) == Some("XMLHttpRequest")
    }

    /// Whether a browser says that it is opening a page in a tab, and so will follow redirects with
    /// its cookies.
    pub(crate) fn is_navigation(&self) -> bool {
        self.method == Method::GET && self.is_document()
    }

    /// Whether the answer becomes the page in a tab.
    pub(crate) fn is_document(&self) -> bool {
        let is_document = match self.bytes(Field::FetchDest) {
            Some(destination) => destination == b"document",
            None => self.accepts_html() && self.fetcher().is_none(),
        };
        is_document && self.is_page()
    }

    /// Whether an app that is asked this may be about to sign somebody in or out: it is a post, or a
    /// return from another site.
    pub(crate) fn may_change_login(&self) -> bool {
        !self.is_reading() || self.get(Field::FetchSite) == Some("cross-site") && self.is_document()
    }

    /// Whether a browser fetches a page in case it is opened.
    pub(crate) fn is_prefetched_page(&self) -> bool {
        self.get(Field::Purpose).is_some_and(|purpose| purpose.starts_with("prefetch"))
            && self.accepts_html()
            && self.get(Field::FetchDest).is_none_or(|it| matches!(it, "document" | "empty"))
    }

    /// Whether a script can read the answer's headers.
    pub(crate) fn is_script(&self) -> bool {
        self.bytes(Field::FetchDest).map_or_else(|| !self.is_document(), |it| it == b"empty")
    }

    #[inline(always)]
    pub(crate) fn fetcher(&self) -> Option<Fetcher> {
        const ANY: u32 = Field::HxRequest.bit()
            | Field::Inertia.bit()
            | Field::Livewire.bit()
            | Field::LivewireNavigate.bit()
            | Field::Turbo.bit();
        if self.present & ANY == 0 {
            return None;
        }
        self.fields.iter().find_map(|(field, _)| match field {
            Field::HxRequest => Some(Fetcher::Htmx),
            Field::Inertia => Some(Fetcher::Inertia),
            Field::Livewire => Some(Fetcher::Livewire),
            Field::LivewireNavigate => Some(Fetcher::LivewireNavigate),
            Field::Turbo => Some(Fetcher::Turbo),
            _ => None,
        })
    }

    /// Whether a [`Fetcher`] asks for a part of its page, and not for another page.
    pub(crate) fn is_fragment(&self) -> bool {
        self.get(Field::Partial).is_some()
            || self.fetcher() == Some(Fetcher::Livewire)
            || self.fetcher() == Some(Fetcher::Htmx) && self.get(Field::HxBoosted).is_none()
    }

    /// The path and query of the page that made the request, if that is on `origin`.
    pub(crate) fn came_from(&self, origin: &str) -> Option<&str> {
        self.get(Field::Referer)?.strip_prefix(origin).filter(|path| path.starts_with('/'))
    }

    fn accepts_html(&self) -> bool {
        self.get(Field::Accept).is_some_and(|accept| accept.contains("text/html"))
    }
}

/// Takes the parameter `name` out of `uri`, and returns its value as it stands there.
pub(crate) fn take_parameter(uri: &mut Uri, name: &str) -> Option<String> {
    let mut pairs = uri.query()?.split('&');
    let value = pairs.find_map(|pair| pair.strip_prefix(name)?.strip_prefix('='))?.to_owned();
    let mut parts = uri.clone().into_parts();
    parts.path_and_query =
        Some(without_parameter(uri.path_and_query()?.as_str(), name).parse().ok()?);
    *uri = Uri::from_parts(parts).ok()?;
    Some(value)
}

/// A path and query without the parameter `name`.
pub(crate) fn without_parameter(target: &str, name: &str) -> String {
    let Some((path, query)) = target.split_once('?') else {
        return target.to_owned();
    };
    let rest: Vec<_> =
        query.split('&').filter(|pair| pair.split('=').next() != Some(name)).collect();
    if rest.is_empty() { path.to_owned() } else { format!("{path}?{}", rest.join("&")) }
}

/// `url` with one more parameter, whose name and value need no escaping.
pub(crate) fn with_parameter(url: &str, name: &str, value: impl std::fmt::Display) -> String {
    let (url, fragment) = url.split_at(url.find('#').unwrap_or(url.len()));
    format!("{url}{}{name}={value}{fragment}", if url.contains('?') { '&' } else { '?' })
}
