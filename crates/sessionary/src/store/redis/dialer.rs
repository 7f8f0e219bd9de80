//! From the settings to a server's address, and what it takes to connect there.

use std::{fmt, io, path::PathBuf, time::Duration};

use percent_encoding::percent_decode_str;
use rustls::pki_types::ServerName;
use url::Url;

use super::security::{Security, is_tls};
use crate::{
    config::{RedisConfig, Secret, hosts::ascii_host},
    store::{
        Finding,
        cache::Failure,
        net::{self, Stream},
        options::Options,
    },
};

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Address {
    Tcp(String, u16),
    Socket(PathBuf),
}

impl Address {
    pub(super) fn tcp(host: &str, port: u16) -> Self {
        Self::Tcp(ascii_host(host.trim_matches(['[', ']'])).into_owned(), port)
    }

    /// Reads `host:port`.
    pub(super) fn parse(text: &str) -> Option<Self> {
        let (host, port) = text.rsplit_once(':')?;
        (!host.contains(['/', '@'])).then_some(Self::tcp(host, port.parse().ok()?))
    }

    /// A cluster node leaves the host out to mean "the one you reached me at".
    pub(super) fn seen_from(self, origin: &Self) -> Self {
        match (self, origin) {
            (Self::Tcp(host, port), Self::Tcp(same, _)) if host.is_empty() => Self::tcp(same, port),
            (address, _) => address,
        }
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Tcp(host, port) => write!(f, "{}:{port}", host.escape_debug()),
            Self::Socket(path) => write!(f, "{path:?}"),
        }
    }
}

/// All that the servers of one deployment have in common.
#[derive(Clone)]
pub(super) struct Dialer {
    /// The setting that says where the servers are, for errors.
    pub(super) setting: &'static str,
    /// The setting that holds the password, for errors.
    pub(super) credentials: &'static str,
    pub(super) username: Option<String>,
    pub(super) password: Option<Secret>,
    pub(super) database: u32,
    pub(super) timeout: Duration,
    /// Whether to refuse a server that turns out to be a replica.
    pub(super) check_role: bool,
    /// Whether they are a cluster's nodes.
    pub(super) is_cluster: bool,
    pub(super) security: Option<Security>,
    /// The settings that were given and have no effect.
    pub(super) unused: Vec<Finding>,
}

impl Dialer {
    /// The server that Laravel would connect to, and how.
    pub(super) fn new(
        config: &RedisConfig,
        database: u32,
        timeout: Duration,
    ) -> Result<(Address, Self), Failure> {
        let (scheme, host) = config.host.split_once("://").unwrap_or(("tcp", &config.host));
        let mut tls = is_tls(scheme, "REDIS_HOST")?;
        let mut address = match host {
            path if path.starts_with('/') => Address::Socket(path.into()),
            url if url.contains('@') => {
                return Err(Failure::setting("REDIS_HOST", "a URL belongs in REDIS_URL"));
            }
            host => Address::tcp(host, config.port),
        };
        let mut dialer = Self {
            setting: "REDIS_HOST",
            credentials: "REDIS_PASSWORD",
            username: config.username.clone(),
            password: config.password.clone(),
            database,
            timeout,
            check_role: false,
            is_cluster: false,
            security: None,
            unused: Vec::new(),
        };
        let mut options = Options::default();
        if let Some(url) = &config.url {
            let url = Url::parse(url.expose()).map_err(bad_url)?;
            tls = is_tls(url.scheme(), "REDIS_URL")?;
            url.query_pairs().for_each(|(name, value)| options.add("REDIS_URL", &name, &value));
            url.fragment().inspect(|name| options.add("REDIS_URL", name, "true"));
            address = dialer.read_url(&url, &mut options, config.port)?;
        }
        (dialer.security, dialer.unused) = Security::read(config, tls, &mut options)?;
        dialer.unused.extend(options.name_the_rest()?);
        Ok((address, dialer))
    }

    fn read_url(
        &mut self,
        url: &Url,
        options: &mut Options,
        default_port: u16,
    ) -> Result<Address, Failure> {
        let part = |text: &str| {
            let text = percent_decode_str(text).decode_utf8_lossy();
            (!matches!(&*text, "" | "null")).then(|| text.into_owned())
        };
        let (address, database) = match url.host_str() {
            Some(host) => (
                Address::tcp(
                    &percent_decode_str(host).decode_utf8_lossy(),
                    url.port().unwrap_or(default_port),
                ),
                part(url.path().trim_matches('/')),
            ),
            None if url.scheme() == "unix" => {
                (Address::Socket(part(url.path()).unwrap_or_default().into()), None)
            }
            None => return Err(bad_url("it has no host")),
        };
        let mut option = |names| options.take(names).map(|given| given.value);
        let username = option(&["username", "user"][..]).or(part(url.username()));
        let password = option(&["password", "pass", "auth"]).or(url.password().and_then(part));
        if let Some(database) = option(&["database"]).or(database) {
            self.database =
                database.parse().map_err(|_| bad_url("its database is not a number"))?;
        }
        if let Some(password) = password {
            self.password = Some(password.into());
            self.credentials = "REDIS_URL";
        }
        self.username = username.or(self.username.take());
        self.setting = "REDIS_URL";
        Ok(address)
    }

    pub(super) async fn dial(&self, address: &Address) -> io::Result<Box<dyn Stream>> {
        match (address, &self.security) {
            (Address::Socket(path), _) => Ok(Box::new(net::unix(path).await?)),
            (Address::Tcp(host, port), None) => Ok(Box::new(net::tcp(host, *port).await?)),
            (Address::Tcp(host, port), Some(security)) => {
                let name = ServerName::try_from(host.clone()).map_err(io::Error::other)?;
                let stream = net::tcp(host, *port).await?;
                Ok(Box::new(security.connector.connect(name, stream).await?))
            }
        }
    }
}

fn bad_url(why: impl fmt::Display) -> Failure {
    Failure::setting(
        "REDIS_URL",
        format!(
            "{why}; expected redis://user:password@host:port/0, with the password percent-encoded"
        ),
    )
}
