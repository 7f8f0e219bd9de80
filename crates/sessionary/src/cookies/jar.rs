//! The cookies of a request, as the browser sent them.

use http::HeaderValue;

/// How many cookies of one name are tried, so that a request cannot cost many loads.
const MOST_NAMESAKES: usize = 4;

/// How many cookies' places are noted. Most browsers send no more.
const NOTED: usize = 15;

/// A request's `Cookie` headers. Most have one, which then costs no allocation.
#[derive(Clone, Default)]
pub(crate) struct Jar {
    first: Option<HeaderValue>,
    others: Vec<HeaderValue>,
    /// The lengths of the first cookies, or 0 where one is not known.
    lengths: [u16; NOTED],
}

impl Jar {
    pub(crate) fn add(&mut self, header: HeaderValue) {
        match self.first {
            None => self.first = Some(header),
            Some(_) => self.others.push(header),
        }
    }

    /// A copy that is quicker to search, for a request that uses its session.
    pub(crate) fn divided(&self) -> Self {
        let (mut jar, mut start) = (self.clone(), 0);
        let line = self.lines().next().unwrap_or_default();
        let ends = memchr::memchr_iter(b';', line).chain([line.len()]);
        for (length, end) in jar.lengths.iter_mut().zip(ends) {
            (*length, start) = (u16::try_from(end - start).unwrap_or(0), end + 1);
        }
        jar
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
            // Our names begin alike, and this tells most of them apart.
            let (start, rest) = pair.split_at_checked(name.len())?;
            let value = rest.trim_ascii_start().strip_prefix(b"=")?;
            (start == name.as_bytes()).then(|| value.trim_ascii())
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
        self.first.iter().chain(&self.others).map(HeaderValue::as_bytes)
    }

    fn pairs(&self) -> Pairs<'_> {
        let rest = self.first.as_ref().map_or(&[][..], HeaderValue::as_bytes);
        Pairs { rest, lengths: &self.lengths, lines: &self.others }
    }
}

/// Each `name=value`.
struct Pairs<'a> {
    rest: &'a [u8],
    lengths: &'a [u16],
    lines: &'a [HeaderValue],
}

impl<'a> Iterator for Pairs<'a> {
    type Item = &'a [u8];

    #[inline]
    fn next(&mut self) -> Option<&'a [u8]> {
        if self.rest.is_empty() {
            (self.rest, self.lengths) = (self.lines.split_off_first()?.as_bytes(), &[]);
        }
        let length = match self.lengths.split_off_first() {
            Some(&noted @ 1..) => noted.into(),
            _ => memchr::memchr(b';', self.rest).unwrap_or(self.rest.len()),
        };
        let (pair, after) = self.rest.split_at_checked(length)?;
        self.rest = after.get(1..).unwrap_or_default();
        Some(pair.trim_ascii_start())
    }
}
