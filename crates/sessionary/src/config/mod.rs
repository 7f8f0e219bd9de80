//! Settings: [`Config`] is plain data, read from an [`Env`] and a Laravel app's own files.

mod app;
mod cache;
mod check;
mod cookie;
mod csrf;
mod database;
mod domains;
mod dotenv;
mod dynamodb;
mod env;
mod error;
mod file;
mod forwarding;
pub(crate) mod hosts;
mod laravel;
mod load;
mod memcached;
mod memory;
mod mongodb;
mod names;
mod origin;
mod php;
mod previous_url;
mod redis;
mod secret;
mod secret_files;
mod settings;
mod sources;
mod stores;
mod users;
mod values;

use std::{borrow::Cow, path::PathBuf, sync::Arc, time::Duration};

pub use sessionary_wire::{Cipher, Serialization, Version};

pub use self::{
    cookie::{CookieConfig, SameSite},
    csrf::{CsrfConfig, CsrfMode},
    database::DatabaseConfig,
    domains::DomainsConfig,
    dynamodb::DynamoDbConfig,
    env::Env,
    error::ConfigError,
    file::FileConfig,
    forwarding::ForwardingHeader,
    memcached::{MemcachedConfig, MemcachedServer},
    memory::MemoryConfig,
    mongodb::MongoDbConfig,
    origin::{InvalidAddress, Network, Origin},
    previous_url::PreviousUrl,
    redis::{RedisCompression, RedisConfig, RedisSerializer},
    secret::Secret,
    settings::Setting,
    stores::StoreConfig,
    users::{AtMaxDevices, UsersConfig},
};
use self::{
    secret_files::{User, secrets},
    sources::Sources,
    values::{minutes, odds},
};

/// Every setting, under Laravel's names and with Laravel's defaults.
///
/// Read it with [`Config::load`], or start from [`Config::new`] and set fields. It is checked as a
/// whole when [`Sessions`](crate::Sessions) is built.
///
/// ```
/// # use std::time::Duration;
/// # use sessionary::{Config, config::Cipher};
/// let mut config = Config::new(Cipher::default().generate_key());
/// config.store.driver = "memory".into();
/// config.lifetime = Duration::from_secs(30 * 60);
/// config.cookie.name = "shop_session".into();
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Config {
    /// `APP_KEY`: `base64:...`, or the key's own bytes.
    pub key: Secret,
    /// `APP_PREVIOUS_KEYS`: keys that still open what they sealed.
    pub previous_keys: Vec<Secret>,
    /// `APP_CIPHER`.
    pub cipher: Cipher,
    /// `APP_URL`: where this app is served, if that is known.
    pub url: Option<Origin>,
    /// `LARAVEL_VERSION`: whose cookie form and key layouts to use.
    pub laravel: Version,
    /// `SESSION_LIFETIME`: how long a session lasts without activity.
    pub lifetime: Duration,
    /// `SESSIONARY_ABSOLUTE_LIFETIME`: how long it lasts from its start or its login, however active.
    pub absolute_lifetime: Option<Duration>,
    /// `SESSION_ENCRYPT`: whether records are encrypted in the store.
    pub encrypt: bool,
    /// `SESSION_SERIALIZATION`: the form of new records. Both forms are read.
    pub serialization: Serialization,
    /// `SESSION_CACHE_KEY`: the key under which a session's [`Cache`](crate::Cache) is kept.
    pub cache_key: String,
    /// `SESSIONARY_PREVIOUS_URL`: where a page that stores nothing else leaves its URL.
    pub previous_url: PreviousUrl,
    /// `SESSIONARY_LOTTERY`: the odds that a request starts a sweep in the background.
    pub lottery: (u32, u32),
    /// `SESSIONARY_TRUSTED_PROXIES`: whose forwarding headers are believed.
    pub trusted_proxies: Vec<Network>,
    /// `SESSIONARY_TRUSTED_HEADERS`: which of them.
    pub trusted_headers: Vec<ForwardingHeader>,
    /// `SESSIONARY_MAX_PAYLOAD`: the most bytes in a session.
    pub max_payload: usize,
    /// `SESSIONARY_MAX_DEPTH`: the deepest nesting in a session.
    pub max_depth: usize,
    /// `SESSIONARY_MAX_COOKIE_HEADER`: the most bytes in a request's `Cookie` headers.
    pub max_cookie_header: usize,
    /// The session cookie.
    pub cookie: CookieConfig,
    /// Protection from forged requests.
    pub csrf: CsrfConfig,
    /// One session on several domains.
    pub domains: DomainsConfig,
    /// Logins and devices.
    pub users: UsersConfig,
    /// The store.
    pub store: StoreConfig,
    /// The locks' store, if the app keeps them on another server of the sessions' kind.
    lock_store: Option<Box<StoreConfig>>,
    sources: Arc<Sources>,
}

impl Config {
    /// Laravel's defaults, with `key` as the `APP_KEY`. Nothing is read from the environment.
    pub fn new(key: impl Into<Secret>) -> Self {
        let defaults = Self::read(&Env::new(".")).expect("the defaults are valid settings");
        Self { key: key.into(), ..defaults }
    }

    /// The settings of the app in `dir`: the process environment, over its `.env` file and, if it is
    /// a Laravel app, its cached configuration or `config/*.php`.
    ///
    /// No PHP is run. If a setting that sessions depend on cannot be worked out, the error names
    /// the file, the line and the variable to set.
    pub fn load(dir: impl Into<PathBuf>) -> Result<Self, ConfigError> {
        Self::read(&Env::load(dir)?)
    }

    /// The settings in `env`, and in the app's configuration if `env` was [loaded](Env::load) from
    /// a Laravel app's folder.
    pub fn read(env: &Env) -> Result<Self, ConfigError> {
        let laravel = env.laravel()?;
        let sources = Arc::new(laravel::resolve(env, laravel)?);
        if let Some(fault) = sources::fault(&sources.settings, None) {
            return Err(fault);
        }
        let config = Self::read_variables(&sources.variables(env), laravel, &sources);
        config.map_err(|error| sources.explain(error))
    }

    fn read_variables(
        env: &Env,
        laravel: Version,
        sources: &Arc<Sources>,
    ) -> Result<Self, ConfigError> {
        let store = |env: &Env, outcomes| {
            StoreConfig::read(env, laravel).map(|it| it.with_outcomes(outcomes))
        };
        let lock_store = |locks| store(&sources::overlay(env.clone(), locks), locks).map(Box::new);
        for (_, name) in secrets().filter(|(user, _)| *user == User::Everybody) {
            env.secret(name)?;
        }
        let previous_keys = env.list::<String>("APP_PREVIOUS_KEYS")?;
        let config = Self {
            key: env.get("APP_KEY").unwrap_or_default().into(),
            previous_keys: previous_keys.into_iter().map(Secret::from).collect(),
            cipher: env.parse("APP_CIPHER")?.unwrap_or_default(),
            url: env.filled("APP_URL").and_then(Origin::of_url),
            laravel,
            lifetime: minutes(env, "SESSION_LIFETIME")?.unwrap_or(Duration::from_secs(120 * 60)),
            absolute_lifetime: minutes(env, "SESSIONARY_ABSOLUTE_LIFETIME")?,
            encrypt: env.flag("SESSION_ENCRYPT")?.unwrap_or(false),
            serialization: env.parse("SESSION_SERIALIZATION")?.unwrap_or(Serialization::Php),
            cache_key: env.filled("SESSION_CACHE_KEY").unwrap_or("_cache").to_owned(),
            previous_url: PreviousUrl::read(env)?,
            lottery: odds(env, "SESSIONARY_LOTTERY")?.unwrap_or((2, 100)),
            trusted_proxies: env.list("SESSIONARY_TRUSTED_PROXIES")?,
            trusted_headers: ForwardingHeader::read(env)?,
            max_payload: env.parse("SESSIONARY_MAX_PAYLOAD")?.unwrap_or(1 << 20),
            max_depth: env.parse("SESSIONARY_MAX_DEPTH")?.unwrap_or(512),
            max_cookie_header: env.parse("SESSIONARY_MAX_COOKIE_HEADER")?.unwrap_or(64 << 10),
            cookie: CookieConfig::read(env, laravel)?,
            csrf: CsrfConfig::read(env)?,
            domains: DomainsConfig::read(env)?,
            users: UsersConfig::read(env)?,
            store: store(env, &sources.settings)?,
            lock_store: sources.locks.as_ref().map(lock_store).transpose()?,
            sources: sources.clone(),
        };
        Ok(config.with_ascii_hosts())
    }

    /// The settings with which to open the locks' store.
    pub(crate) fn for_locks(&self) -> Cow<'_, Self> {
        let Some(locks) =
            self.lock_store.as_ref().filter(|it| it.lock_driver == self.store.lock_driver)
        else {
            return Cow::Borrowed(self);
        };
        let mut config = Self { store: StoreConfig::clone(locks), ..self.clone() };
        (config.store.timeout, config.store.prepare) = (self.store.timeout, self.store.prepare);
        Cow::Owned(config)
    }

    /// Adds where a setting's value is from, if that is not the variable which `error` names.
    pub(crate) fn explain(&self, error: ConfigError) -> ConfigError {
        self.sources.explain(error)
    }

    /// Converts the Unicode hosts that go into headers. A store's is converted when it is dialled.
    pub(crate) fn with_ascii_hosts(mut self) -> Self {
        if let Some(domain) = &mut self.cookie.domain {
            *domain = hosts::ascii_host(domain).into_owned();
        }
        for url in [&mut self.users.login_url, &mut self.users.confirm_url] {
            *url = hosts::with_ascii_host(url).into_owned();
        }
        self
    }
}
