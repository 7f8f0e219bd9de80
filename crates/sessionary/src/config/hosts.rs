//! Unicode hosts, in the ASCII form that browsers, certificates and the DNS use.

use std::borrow::Cow;

use idna::AsciiDenyList;

/// The most bytes in a name in the DNS.
const LONGEST_NAME: usize = 253;

/// The most bytes between two of its dots.
const LONGEST_LABEL: usize = 63;

/// Why a Unicode host has no ASCII form.
pub(super) enum Unfit {
    Invalid,
    TooLong,
}

/// Converts as a browser does. What is ASCII already is neither changed nor checked.
pub(super) fn convert(host: &str) -> Result<Cow<'_, str>, Unfit> {
    if host.is_ascii() {
        return Ok(host.into());
    }
    // This bounds the work for a host from a request.
    if host.len() > LONGEST_NAME * char::MAX.len_utf8() {
        return Err(Unfit::TooLong);
    }
    match idna::domain_to_ascii_cow(host.as_bytes(), AsciiDenyList::URL) {
        Ok(name) if is_too_long(&name) => Err(Unfit::TooLong),
        Ok(name) if !name.is_empty() => Ok(name),
        _ => Err(Unfit::Invalid),
    }
}

fn is_too_long(name: &str) -> bool {
    name.trim_matches('.').len() > LONGEST_NAME
        || name.split('.').any(|label| label.len() > LONGEST_LABEL)
}

/// `host` in ASCII. What has no such form, such as a socket's path, is left as it is.
pub(crate) fn ascii_host(host: &str) -> Cow<'_, str> {
    convert(host).unwrap_or(host.into())
}

/// `url` with its host in ASCII, and nothing else changed. It may be a path, or start with `//`.
pub(crate) fn with_ascii_host(url: &str) -> Cow<'_, str> {
    match around_host(url) {
        Some([before, host, after]) if !host.is_ascii() => {
            [before, &ascii_host(host), after].concat().into()
        }
        _ => url.into(),
    }
}

/// What stands before a URL's host, the host, and what stands after it.
pub(super) fn around_host(url: &str) -> Option<[&str; 3]> {
    let (scheme, rest) = url.split_once("//")?;
    if scheme.contains(['/', '?', '#']) || !(scheme.is_empty() || scheme.ends_with(':')) {
        return None;
    }
    let authority = rest.split(['/', '?', '#']).next()?;
    let (before, rest) =
        url.split_at(scheme.len() + 2 + authority.rfind('@').map_or(0, |at| at + 1));
    let place = authority.rsplit('@').next()?;
    let length =
        if place.starts_with('[') { place.find(']').map(|at| at + 1) } else { place.find(':') };
    let (host, after) = rest.split_at(length.unwrap_or(place.len()));
    Some([before, host, after])
}

/// Whether a store's host, or the path of its socket, is on this machine.
#[cfg(any(feature = "redis", feature = "postgres", feature = "mysql", feature = "memcached"))]
pub(crate) fn is_local(host: &str) -> bool {
    let is_loopback = |address: std::net::IpAddr| address.is_loopback();
    host == "localhost" || host.starts_with('/') || host.parse().is_ok_and(is_loopback)
}
