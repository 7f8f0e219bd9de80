//! The options of a connection, from its URL and from variables. A driver takes those that it
//! honours, and the rest are named.

use std::fmt::Display;

use super::Finding;
use crate::config::ConfigError;

#[derive(Default)]
pub(super) struct Options(Vec<Given>);

/// One option. Its value may be a password.
pub(super) struct Given {
    /// The variable that it is in.
    pub(super) setting: &'static str,
    name: String,
    pub(super) value: String,
}

impl Options {
    /// Adds one, which overrides those before it.
    pub(super) fn add(&mut self, setting: &'static str, name: &str, value: &str) {
        if !value.is_empty() || !name.is_empty() {
            self.0.push(Given { setting, name: name.to_owned(), value: value.to_owned() });
        }
    }

    /// The last one under any of `names`, unless it is empty. Clients spell the same option as
    /// `ssl-mode`, `ssl_mode` and `sslMode`, so only letters and brackets count.
    pub(super) fn take(&mut self, names: &[&str]) -> Option<Given> {
        let is_meant = |given: &mut Given| names.iter().any(|it| fold(it) == fold(&given.name));
        self.0.extract_if(.., is_meant).last().filter(|given| !given.value.is_empty())
    }

    /// Logs the options that nothing took, and returns the same for `doctor`. One that asks for
    /// protection is an error, since going on without it would be the opposite of what was meant.
    pub(super) fn name_the_rest(&mut self) -> Result<Vec<Finding>, ConfigError> {
        let findings = self.0.drain(..).map(|given| given.unused());
        let findings = findings.collect::<Result<Vec<_>, _>>()?;
        findings.iter().for_each(warn);
        Ok(findings)
    }
}

/// Says at start-up that a setting has no effect.
pub(super) fn warn(finding: &Finding) {
    tracing::warn!(reason = "unused_setting", "{finding}");
}

impl Given {
    pub(super) fn flag(&self) -> Result<bool, ConfigError> {
        match &*self.value.to_lowercase() {
            "1" | "true" | "on" | "yes" => Ok(true),
            "0" | "false" | "off" | "no" => Ok(false),
            _ => Err(self.fault("expected true or false")),
        }
    }

    pub(super) fn fault(&self, problem: impl Display) -> ConfigError {
        match self.setting.ends_with("_URL") {
            true => {
                ConfigError::new(self.setting, format!("its option {:?}: {problem}", self.name))
            }
            false => ConfigError::new(self.setting, problem),
        }
    }

    fn unused(&self) -> Result<Finding, ConfigError> {
        let (setting, name, folded) = (self.setting, &self.name, fold(&self.name));
        // It may be the end of a password that has a bare `?` or `#`.
        if !name.chars().all(|c| c.is_ascii_alphanumeric() || "_-.[]".contains(c)) {
            let problem = "one of its options has no proper name; percent-encode any punctuation \
                           in the password";
            return Err(ConfigError::new(setting, problem));
        }
        let is_off = matches!(self.flag(), Ok(false))
            || ["disable", "allow", "prefer"].contains(&self.value.as_str());
        let protects = ["ssl", "tls", "gss", "require"].iter().any(|it| folded.contains(it));
        let is_harmless = ["sslsni", "sslnegotiation", "ssl[allowselfsigned]"].contains(&&*folded);
        if protects && !is_off && !is_harmless {
            return Err(self.fault(
                "this asks for a protection that the driver does not have; remove it to connect \
                 without that",
            ));
        }
        let cure = match &*folded {
            "prefix" => {
                "add it to SESSION_TABLE and DB_CACHE_LOCK_TABLE, or for Redis set REDIS_PREFIX"
            }
            "db" => "call it `database`",
            _ if folded.contains("timeout") => "SESSIONARY_STORE_TIMEOUT limits every call",
            _ if folded.contains("pool") => "SESSIONARY_DB_CONNECTIONS sets the size of a pool",
            _ => "check its spelling, or leave it for the other programs that read this URL",
        };
        let fact = format!("{setting} has the option {name:?}, which the driver does not know");
        Ok(Finding::risk(fact, "it has no effect on sessions", cure))
    }
}

fn fold(name: &str) -> String {
    name.replace(['-', '_'], "").to_lowercase()
}
