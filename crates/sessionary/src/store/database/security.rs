//! Whether a connection to a database has TLS, and what is checked.

use super::{dialect::Dialect, target::Target};
use crate::{
    config::{ConfigError, hosts::is_local},
    store::{
        Finding,
        options::{self, Given, Options},
        tls::{self, Check, Pem, Tls},
    },
};

/// Weakest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Mode {
    Disable,
    Prefer,
    Require,
    VerifyCa,
    VerifyFull,
}

pub(super) struct Security {
    pub(super) mode: Mode,
    pub(super) tls: Tls,
    /// The variable that names the authority, or would.
    pub(super) ca_setting: &'static str,
}

impl Security {
    pub(super) fn read(target: &mut Target) -> Result<Self, ConfigError> {
        let (is_mysql, options) = (target.dialect == Dialect::MySql, &mut target.options);
        let pem = |it: Given| Pem { setting: it.setting, path: target.settings.dir.join(it.value) };
        let named = options.take(&["sslrootcert", "ssl-ca"]);
        let ca_setting = match (&named, is_mysql) {
            (Some(named), _) => named.setting,
            (None, true) => "MYSQL_ATTR_SSL_CA",
            (None, false) => "DB_SSLROOTCERT",
        };
        let is_systems = named.as_ref().is_some_and(|named| named.value == "system");
        let mut ca = named.filter(|_| !is_systems).map(pem);
        let (asked, verifies) = (mode(options)?, verifies(options)?);

        let mode = match (asked, verifies) {
            (Some(Mode::Disable), _) => Mode::Disable,
            (_, Some(true)) => Mode::VerifyFull,
            // As in PHP, naming a certificate means that the server is checked against it.
            (_, None) if is_mysql && ca.is_some() => {
                asked.map_or(Mode::VerifyFull, |asked| asked.max(Mode::VerifyCa))
            }
            (_, Some(false)) if ca.is_some() => asked.unwrap_or(Mode::Require).max(Mode::Require),
            (None, _) if is_systems => Mode::VerifyFull,
            _ => asked.unwrap_or(Mode::Prefer),
        };
        if !is_mysql && !is_systems && mode >= Mode::Require {
            ca = ca.or_else(libpqs_default_ca);
        }
        if ca.is_none() && (mode == Mode::VerifyCa || is_systems && mode != Mode::VerifyFull) {
            let problem = "anybody can get a certificate from the system's authorities; name the \
                           file of the server's own, or use the mode verify-full";
            return Err(ConfigError::new(ca_setting, problem));
        }
        let check = match mode {
            Mode::VerifyFull => Check::AuthorityAndName,
            Mode::VerifyCa => Check::Authority,
            // libpq checks whenever it has an authority to check against.
            Mode::Prefer | Mode::Require if ca.is_some() && verifies.is_none() => Check::Authority,
            _ => Check::Nothing,
        };
        // Nothing older is ever spoken.
        let oldest = options.take(&["ssl_min_protocol_version"]);
        if let Some(given) = oldest.filter(|given| given.value.ends_with('3')) {
            return Err(given.fault("the driver cannot rule out TLS 1.2; do that on the server"));
        }
        let [cert, key] = ["sslcert", "sslkey"]
            .map(|name| options.take(&[name]).filter(|_| mode != Mode::Disable).map(pem));
        Ok(Self { mode, tls: Tls { check, ca, cert, key }, ca_setting })
    }

    /// What is weak about a connection to `host`.
    pub(super) fn findings(&self, host: &str) -> Vec<Finding> {
        let (check, ca_setting) = (self.tls.check, self.ca_setting);
        let cure = format!("use the mode verify-full, with a private authority in {ca_setting}");
        let idle = self.tls.ca.as_ref().filter(|_| check == Check::Nothing).map(|_| {
            let fact = format!("{ca_setting} names an authority, but TLS or verifying is off");
            Finding::risk(fact, "it is not used", "turn that on")
        });
        idle.iter().for_each(options::warn);
        let exposure = match self.mode {
            Mode::Disable => tls::exposure(host, None, &cure),
            Mode::Prefer if is_local(host) => None,
            // Whoever is in between can say that the server has no TLS.
            Mode::Prefer => tls::exposure(host, Some(Check::Nothing), &cure),
            _ => tls::exposure(host, Some(check), &cure),
        };
        idle.into_iter().chain(exposure).collect()
    }
}

/// By PostgreSQL's names or MySQL's, or by the switches of libpq, Node.js, Java, Go and Prisma.
fn mode(options: &mut Options) -> Result<Option<Mode>, ConfigError> {
    let mut read = |names: &[&str], when_on| {
        let Some(given) = options.take(names) else { return Ok(None) };
        Ok(Some(match &*given.value.to_lowercase().replace(['_', '-', ' '], "") {
            "true" | "1" => when_on,
            "disable" | "disabled" | "false" | "0" => Mode::Disable,
            "allow" | "prefer" | "preferred" => Mode::Prefer,
            "require" | "required" | "noverify" | "skipverify" | "acceptinvalidcerts" => {
                Mode::Require
            }
            "verifyca" => Mode::VerifyCa,
            "verifyfull" | "verifyidentity" | "strict" => Mode::VerifyFull,
            r#"{"rejectunauthorized":true}"# => Mode::VerifyFull,
            _ => {
                return Err(given.fault(format!(
                    "there is no TLS mode {:?}; use disable, prefer, require, verify-ca or verify-full",
                    given.value
                )));
            }
        }))
    };
    let switches =
        [read(&["ssl", "use_ssl"], Mode::Require)?, read(&["tls", "sslaccept"], Mode::VerifyFull)?];
    Ok(read(&["sslmode"], Mode::Require)?.max(switches[0]).max(switches[1]))
}

fn verifies(options: &mut Options) -> Result<Option<bool>, ConfigError> {
    options.take(&["ssl-verify-server-cert"]).map(|given| given.flag()).transpose()
}

fn libpqs_default_ca() -> Option<Pem> {
    let path = std::env::home_dir()?.join(".postgresql/root.crt");
    path.exists().then_some(Pem { setting: "DB_SSLROOTCERT", path })
}
