//! The headers in which a proxy describes the browser's request.

use std::str::FromStr;

use super::{Env, error::ConfigError};

/// A header that is believed from a trusted proxy. It parses from its name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ForwardingHeader {
    /// `Forwarded`, of RFC 7239.
    Forwarded,
    /// `X-Forwarded-For`.
    For,
    /// `X-Forwarded-Host`.
    Host,
    /// `X-Forwarded-Proto`.
    Proto,
    /// `X-Forwarded-Port`.
    Port,
    /// `X-Forwarded-Prefix`.
    Prefix,
}

impl ForwardingHeader {
    /// Laravel's choice. Most proxies pass on a client's own `Forwarded`.
    const DEFAULT: [Self; 5] = [Self::For, Self::Host, Self::Proto, Self::Port, Self::Prefix];

    pub(super) fn read(env: &Env) -> Result<Vec<Self>, ConfigError> {
        let listed = env.list("SESSIONARY_TRUSTED_HEADERS")?;
        Ok(if listed.is_empty() { Self::DEFAULT.into() } else { listed })
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Forwarded => "forwarded",
            Self::For => "x-forwarded-for",
            Self::Host => "x-forwarded-host",
            Self::Proto => "x-forwarded-proto",
            Self::Port => "x-forwarded-port",
            Self::Prefix => "x-forwarded-prefix",
        }
    }
}

impl FromStr for ForwardingHeader {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        let mut all = Self::DEFAULT.into_iter().chain([Self::Forwarded]);
        all.find(|header| header.name().eq_ignore_ascii_case(name))
            .ok_or("expected Forwarded, or X-Forwarded-For, -Host, -Proto, -Port or -Prefix")
    }
}
