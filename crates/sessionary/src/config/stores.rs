//! Which store keeps the sessions, and how to reach it.

use std::{collections::BTreeSet, time::Duration};

use sessionary_wire::{Version, names};

use super::{
    ConfigError, DatabaseConfig, DynamoDbConfig, Env, FileConfig, MemcachedConfig, MemoryConfig,
    MongoDbConfig, RedisConfig, cache,
    secret_files::{User, secrets},
    sources::{self, LOCK_DATABASE, Outcomes},
};

/// Which store keeps the sessions, and how to reach it. Only the settings of the drivers in use
/// matter.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct StoreConfig {
    /// `SESSION_DRIVER`: a built-in driver, or one that the app registered. Where that is
    /// `sessionary`, as in a Laravel app with the PHP package, it is `SESSIONARY_DRIVER`.
    pub driver: String,
    /// `CACHE_STORE` or `CACHE_DRIVER`: the driver that keeps the locks of blocking routes. With
    /// `None`, the session's own.
    pub lock_driver: Option<String>,
    /// `SESSION_STORE`: the cache store that the `apc`, `memcached` or `dynamodb` driver uses in
    /// place of its own.
    pub session_store: Option<String>,
    /// `CACHE_PREFIX`, without the colon that Laravel 10 and older add.
    pub cache_prefix: String,
    /// `SESSIONARY_STORE_TIMEOUT`: how long one call may take before the request gets 503.
    pub timeout: Duration,
    /// Whether opening the store creates its file or folders, requires the table of marks, and tries
    /// a write. A tool that only looks turns it off, and so can read a replica, or a store that only
    /// Laravel has used.
    pub prepare: bool,
    /// Settings of the `database` driver.
    pub database: DatabaseConfig,
    /// Settings of the `file` driver.
    pub file: FileConfig,
    /// Settings of the `memory` driver.
    pub memory: MemoryConfig,
    /// Settings of the `redis` driver.
    pub redis: RedisConfig,
    /// Settings of the `memcached` driver.
    pub memcached: MemcachedConfig,
    /// Settings of the `dynamodb` driver.
    pub dynamodb: DynamoDbConfig,
    /// Settings of the `mongodb` driver.
    pub mongodb: MongoDbConfig,
    faults: Faults,
}

/// What is wrong with each driver's settings. An app's `.env` describes services that we may never
/// use, so a fault is reported only when its driver is opened.
#[derive(Clone, Debug, Default)]
struct Faults(Vec<(&'static str, ConfigError)>);

impl Faults {
    fn of_secret_files(env: &Env) -> Self {
        let is_mongodb = env.get("DB_CONNECTION") == Some("mongodb");
        let fault = |(user, name)| match user {
            User::Driver("database") if is_mongodb => Some(("mongodb", env.secret(name).err()?)),
            User::Driver(driver) => Some((driver, env.secret(name).err()?)),
            User::Everybody | User::Gateway => None,
        };
        Self(secrets().filter_map(fault).collect())
    }

    fn defer<T: Default>(&mut self, driver: &'static str, read: Result<T, ConfigError>) -> T {
        read.unwrap_or_else(|fault| {
            self.0.push((driver, fault));
            T::default()
        })
    }
}

impl StoreConfig {
    pub(crate) fn read(env: &Env, laravel: Version) -> Result<Self, ConfigError> {
        let default = if laravel.at_least(11, 0) { "database" } else { "file" };
        let seconds = env.parse::<f64>("SESSIONARY_STORE_TIMEOUT")?.unwrap_or(2.0);
        let timeout =
            Duration::try_from_secs_f64(seconds).ok().filter(|timeout| !timeout.is_zero());
        let mut faults = Faults::of_secret_files(env);
        Ok(Self {
            driver: match env.get("SESSION_DRIVER") {
                None if env.contains("SESSION_DRIVER") => "null",
                Some("sessionary") => env.filled("SESSIONARY_DRIVER").ok_or_else(|| {
                    ConfigError::new(
                        "SESSIONARY_DRIVER",
                        "SESSION_DRIVER=sessionary only says that the app uses the gateway; set this to the driver that keeps the sessions, such as redis",
                    )
                })?,
                driver => driver.unwrap_or(default),
            }
            .to_owned(),
            lock_driver: env
                .filled("CACHE_STORE")
                .or(env.filled("CACHE_DRIVER"))
                .map(str::to_owned),
            session_store: env.filled("SESSION_STORE").map(str::to_owned),
            cache_prefix: cache::prefix(env, "CACHE_PREFIX", |app| {
                names::cache_prefix(laravel, app)
            }),
            timeout: timeout.ok_or_else(|| {
                ConfigError::new(
                    "SESSIONARY_STORE_TIMEOUT",
                    "expected a number of seconds above 0",
                )
            })?,
            prepare: true,
            database: faults.defer("database", DatabaseConfig::read(env, laravel)),
            file: FileConfig::read(env),
            memory: faults.defer("memory", MemoryConfig::read(env)),
            redis: faults.defer("redis", RedisConfig::read(env, laravel)),
            memcached: faults.defer("memcached", MemcachedConfig::read(env)),
            dynamodb: faults.defer("dynamodb", DynamoDbConfig::read(env)),
            mongodb: MongoDbConfig::read(env),
            faults,
        })
    }

    /// Adds what the app's configuration says that no variable can: the locks' database in Redis,
    /// and the settings that could not be worked out.
    pub(super) fn with_outcomes(mut self, outcomes: &Outcomes) -> Self {
        let number = outcomes.get(LOCK_DATABASE).and_then(|it| it.given.text()?.parse().ok());
        self.redis.lock_database = number.unwrap_or(self.redis.lock_database);
        let drivers: BTreeSet<_> = outcomes.values().filter_map(|it| it.driver).collect();
        let fault = |driver| Some((driver, sources::fault(outcomes, Some(driver))?));
        self.faults.0.splice(..0, drivers.into_iter().filter_map(fault));
        self
    }

    /// The driver that keeps the sessions, once `SESSION_STORE` has had its say.
    pub(crate) fn backing_driver(&self) -> Result<&str, ConfigError> {
        cache::backing(&self.driver, self.session_store.as_deref())
    }

    /// Fails if the settings of `driver` could not be read.
    pub(crate) fn check(&self, driver: &str) -> Result<(), ConfigError> {
        let fault = self.faults.0.iter().find(|(name, _)| *name == driver);
        fault.map_or(Ok(()), |(_, fault)| Err(fault.clone()))
    }
}
