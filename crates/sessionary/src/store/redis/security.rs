//! Whether a connection to Redis has TLS, and what is checked.

use std::{path::PathBuf, sync::Arc};

use tokio_rustls::TlsConnector;

use crate::{
    config::{ConfigError, RedisConfig},
    store::{
        Finding,
        options::{self, Options},
        tls::{Check, Pem, Tls},
    },
};

pub(super) const CA: &str = "SESSIONARY_REDIS_TLS_CA";
pub(super) const CERT: &str = "SESSIONARY_REDIS_TLS_CERT";
const KEY: &str = "SESSIONARY_REDIS_TLS_KEY";

#[derive(Clone)]
pub(super) struct Security {
    pub(super) connector: TlsConnector,
    pub(super) check: Check,
}

impl Security {
    /// `None` without TLS, and then any settings that were meant for it. `has_tls_scheme` is what the
    /// address says. The URL's options are those of Predis, phpredis, redis-py and redis-rs.
    pub(super) fn read(
        config: &RedisConfig,
        has_tls_scheme: bool,
        options: &mut Options,
    ) -> Result<(Option<Self>, Vec<Finding>), ConfigError> {
        let mut is_on = has_tls_scheme;
        if let Some(scheme) = &config.scheme {
            is_on |= is_tls(scheme, "REDIS_SCHEME")?;
        }
        if let Some(scheme) = options.take(&["scheme"]) {
            is_on |= is_tls(&scheme.value, scheme.setting)?;
        }
        if let Some(switch) = options.take(&["ssl", "tls"]) {
            is_on |= switch.flag()?;
        }

        let mut file = |setting, path: &Option<PathBuf>, names: &[&str]| match options.take(names) {
            Some(it) => Some(Pem { setting: it.setting, path: config.dir.join(it.value) }),
            None => path.clone().map(|path| Pem { setting, path }),
        };
        let tls = Tls {
            ca: file(CA, &config.tls_ca, &["ssl[cafile]", "ssl_ca_certs"]),
            cert: file(CERT, &config.tls_cert, &["ssl[local_cert]", "ssl_certfile"]),
            key: file(KEY, &config.tls_key, &["ssl[local_pk]", "ssl_keyfile"]),
            check: check(config, options)?,
        };

        let (idle, why, cure) = match (is_on, tls.check) {
            (false, _) => (
                tls.ca.as_ref().or(tls.cert.as_ref()),
                "the address does not ask for TLS",
                "begin REDIS_URL with rediss://, or REDIS_HOST with tls://",
            ),
            (true, Check::Nothing) => (tls.ca.as_ref(), "verifying is off", "turn it on"),
            (true, _) => (None, "", ""),
        };
        let unused = idle.map(|Pem { setting, .. }| {
            Finding::risk(
                format!("{setting} names a certificate, but {why}"),
                "it is not used",
                cure,
            )
        });
        unused.iter().for_each(options::warn);
        let client = is_on.then(|| tls.client()).transpose()?;
        let security =
            |client| Self { connector: TlsConnector::from(Arc::new(client)), check: tls.check };
        Ok((client.map(security), Vec::from_iter(unused)))
    }
}

fn check(config: &RedisConfig, options: &mut Options) -> Result<Check, ConfigError> {
    let mut flag = |names: &[&str]| options.take(names).map(|given| given.flag()).transpose();
    let name = flag(&["ssl[verify_peer_name]", "ssl_check_hostname"])?;
    let peer = flag(&["ssl[verify_peer]", "verify_peer"])?;
    let mut peer = flag(&["insecure"])?.map(|insecure| !insecure).or(peer);
    if let Some(given) = options.take(&["ssl_cert_reqs"]) {
        peer = match given.value.to_lowercase().trim_start_matches("cert_") {
            "none" => Some(false),
            "optional" | "required" => Some(true),
            _ => return Err(given.fault("expected none or required")),
        };
    }
    Ok(match (peer.unwrap_or(config.tls_verify), name.unwrap_or(config.tls_verify_name)) {
        (false, _) => Check::Nothing,
        (true, false) => Check::Authority,
        (true, true) => Check::AuthorityAndName,
    })
}

pub(super) fn is_tls(scheme: &str, setting: &str) -> Result<bool, ConfigError> {
    match scheme {
        "redis" | "valkey" | "tcp" | "unix" => Ok(false),
        "rediss" | "valkeys" | "tls" | "ssl" => Ok(true),
        _ => Err(ConfigError::new(setting, "the scheme must be redis, rediss, tcp, tls or unix")),
    }
}
