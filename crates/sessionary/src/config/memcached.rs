//! The settings of the `memcached` driver.

use std::str::FromStr;

use super::{ConfigError, Env};

/// The settings of the `memcached` driver.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct MemcachedConfig {
    /// `SESSIONARY_MEMCACHED_SERVERS`, in the order of the Laravel app's list. Without it, the one
    /// at `MEMCACHED_HOST` and `MEMCACHED_PORT`.
    pub servers: Vec<MemcachedServer>,
    /// `SESSIONARY_MEMCACHED_KETAMA`: whether the app sets `Memcached::OPT_LIBKETAMA_COMPATIBLE`.
    pub ketama: bool,
}

impl Default for MemcachedConfig {
    fn default() -> Self {
        Self { servers: vec![MemcachedServer::new("127.0.0.1", 11211)], ketama: false }
    }
}

impl MemcachedConfig {
    pub(super) fn read(env: &Env) -> Result<Self, ConfigError> {
        if env.filled("MEMCACHED_USERNAME").is_some() {
            return Err(ConfigError::new(
                "MEMCACHED_USERNAME",
                "SASL needs memcached's binary protocol, which cannot tell when an item expires; \
                 use a server without SASL on a private network, or another driver",
            ));
        }
        let mut servers = env.list("SESSIONARY_MEMCACHED_SERVERS")?;
        if servers.is_empty() {
            let host = env.filled("MEMCACHED_HOST").unwrap_or("127.0.0.1");
            servers.push(MemcachedServer::new(host, env.parse("MEMCACHED_PORT")?.unwrap_or(11211)));
        }
        let ketama = env.flag("SESSIONARY_MEMCACHED_KETAMA")?.unwrap_or(false);
        Ok(Self { servers, ketama })
    }
}

/// One memcached server. As text it is `host:port` or `host:port:weight`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct MemcachedServer {
    /// A name, an address or a socket's path. Ketama hashes it, so spell it as the Laravel app does.
    pub host: String,
    /// Its port; 0 for a socket.
    pub port: u16,
    /// Its share of the keys under ketama.
    pub weight: u32,
}

impl MemcachedServer {
    /// A server with Laravel's default weight, 100.
    pub fn new(host: impl Into<String>, port: u16) -> Self {
        Self { host: host.into(), port, weight: 100 }
    }
}

impl FromStr for MemcachedServer {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let parse = || {
            let (host, rest) = match text.strip_prefix('[') {
                Some(ipv6) => ipv6.split_once("]:")?,
                None => text.split_once(':')?,
            };
            let (port, weight) = rest.split_once(':').unwrap_or((rest, "100"));
            Some(Self { weight: weight.parse().ok()?, ..Self::new(host, port.parse().ok()?) })
        };
        parse().ok_or("expected host:port or host:port:weight")
    }
}
