//! The parts of a request that sessions care about, and what kind of request they show.

use std::net::IpAddr;

use http::{HeaderMap, HeaderValue, Method, Uri};

use crate::cookies::Jar;

/// The headers that are kept, for the request itself goes on to its handler.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Field {
    Accept,
    ContentType,
    CsrfToken,
    FetchDest,
    FetchSite,
    ForwardedFor,
    ForwardedHost,
    ForwardedProto,
    Host,
    Origin,
    Purpose,
    RequestedWith,
    UserAgent,
    XsrfToken,
}

impl Field {
    fn named(name: &str) -> Option<Self> {
        Some(match name {
            "accept" => Self::Accept,
            "content-type" => Self::ContentType,
            "host" => Self::Host,
            "origin" => Self::Origin,
            "purpose" | "sec-purpose" | "x-moz" => Self::Purpose,
            "sec-fetch-dest" => Self::FetchDest,
            "sec-fetch-site" => Self::FetchSite,
            "user-agent" => Self::UserAgent,
            "x-csrf-token" => Self::CsrfToken,
            "x-forwarded-for" => Self::ForwardedFor,
            "x-forwarded-host" => Self::ForwardedHost,
            "x-forwarded-proto" => Self::ForwardedProto,
            "x-requested-with" => Self::RequestedWith,
            "x-xsrf-token" => Self::XsrfToken,
            _ => return None,
        })
    }
}

pub(crate) struct Head {
    pub(crate) method: Method,
    pub(crate) uri: Uri,
    pub(crate) peer: Option<IpAddr>,
    pub(crate) jar: Jar,
    fields: Vec<(Field, HeaderValue)>,
}

impl Head {
    pub(crate) fn new(method: Method, uri: Uri, headers: &HeaderMap, peer: Option<IpAddr>) -> Self {
        let mut fields = Vec::with_capacity(headers.len().min(8));
        fields.extend(
            headers
                .iter()
                .filter_map(|(name, value)| Some((Field::named(name.as_str())?, value.clone()))),
        );
        Self { method, uri, peer, jar: Jar::new(headers), fields }
    }

    pub(crate) fn all(&self, field: Field) -> impl DoubleEndedIterator<Item = &[u8]> {
        self.fields
            .iter()
            .filter(move |(other, _)| *other == field)
            .map(|(_, value)| value.as_bytes())
    }

    pub(crate) fn get(&self, field: Field) -> Option<&str> {
        self.all(field).next().and_then(|value| str::from_utf8(value).ok())
    }

    /// The path and the query.
    pub(crate) fn target(&self) -> &str {
        self.uri.path_and_query().map_or("/", |address| address.as_str())
    }

    /// The last query parameter called `name`, as PHP would have it.
    pub(crate) fn parameter(&self, name: &str) -> Option<String> {
        let parameters = form_urlencoded::parse(self.uri.query()?.as_bytes());
        parameters.filter(|(other, _)| other == name).last().map(|(_, value)| value.into_owned())
    }

    /// Whether the method is one that CSRF checks let through.
    pub(crate) fn is_reading(&self) -> bool {
        matches!(self.method, Method::GET | Method::HEAD | Method::OPTIONS)
    }

    /// Whether a person will see the answer. A client that gives no hint counts as one.
    ///
    /// Browsers send `Sec-Fetch-*` only to https and localhost, so `Accept` has to do elsewhere.
    pub(crate) fn is_page(&self) -> bool {
        if matches!(self.method, Method::HEAD | Method::OPTIONS)
            || self.all(Field::Purpose).next().is_some()
        {
            return false;
        }
        match self.get(Field::FetchDest) {
            Some(destination) => matches!(destination, "document" | "iframe" | "frame"),
            None if self.get(Field::RequestedWith) == Some("XMLHttpRequest") => false,
            None => self
                .get(Field::Accept)
                .is_none_or(|accept| accept.starts_with("*/*") || accept.contains("text/html")),
        }
    }

    /// Whether a browser says that it is opening a page in a tab, and so will follow redirects with
    /// its cookies.
    pub(crate) fn is_navigation(&self) -> bool {
        let is_document = match self.get(Field::FetchDest) {
            Some(destination) => destination == "document",
            None => self.get(Field::Accept).is_some_and(|accept| accept.contains("text/html")),
        };
        is_document && self.method == Method::GET && self.is_page()
    }
}

/// `uri`'s path and query without the parameter `name`.
pub(crate) fn without_parameter(uri: &Uri, name: &str) -> String {
    let is_other = |pair: &&str| pair.split('=').next() != Some(name);
    let rest: Vec<_> =
        uri.query().into_iter().flat_map(|query| query.split('&')).filter(is_other).collect();
    if rest.is_empty() {
        uri.path().to_owned()
    } else {
        format!("{}?{}", uri.path(), rest.join("&"))
    }
}

/// `url` with one more parameter, whose name and value need no escaping.
pub(crate) fn with_parameter(url: &str, name: &str, value: impl std::fmt::Display) -> String {
    let (url, fragment) = url.split_at(url.find('#').unwrap_or(url.len()));
    format!("{url}{}{name}={value}{fragment}", if url.contains('?') { '&' } else { '?' })
}
