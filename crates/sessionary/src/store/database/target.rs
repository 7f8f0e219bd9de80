//! Which database the settings lead to.

use std::path::PathBuf;

use percent_encoding::percent_decode_str;
use url::Url;

use super::dialect::Dialect;
use crate::{
    config::{Config, ConfigError, DatabaseConfig},
    store::choice::Purpose,
};

/// The settings of one connection, with those in its URL laid over them.
pub(super) struct Target {
    pub(super) dialect: Dialect,
    pub(super) settings: DatabaseConfig,
    /// The URL's query.
    options: Vec<(String, String)>,
    /// The variable that chose the dialect.
    pub(super) chosen_by: &'static str,
}

impl Target {
    pub(super) fn new(config: &Config, purpose: Purpose) -> Result<Self, ConfigError> {
        config.store.check("database")?;
        let mut settings = config.store.database.clone();
        let (setting, connection) = match purpose {
            Purpose::Sessions => ("SESSION_CONNECTION", &settings.session_connection),
            Purpose::Locks => ("DB_CACHE_LOCK_CONNECTION", &settings.lock_connection),
        };
        let (mut chosen_by, mut name) = match connection {
            Some(name) => (setting, name.clone()),
            None => ("DB_CONNECTION", settings.connection.clone()),
        };
        let mut options = Vec::new();
        if let Some(url) = &settings.url {
            let url = parse(url.expose())?;
            (chosen_by, name) = ("DB_URL", url.scheme().to_owned());
            options = url.query_pairs().into_owned().collect();
            overlay(&mut settings, &url);
        }
        let dialect = match name.as_str() {
            "sqlite" | "sqlite3" => Dialect::Sqlite,
            "pgsql" | "postgres" | "postgresql" => Dialect::Postgres,
            "mysql" | "mysql2" | "mariadb" => Dialect::MySql,
            _ => {
                let problem = format!(
                    "cannot use {name:?}: expected sqlite, pgsql, mysql or mariadb; for a \
                     connection that the app defines itself, give its address in DB_URL"
                );
                return Err(ConfigError::new(chosen_by, problem));
            }
        };
        Ok(Self { dialect, settings, options, chosen_by })
    }

    /// An option in the URL's query, under any of its `names`.
    #[cfg_attr(not(any(feature = "postgres", feature = "mysql")), expect(dead_code))]
    pub(super) fn option(&self, names: &[&str]) -> Option<&str> {
        let found = self.options.iter().rfind(|(name, _)| names.contains(&name.as_str()));
        found.map(|(_, value)| value.as_str())
    }

    pub(super) fn sqlite_file(&self) -> PathBuf {
        let name = self.settings.database.as_deref();
        self.settings.dir.join(name.unwrap_or("database/database.sqlite"))
    }

    /// Blames `setting`, or the URL if there is one.
    pub(super) fn fault(&self, setting: &str, problem: impl std::fmt::Display) -> ConfigError {
        let has_url = self.settings.url.is_some();
        ConfigError::new(if has_url { "DB_URL" } else { setting }, problem)
    }
}

fn parse(url: &str) -> Result<Url, ConfigError> {
    // The parser would resolve the dots of a relative path against the root.
    let url = match url.split_once(":///") {
        Some((scheme @ ("sqlite" | "sqlite3"), path)) => {
            Url::parse(&format!("{scheme}:{}", path.replacen('/', "%2F", 1)))
        }
        _ => Url::parse(url),
    };
    let problem = match url {
        Ok(url) if url.scheme().starts_with("sqlite") && url.has_host() => {
            "expected sqlite:///relative/path or sqlite:////absolute/path"
        }
        Ok(url) if !has_split_password(&url) => return Ok(url),
        _ => {
            "expected a URL such as pgsql://user:password@host:5432/name, with any punctuation \
             in the password percent-encoded"
        }
    };
    Err(ConfigError::new("DB_URL", problem))
}

/// A bare `/`, `?` or `#` in a password spreads it over parts that errors quote.
fn has_split_password(url: &Url) -> bool {
    let query = url.query().filter(|_| url.path().is_empty());
    let mut parts = [Some(url.path()), query, url.fragment()].into_iter().flatten();
    url.has_host() && parts.any(|part| part.contains('@'))
}

fn overlay(settings: &mut DatabaseConfig, url: &Url) {
    let part = |text: &str| {
        let text = percent_decode_str(text).decode_utf8_lossy();
        (!text.is_empty()).then(|| text.into_owned())
    };
    if let Some(host) = url.host_str().and_then(|host| part(host.trim_matches(['[', ']']))) {
        settings.host = host;
    }
    if let Some(username) = part(url.username()) {
        settings.username = username;
    }
    if let Some(password) = url.password().and_then(part) {
        settings.password = Some(password.into());
    }
    let path = url.path();
    if let Some(database) =
        part(path.strip_prefix('/').filter(|_| url.has_authority()).unwrap_or(path))
    {
        settings.database = Some(database);
    }
    settings.port = url.port().or(settings.port);
}
