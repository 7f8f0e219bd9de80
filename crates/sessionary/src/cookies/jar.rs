//! The cookies of a request, as the browser sent them.

use http::{HeaderMap, HeaderValue, header::COOKIE};

/// How many cookies of one name are tried, so that a request cannot cost many loads.
const MOST_NAMESAKES: usize = 4;

/// A request's `Cookie` headers. Most have one, which then costs no allocation.
#[derive(Clone)]
pub(crate) struct Jar(Option<HeaderValue>, Vec<HeaderValue>);

impl Jar {
    pub(crate) fn new(headers: &HeaderMap) -> Self {
        let mut lines = headers.get_all(COOKIE).iter().cloned();
        Self(lines.next(), lines.collect())
    }

    /// The headers' size in bytes.
    pub(crate) fn size(&self) -> usize {
        self.lines().map(<[u8]>::len).sum()
    }

    pub(crate) fn has(&self, name: &str) -> bool {
        self.get(name).next().is_some()
    }

    /// The values of the cookies called `name`. A parent domain and the host can each have one.
    pub(crate) fn get<'a>(&'a self, name: &str) -> impl Iterator<Item = &'a [u8]> {
        let values = self.pairs().filter_map(move |pair| {
            let rest = pair.strip_prefix(name.as_bytes())?;
            Some(rest.trim_ascii_start().strip_prefix(b"=")?.trim_ascii())
        });
        values.take(MOST_NAMESAKES)
    }

    /// The cookies whose names begin with `prefix`: the rest of each name, and the value.
    pub(crate) fn starting_with<'a>(
        &'a self,
        prefix: &str,
    ) -> impl Iterator<Item = (&'a [u8], &'a [u8])> {
        self.pairs().filter_map(move |pair| {
            let rest = pair.strip_prefix(prefix.as_bytes())?;
            let (name, value) = rest.split_at(memchr::memchr(b'=', rest)?);
            Some((name.trim_ascii(), value[1..].trim_ascii()))
        })
    }

    fn lines(&self) -> impl Iterator<Item = &[u8]> {
        self.0.iter().chain(&self.1).map(HeaderValue::as_bytes)
    }

    fn pairs(&self) -> impl Iterator<Item = &[u8]> {
        let (mut lines, mut rest) = (self.lines(), &[][..]);
        std::iter::from_fn(move || {
            if rest.is_empty() {
                rest = lines.next()?;
            }
            let (pair, after) = rest.split_at(memchr::memchr(b';', rest).unwrap_or(rest.len()));
            rest = after.get(1..).unwrap_or_default();
            Some(pair.trim_ascii_start())
        })
    }
}
