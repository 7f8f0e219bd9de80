//! From the settings to a server's address, and what it takes to connect there.

use std::{fmt, path::PathBuf, time::Duration};

use percent_encoding::percent_decode_str;
use redis::{
    Client, ClientTlsConfig, ConnectionAddr, IntoConnectionInfo, RedisConnectionInfo,
    TlsCertificates, io::tcp::TcpSettings,
};
use url::Url;

use crate::{
    config::{RedisConfig, Secret, hosts::ascii_host},
    store::cache::Failure,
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
    tls: Option<TlsCertificates>,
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
            tls: None,
        };
        if let Some(url) = &config.url {
            let url = Url::parse(url.expose()).map_err(bad_url)?;
            tls = is_tls(url.scheme(), "REDIS_URL")?;
            address = dialer.read_url(&url, config.port)?;
        }
        if tls {
            dialer.tls = Some(certificates(config)?);
        }
        Ok((address, dialer))
    }

    fn read_url(&mut self, url: &Url, default_port: u16) -> Result<Address, Failure> {
        let part = |text: &str| {
            let text = percent_decode_str(text).decode_utf8_lossy();
            (!matches!(&*text, "" | "null")).then(|| text.into_owned())
        };
        let (address, mut database) = match url.host_str() {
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
        let (mut username, mut password) = (part(url.username()), url.password().and_then(part));
        for (name, value) in url.query_pairs() {
            match &*name {
                "database" => database = Some(value.into_owned()),
                "username" => username = Some(value.into_owned()),
                "password" => password = Some(value.into_owned()),
                _ => {}
            }
        }
        if let Some(database) = database {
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

    pub(super) fn client(&self, address: &Address) -> redis::RedisResult<Client> {
        let target = match (address.clone(), &self.tls) {
            (Address::Socket(path), _) => ConnectionAddr::Unix(path),
            (Address::Tcp(host, port), None) => ConnectionAddr::Tcp(host, port),
            (Address::Tcp(host, port), Some(_)) => {
                ConnectionAddr::TcpTls { host, port, insecure: false, tls_params: None }
            }
        };
        let mut login =
            RedisConnectionInfo::default().set_db(self.database.into()).set_skip_set_lib_name();
        if let Some(password) = &self.password {
            login = login.set_password(password.expose());
            if let Some(username) = &self.username {
                login = login.set_username(username);
            }
        }
        let info = target
            .into_connection_info()?
            .set_redis_settings(login)
            .set_tcp_settings(TcpSettings::default().set_nodelay(true));
        match (address, &self.tls) {
            (Address::Tcp(..), Some(certificates)) => {
                Client::build_with_tls(info, certificates.clone())
            }
            _ => Client::open(info),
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

fn is_tls(scheme: &str, setting: &str) -> Result<bool, Failure> {
    match scheme {
        "redis" | "tcp" | "unix" => Ok(false),
        "rediss" | "tls" | "ssl" => Ok(true),
        _ => Err(Failure::setting(setting, "the scheme must be redis, rediss, tcp, tls or unix")),
    }
}

fn certificates(config: &RedisConfig) -> Result<TlsCertificates, Failure> {
    // The client takes the process's provider, and rustls panics if the build has two and the app
    // chose neither. This fails, harmlessly, if the app did choose.
    #[allow(deprecated, reason = "the alternative, aws-lc, is a long C build for every user")]
    let _ = rustls::crypto::ring::default_provider().install_default();

    let read = |setting, path: &Option<PathBuf>| {
        let Some(path) = path else { return Ok(None) };
        match std::fs::read_to_string(path) {
            Ok(pem) if pem.contains("-----BEGIN ") => Ok(Some(pem.into_bytes())),
            Ok(_) => Err(Failure::setting(setting, format!("{path:?} is not a PEM file"))),
            Err(why) => Err(Failure::setting(setting, format!("cannot read {path:?}: {why}"))),
        }
    };
    let (cert, key) = ("SESSIONARY_REDIS_TLS_CERT", "SESSIONARY_REDIS_TLS_KEY");
    Ok(TlsCertificates {
        root_cert: read("SESSIONARY_REDIS_TLS_CA", &config.tls_ca)?,
        client_tls: match (read(cert, &config.tls_cert)?, read(key, &config.tls_key)?) {
            (Some(client_cert), Some(client_key)) => {
                Some(ClientTlsConfig { client_cert, client_key })
            }
            (None, None) => None,
            _ => {
                return Err(Failure::setting(cert, format!("set both it and {key}, or neither")));
            }
        },
    })
}
