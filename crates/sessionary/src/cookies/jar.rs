//! The cookies of a request, as the browser sent them.

use http::{HeaderMap, HeaderValue, header::COOKIE};
use memchr::memchr;

/// How many cookies of one name are tried, so that a request cannot cost many loads.
const MOST_NAMESAKES: usize = 4;

/// A request's `Cookie` headers, as one.
#[derive(Clone, Default)]
pub(crate) struct Jar {
    line: Option<HeaderValue>,
    size: usize,
}

impl Jar {
    /// A request's only `Cookie` header.
    pub(crate) fn of(line: &HeaderValue) -> Self {
        Self { size: line.len(), line: Some(line.clone()) }
    }

    /// Several, as HTTP/2 has.
    pub(crate) fn joining(headers: &HeaderMap) -> Self {
        let lines: Vec<_> = headers.get_all(COOKIE).iter().map(HeaderValue::as_bytes).collect();
        let size = lines.iter().map(|line| line.len()).sum();
        Self { line: lines.join(&b';').try_into().ok(), size }
    }

    /// The headers' size in bytes.
    pub(crate) fn size(&self) -> usize {
        self.size
    }

    pub(crate) fn has(&self, name: &str) -> bool {
        self.get(name).next().is_some()
    }

    /// The values of the cookies called `name`. A parent domain and the host can each have one.
    pub(crate) fn get<'a>(&'a self, name: &str) -> impl Iterator<Item = &'a [u8]> {
        let namesakes = self.pairs().filter(move |(other, _)| *other == name.as_bytes());
        namesakes.map(|(_, value)| value).take(MOST_NAMESAKES)
    }

    /// The cookies whose names begin with `prefix`: the rest of each name, and the value.
    pub(crate) fn starting_with<'a>(
        &'a self,
        prefix: &str,
    ) -> impl Iterator<Item = (&'a [u8], &'a [u8])> {
        self.pairs()
            .filter_map(|(name, value)| Some((name.strip_prefix(prefix.as_bytes())?, value)))
    }

    pub(super) fn pairs(&self) -> Pairs<'_> {
        Pairs(self.line.as_ref().map_or(&[], HeaderValue::as_bytes))
    }
}

/// Each cookie's name and value.
pub(super) struct Pairs<'a>(&'a [u8]);

impl<'a> Iterator for Pairs<'a> {
    type Item = (&'a [u8], &'a [u8]);

    #[inline(never)]
    fn next(&mut self) -> Option<Self::Item> {
        while !self.0.is_empty() {
            let (pair, after) = self.0.split_at(memchr(b';', self.0).unwrap_or(self.0.len()));
            self.0 = after.get(1..).unwrap_or_default();
            if let Some(end) = memchr(b'=', pair) {
                return Some((pair[..end].trim_ascii(), pair[end + 1..].trim_ascii()));
            }
        }
        None
    }
}
