//! Origins and networks.

use std::{fmt, net::IpAddr, str::FromStr, sync::Arc};

use http::Uri;
use ipnet::IpNet;
use serde::{Deserialize, Serialize};

use super::hosts::{self, Unfit};

/// The most bytes that a [`Uri`] holds.
const LONGEST_URL: usize = 65_534;

/// A scheme, a host and a port, such as `https://shop.example`.
///
/// A Unicode host is kept in the ASCII form that browsers send.
///
/// ```
/// # use sessionary::config::Origin;
/// let origin: Origin = "https://Shop.example:443/".parse()?;
/// assert_eq!(origin.as_str(), "https://shop.example");
///
/// let origin: Origin = "https://bücher.example".parse()?;
/// assert_eq!(origin.host(), "xn--bcher-kva.example");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub struct Origin(Arc<str>);

/// The text is not an [`Origin`] or a [`Network`]. The message says why.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct InvalidAddress(&'static str);

impl Origin {
    /// The origin as text, with no slash at the end.
    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// The origin of an http or https URL.
    pub(crate) fn of_url(url: &str) -> Option<Self> {
        let uri: Uri = hosts::with_ascii_host(url).parse().ok()?;
        let (scheme, authority) = (uri.scheme_str()?, uri.authority()?);
        let default_port = match scheme {
            "http" => 80,
            "https" => 443,
            _ => return None,
        };
        let host = authority.host().to_ascii_lowercase();
        let plain = |b: u8| b.is_ascii_alphanumeric() || b"-._[]:".contains(&b);
        if host.is_empty() || !authority.as_str().bytes().all(plain) {
            return None;
        }
        match authority.port_u16() {
            None if authority.as_str().len() != host.len() => None,
            Some(port) if port != default_port => {
                Some(Self(format!("{scheme}://{host}:{port}").into()))
            }
            _ => Some(Self(format!("{scheme}://{host}").into())),
        }
    }

    /// Whether the scheme is `https`.
    pub fn is_https(&self) -> bool {
        self.0.starts_with("https:")
    }

    pub(crate) fn authority(&self) -> &str {
        &self.0[if self.is_https() { "https://".len() } else { "http://".len() }..]
    }

    /// The host, without the port.
    pub fn host(&self) -> &str {
        match self.authority().rsplit_once(':') {
            Some((host, port)) if !port.ends_with(']') => host,
            _ => self.authority(),
        }
    }

    /// Whether browsers send it the cookies for `domain`.
    pub(crate) fn is_under(&self, domain: &str) -> bool {
        let below = self.host().strip_suffix(&domain.trim_start_matches('.').to_ascii_lowercase());
        below.is_some_and(|rest| rest.is_empty() || rest.ends_with('.'))
    }

    /// Whether a `Host` header names this origin.
    pub(crate) fn is_host(&self, header: &str) -> bool {
        let default_port = if self.is_https() { ":443" } else { ":80" };
        let (own, host) = (self.authority(), header.strip_suffix(default_port).unwrap_or(header));
        // The exact comparison is the faster, and browsers send lower case.
        own == host || own.eq_ignore_ascii_case(host)
    }
}

impl FromStr for Origin {
    type Err = InvalidAddress;

    fn from_str(text: &str) -> Result<Self, InvalidAddress> {
        let is_bare = text.trim_end_matches('/').matches(['/', '?', '#']).count() == 2;
        Self::of_url(text).filter(|_| is_bare).ok_or_else(|| InvalidAddress(fault(text)))
    }
}

/// What is wrong with `text`, which is known to be no origin.
fn fault(text: &str) -> &'static str {
    const TOO_LONG: &str = "it is too long; a host has at most 253 characters in its ASCII form, \
                            and 63 between dots";
    if text.len() > LONGEST_URL {
        return TOO_LONG;
    }
    if text.contains(char::is_whitespace) {
        return "it has a space; remove it, or put a comma between two origins";
    }
    let Some([before, host, after]) = hosts::around_host(text).filter(|_| !text.starts_with("//"))
    else {
        return "it has no scheme; start it with https:// or http://";
    };
    let (port, rest) = after.split_at(after.find(['/', '?', '#']).unwrap_or(after.len()));
    let is_port = |text: &str| !text.starts_with('+') && text.parse::<u16>().is_ok();
    let scheme = before.split("://").next().unwrap_or_default().to_ascii_lowercase();
    if !matches!(scheme.as_str(), "http" | "https") {
        "its scheme must be https or http"
    } else if before.ends_with('@') {
        "it has a user name; remove the @ and all between it and the scheme"
    } else if host.contains('*') {
        "it has a wildcard; name each host in full"
    } else if host.is_empty() {
        "it has no host; expected an origin such as https://shop.example"
    } else if port.strip_prefix(':').is_some_and(|port| !is_port(port)) {
        "its port must be a number up to 65535"
    } else if let Err(Unfit::TooLong) = hosts::convert(host) {
        TOO_LONG
    } else {
        match rest.trim_start_matches('/').chars().next() {
            Some('?') => "it has a query; remove the ? and all after it",
            Some('#') => "it has a fragment; remove the # and all after it",
            Some(_) => "it has a path; an origin ends with its host or port",
            None => "its host is not a valid name or IP address",
        }
    }
}

impl TryFrom<String> for Origin {
    type Error = InvalidAddress;

    fn try_from(text: String) -> Result<Self, InvalidAddress> {
        text.parse()
    }
}

impl From<Origin> for String {
    fn from(origin: Origin) -> Self {
        origin.as_str().to_owned()
    }
}

impl fmt::Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// One address, or a range such as `10.0.0.0/8`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Network(IpNet);

impl Network {
    /// Whether `address` is in it.
    pub fn contains(&self, address: IpAddr) -> bool {
        self.0.contains(&address.to_canonical())
    }
}

impl FromStr for Network {
    type Err = InvalidAddress;

    fn from_str(text: &str) -> Result<Self, InvalidAddress> {
        let network = text.parse().or_else(|_| text.parse::<IpAddr>().map(IpNet::from));
        network
            .map(Self)
            .map_err(|_| InvalidAddress("expected an address, or a range such as 10.0.0.0/8"))
    }
}
