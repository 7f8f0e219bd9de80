//! The settings of the `mongodb` driver.

use std::path::PathBuf;

use super::{Env, Secret};

/// The settings of the `mongodb` driver, under the names that laravel-mongodb's manual gives them.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct MongoDbConfig {
    /// `MONGODB_URI` or `DB_URI`. With `DB_CONNECTION=mongodb`, also `DB_URL`, or `DB_HOST` and
    /// `DB_PORT`.
    pub uri: Secret,
    /// `MONGODB_DATABASE`, or with `DB_CONNECTION=mongodb`, `DB_DATABASE`. With `None`, the one in
    /// the URI, or else `laravel_app`.
    pub database: Option<String>,
    /// `MONGODB_USERNAME`, or with `DB_HOST`, `DB_USERNAME`. It overrides the URI's.
    pub username: Option<String>,
    /// `MONGODB_PASSWORD`, or with `DB_HOST`, `DB_PASSWORD`. It overrides the URI's.
    pub password: Option<Secret>,
    /// `SESSION_TABLE`. Marks go in a collection of the same name with `_marks` after it.
    pub collection: String,
    /// `SESSIONARY_MONGODB_LOCK_COLLECTION`.
    pub lock_collection: String,
    /// The folder that the URI's relative paths start from.
    pub dir: PathBuf,
    /// The variable that gave the URI, for errors.
    pub(crate) uri_setting: &'static str,
}

impl MongoDbConfig {
    pub(super) fn read(env: &Env) -> Self {
        // Otherwise these variables describe an SQL server.
        let is_default = env.get("DB_CONNECTION") == Some("mongodb");
        let shared = |name| env.filled(name).filter(|_| is_default);
        let given = [
            ("MONGODB_URI", env.filled("MONGODB_URI")),
            ("DB_URI", env.filled("DB_URI")),
            ("DB_URL", shared("DB_URL")),
        ];
        let given = given.into_iter().find_map(|(name, uri)| Some((name, uri?.to_owned())));
        let part = |name| shared(name).filter(|_| given.is_none());
        let (uri_setting, uri) = given.clone().unwrap_or_else(|| {
            let (host, port) = (part("DB_HOST"), part("DB_PORT").unwrap_or("27017"));
            let setting = if host.is_some() { "DB_HOST" } else { "MONGODB_URI" };
            (setting, uri_of(host.unwrap_or("localhost"), port))
        });
        let or = |name, default: &str| env.filled(name).unwrap_or(default).to_owned();
        Self {
            uri: uri.into(),
            database: env.filled("MONGODB_DATABASE").or(shared("DB_DATABASE")).map(str::to_owned),
            username: env.filled("MONGODB_USERNAME").or(part("DB_USERNAME")).map(str::to_owned),
            password: env.filled("MONGODB_PASSWORD").or(part("DB_PASSWORD")).map(Secret::from),
            collection: or("SESSION_TABLE", "sessions"),
            lock_collection: or("SESSIONARY_MONGODB_LOCK_COLLECTION", "cache_locks"),
            dir: env.dir().to_owned(),
            uri_setting,
        }
    }
}

fn uri_of(host: &str, port: &str) -> String {
    match host.parse::<std::net::Ipv6Addr>() {
        Ok(_) => format!("mongodb://[{host}]:{port}"),
        Err(_) if host.contains(':') => format!("mongodb://{host}"),
        Err(_) => format!("mongodb://{host}:{port}"),
    }
}
