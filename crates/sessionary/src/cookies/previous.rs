//! The previous-page cookie: the last page's URL, which would otherwise make every page a write.
//!
//! It stands in for the `_previous` of one session, and only while that record has the URL that it
//! had when the cookie was sealed. So whatever is written there later counts, whoever writes it.

use sessionary_wire::{Encrypter, Payload, TokenSealer};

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

/// What the cookie seals: a fingerprint of the id and the record's URL, then the page's URL and route.
/// It is no JSON, because every page pays for it.
#[derive(Clone, PartialEq, Eq)]
pub(crate) struct PageMessage(Vec<u8>);

impl PreviousCookie {
    pub(super) fn new(session_cookie: &str, encrypter: &Encrypter) -> Self {
        Self { name: format!("{session_cookie}_previous"), sealer: encrypter.derive("previous") }
    }

    /// The page in `jar`, if it stands in for the one in `record`.
    pub(crate) fn open(&self, jar: &Jar, id: SessionId, record: &Payload) -> Option<Page> {
        let base = fingerprint(id, record);
        self.messages(jar).find_map(|message| {
            let text = str::from_utf8(message.strip_prefix(&base)?).ok()?;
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
        self.messages(jar).next().is_some_and(|held| held == message.0)
    }

    pub(super) fn seal(&self, message: &PageMessage) -> String {
        self.sealer.seal_token(&message.0)
    }

    fn messages(&self, jar: &Jar) -> impl Iterator<Item = Vec<u8>> {
        jar.get(&self.name)
            .filter_map(|value| self.sealer.open_token(str::from_utf8(value).ok()?).ok())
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
        Self([&fingerprint(id, record), page.url.as_bytes(), kind, name.as_bytes()].concat())
    }
}

fn route_of(page: &Page) -> (&[u8], &str) {
    match &page.route {
        None => (&[], ""),
        Some(RouteName { name: None }) => (&[UNNAMED_ROUTE as u8], ""),
        Some(RouteName { name: Some(name) }) => (&[NAMED_ROUTE as u8], name),
    }
}

/// Eight bytes at a time, multiplied and rotated. It is sealed, so it only has to tell texts apart.
fn fingerprint(id: SessionId, record: &Payload) -> [u8; 8] {
    let mix =
        |hash: u64, word: u64| (hash ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(29);
    let add = |hash: u64, text: &[u8]| {
        let (words, rest) = text.as_chunks();
        let hash = words.iter().map(|word| u64::from_le_bytes(*word)).fold(hash, mix);
        mix(hash, rest.iter().fold(1, |word, byte| word << 8 | u64::from(*byte)))
    };
    Page::url_in(record).into_iter().fold(add(0, id.as_bytes()), add).to_le_bytes()
}
