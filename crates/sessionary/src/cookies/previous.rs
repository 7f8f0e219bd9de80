//! The previous-page cookie: the last page's URL, which would otherwise make every page a write.
//!
//! It stands in for the `_previous` of one session, and only while that record has the URL that it
//! had when the cookie was sealed. So whatever is written there later counts, whoever writes it.
//!
//! Its value is a tag in hex, and then the sealed tag, URL and route. Every page pays for it, so it is
//! no JSON, and the tag in front tells without decrypting whether the browser has this page already.

use std::hash::Hasher;

use sessionary_wire::{Encrypter, Payload, TokenSealer};
use siphasher::sip::SipHasher13;

use super::jar::Jar;
use crate::{
    SessionId,
    data::{Page, RouteName},
};

/// A longer URL goes into the record, for a cookie rides on every request.
const LONGEST: usize = 512;

/// Neither is in a URL.
const UNNAMED_ROUTE: char = '\0';
const NAMED_ROUTE: char = '\n';

pub(crate) struct PreviousCookie {
    pub(crate) name: String,
    sealer: TokenSealer,
}

const TAG: usize = 8;

/// What the cookie seals.
#[derive(Clone, PartialEq, Eq)]
pub(crate) struct PageMessage {
    tag: [u8; TAG],
    text: Vec<u8>,
}

impl PreviousCookie {
    pub(super) fn new(session_cookie: &str, encrypter: &Encrypter) -> Self {
        Self { name: format!("{session_cookie}_previous"), sealer: encrypter.derive("previous") }
    }

    /// The page in `jar`, if it stands in for the one in `record`.
    pub(crate) fn open(&self, jar: &Jar, id: SessionId, record: &Payload) -> Option<Page> {
        jar.get(&self.name).find_map(|value| {
            let sealed = str::from_utf8(value.get(2 * TAG..)?).ok()?;
            let message = self.sealer.open_token(sealed).ok()?;
            let (given, text) = message.split_first_chunk()?;
            let text = str::from_utf8(text).ok().filter(|_| *given == tag(id, record, text))?;
            let (url, rest) =
                text.split_at(text.find([UNNAMED_ROUTE, NAMED_ROUTE]).unwrap_or(text.len()));
            let name = rest.strip_prefix(NAMED_ROUTE).map(str::to_owned);
            Some(Page {
                url: url.to_owned(),
                route: (!rest.is_empty()).then_some(RouteName { name }),
            })
        })
    }

    pub(crate) fn has(&self, jar: &Jar, message: &PageMessage) -> bool {
        jar.get(&self.name).next().is_some_and(|held| held.starts_with(&message.hex_tag()))
    }

    pub(super) fn seal(&self, message: &PageMessage) -> String {
        let (tag, sealed) = (message.hex_tag(), self.sealer.seal_token(&message.text));
        [str::from_utf8(&tag).unwrap_or_default(), &sealed].concat()
    }
}

impl PageMessage {
    pub(crate) fn fits(page: &Page) -> bool {
        let (url, (_, name)) = (page.url.as_bytes(), route_of(page));
        url.len() + name.len() <= LONGEST
            && memchr::memchr2(UNNAMED_ROUTE as u8, NAMED_ROUTE as u8, url).is_none()
    }

    pub(crate) fn new(page: &Page, id: SessionId, record: &Payload) -> Self {
        let (kind, name) = route_of(page);
        let mut text = [&[0; TAG], page.url.as_bytes(), kind, name.as_bytes()].concat();
        let tag = tag(id, record, &text[TAG..]);
        text[..TAG].copy_from_slice(&tag);
        Self { tag, text }
    }

    fn hex_tag(&self) -> [u8; 2 * TAG] {
        let mut hex = [0; 2 * TAG];
        _ = hex::encode_to_slice(self.tag, &mut hex);
        hex
    }
}

fn route_of(page: &Page) -> (&[u8], &str) {
    match &page.route {
        None => (&[], ""),
        Some(RouteName { name: None }) => (&[UNNAMED_ROUTE as u8], ""),
        Some(RouteName { name: Some(name) }) => (&[NAMED_ROUTE as u8], name),
    }
}

/// Binds a page to a session and the URL in its record. The id is the key, so a tag gives nothing away.
fn tag(id: SessionId, record: &Payload, page: &[u8]) -> [u8; TAG] {
    let (key, rest) = id.as_bytes().split_first_chunk().unwrap_or((&[0; 16], &[]));
    let (mut hasher, base) =
        (SipHasher13::new_with_key(key), Page::url_in(record).unwrap_or_default());
    hasher.write(&(base.len() as u64).to_le_bytes());
    [rest, base, page].into_iter().for_each(|part| hasher.write(part));
    hasher.finish().to_le_bytes()
}
