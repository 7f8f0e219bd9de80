//! The previous-page cookie: the last page's URL, which would otherwise make every page a write.
//!
//! It stands in for the `_previous` of one session, and only while that record has the URL that it
//! had when the cookie was sealed. So whatever is written there later counts, whoever writes it.
//!
//! Its value is a tag in hex, and then the sealed tag, URL and route. Every page pays for it, so it is
//! no JSON, and the tag in front tells without decrypting whether the browser has this page already.

use std::sync::OnceLock;

use http::HeaderValue;
use sessionary_wire::{Encrypter, TokenSealer};
use siphasher::sip::SipHasher13;

use super::{
    jar::Jar,
    lines::{Lines, Scope, header},
};
use crate::{
    SessionId,
    data::{Page, RouteName, Summary},
    time::LONGEST_COOKIE,
};

/// What follows the session cookie's name in this one's.
pub(super) const PREVIOUS: &str = "_previous";

/// A longer URL goes into the record, for a cookie rides on every request.
const LONGEST: usize = 512;

/// Neither can be in a request's host or target.
const UNNAMED_ROUTE: char = '\0';
const NAMED_ROUTE: char = '\n';

pub(crate) struct PreviousCookie {
    pub(crate) name: String,
    sealer: TokenSealer,
    /// By whether it expires on close, and by [`Lines::variant`].
    attributes: [[OnceLock<Box<[u8]>>; 4]; 2],
}

const TAG: usize = 8;

/// How the cookie's value begins.
pub(crate) type HexTag = [u8; 2 * TAG];

/// What goes into the cookie.
#[derive(Clone, PartialEq, Eq)]
pub(crate) struct PageMessage {
    /// The tag, the URL and the route.
    text: Vec<u8>,
    /// The session's own choice, in place of the setting.
    pub(super) expire_on_close: Option<bool>,
}

impl PreviousCookie {
    pub(super) fn new(session_cookie: &str, encrypter: &Encrypter) -> Self {
        Self {
            name: format!("{session_cookie}{PREVIOUS}"),
            sealer: encrypter.derive("previous"),
            attributes: Default::default(),
        }
    }

    /// The page in `jar`, if it stands in for the one in `record`.
    pub(crate) fn open(&self, jar: &Jar, id: SessionId, record: &Summary) -> Option<Page> {
        jar.get(&self.name).find_map(|value| {
            let sealed = str::from_utf8(value.get(2 * TAG..)?).ok()?;
            let message = self.sealer.open_token(sealed).ok()?;
            let text = message.get(TAG..)?;
            let is_bound = |_: &_| bind(id, record, [text, &[], &[]]) == message;
            let text = str::from_utf8(text).ok().filter(is_bound)?;
            let (url, rest) =
                text.split_at(text.find([UNNAMED_ROUTE, NAMED_ROUTE]).unwrap_or(text.len()));
            let name = rest.strip_prefix(NAMED_ROUTE).map(str::to_owned);
            Some(Page {
                url: url.to_owned(),
                route: (!rest.is_empty()).then_some(RouteName { name }),
            })
        })
    }

    /// The `Set-Cookie` header for `message`, which may overrule the setting `expire_on_close`.
    #[inline(always)]
    pub(super) fn set(
        &self,
        message: &PageMessage,
        lines: &Lines<'_>,
        expire_on_close: bool,
    ) -> Option<HeaderValue> {
        let expire_on_close = message.expire_on_close.unwrap_or(expire_on_close);
        let attributes = self.attributes[usize::from(expire_on_close)][lines.variant()]
            .get_or_init(|| {
                // A page may stay open for as long as its scripts keep the session alive.
                lines.attributes(
                    Scope::Secret,
                    &self.name,
                    (!expire_on_close).then_some(LONGEST_COOKIE),
                )
            });
        let sealed = self.sealer.seal_token(&message.text);
        header(&[self.name.as_bytes(), b"=", &message.hex_tag(), sealed.as_bytes(), attributes])
    }
}

impl PageMessage {
    #[inline(always)]
    pub(crate) fn fits(url: &str, route: Option<&RouteName>) -> bool {
        url.len() + route_parts(route).1.len() <= LONGEST
    }

    /// Makes `page` stand in for the one in `record`.
    pub(crate) fn new(page: &Page, id: SessionId, record: &Summary) -> Self {
        let (kind, name) = route_parts(page.route.as_ref());
        let text = bind(id, record, [page.url.as_bytes(), kind, name.as_bytes()]);
        Self { text, expire_on_close: record.on_close }
    }

    #[inline(always)]
    pub(crate) fn hex_tag(&self) -> HexTag {
        let mut hex = HexTag::default();
        _ = hex::encode_to_slice(&self.text[..TAG], &mut hex);
        hex
    }
}

fn route_parts(route: Option<&RouteName>) -> (&[u8], &str) {
    match route {
        None => (&[], ""),
        Some(RouteName { name: None }) => (&[UNNAMED_ROUTE as u8], ""),
        Some(RouteName { name: Some(name) }) => (&[NAMED_ROUTE as u8], name),
    }
}

/// The parts of a page, after a tag that binds them to a session and the URL in its record. The id is
/// the tag's key, so it gives nothing away.
#[inline(always)]
fn bind(id: SessionId, record: &Summary, [url, kind, name]: [&[u8]; 3]) -> Vec<u8> {
    let (key, rest) = id.as_bytes().split_first_chunk().unwrap_or((&[0; 16], &[]));
    let base = record.url.as_deref().unwrap_or_default();
    let mut text = [&(base.len() as u64).to_le_bytes(), rest, base, url, kind, name].concat();
    let tag = SipHasher13::new_with_key(key).hash(&text).to_le_bytes();
    text.drain(..rest.len() + base.len());
    text[..TAG].copy_from_slice(&tag);
    text
}

#[cfg(test)]
mod tests {
    use http::Uri;

    use super::*;

    #[test]
    fn no_part_of_a_requests_url_can_hold_what_begins_a_route() {
        for mark in [UNNAMED_ROUTE, NAMED_ROUTE] {
            assert!(HeaderValue::try_from(format!("a{mark}b")).is_err());
            for uri in ["http://a{}b/", "/a{}b", "/?a{}b"] {
                assert!(Uri::try_from(uri.replace("{}", &mark.to_string())).is_err());
            }
            // A query is decoded, and encoded anew.
            let query = format!("a=%{:02X}", mark as u8);
            assert!(!sessionary_wire::previous_url("", "/", Some(&query)).contains(mark));
        }
    }
}
