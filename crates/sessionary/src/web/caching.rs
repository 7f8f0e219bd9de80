//! Keeping what is one user's out of shared caches.

use http::{
    HeaderMap, HeaderValue,
    header::{CACHE_CONTROL, SET_COOKIE},
};

/// CDNs and nginx obey these in place of `Cache-Control`.
const FOR_CDNS: [&str; 4] =
    ["cdn-cache-control", "cloudflare-cdn-cache-control", "surrogate-control", "x-accel-expires"];

const BY_DEFAULT: HeaderValue = HeaderValue::from_static("no-cache, private");
const IF_DATED: HeaderValue = HeaderValue::from_static("private, must-revalidate");

/// What an answer's headers tell caches.
#[derive(Clone, Copy, Default)]
pub(crate) struct Caching {
    /// The app has said that shared caches may keep it.
    pub(crate) is_for_everyone: bool,
    has_cache_control: bool,
    /// That says whether shared caches may keep it.
    is_decided: bool,
    is_dated: bool,
}

impl Caching {
    /// An answer has few headers, so one pass is quicker than a search for each.
    pub(crate) fn of(headers: &HeaderMap) -> Self {
        let mut caching = Self::default();
        for (name, value) in headers {
            match name.as_str() {
                "cache-control" => caching.read_cache_control(value),
                "expires" | "last-modified" => caching.is_dated = true,
                name => caching.is_for_everyone |= FOR_CDNS.contains(&name),
            }
        }
        caching
    }

    #[inline(never)]
    fn read_cache_control(&mut self, line: &HeaderValue) {
        self.has_cache_control = true;
        for directive in directives(line).filter(|it| is_for_shared_caches(it)) {
            self.is_decided = true;
            self.is_for_everyone |= !directive.eq_ignore_ascii_case("private");
        }
    }
}

/// Keeps an answer that was made from a session out of shared caches, unless the app has said who
/// may keep it. These are Symfony's rules, and so Laravel's.
#[inline(always)]
pub(crate) fn keep_private(headers: &mut HeaderMap) {
    match Caching::of(headers) {
        Caching { is_decided: true, .. } => {}
        Caching { has_cache_control: true, .. } => {
            let given = headers.get_all(CACHE_CONTROL).iter().map(HeaderValue::as_bytes);
            headers.insert(CACHE_CONTROL, private(given));
        }
        Caching { is_dated, .. } => {
            headers.append(CACHE_CONTROL, if is_dated { IF_DATED } else { BY_DEFAULT });
        }
    }
}

/// Adds our cookies, and forbids shared caches to hand them to anybody else.
pub(crate) fn add_cookies(headers: &mut HeaderMap, cookies: Vec<HeaderValue>) {
    if cookies.is_empty() {
        return;
    }
    let caching = Caching::of(headers);
    for cookie in cookies {
        headers.append(SET_COOKIE, cookie);
    }
    if caching.is_for_everyone {
        FOR_CDNS.into_iter().for_each(|name| _ = headers.remove(name));
    }
    if caching.has_cache_control {
        let given = headers.get_all(CACHE_CONTROL).iter().flat_map(directives);
        let value = private(given.filter(|it| !is_for_shared_caches(it)).map(str::as_bytes));
        headers.insert(CACHE_CONTROL, value);
    } else {
        headers.append(CACHE_CONTROL, BY_DEFAULT);
    }
}

/// A `Cache-Control` with `private` after `others`.
fn private<'a>(others: impl Iterator<Item = &'a [u8]>) -> HeaderValue {
    let all: Vec<_> = others.chain([&b"private"[..]]).collect();
    HeaderValue::try_from(all.join(&b", "[..])).unwrap_or(HeaderValue::from_static("private"))
}

fn directives(line: &HeaderValue) -> impl Iterator<Item = &str> {
    line.to_str().into_iter().flat_map(|line| line.split(',')).map(str::trim)
}

fn is_for_shared_caches(directive: &str) -> bool {
    let name = directive.split('=').next().unwrap_or_default().trim();
    ["public", "private", "s-maxage"].iter().any(|other| name.eq_ignore_ascii_case(other))
}
