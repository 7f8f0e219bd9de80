//! From a driver's name to a store that is ready for use.

use std::{borrow::Cow, path::PathBuf, pin::Pin};

#[cfg(any(feature = "sqlite", feature = "postgres", feature = "mysql"))]
use super::database as tables;
use super::{
    AnyStore, MemoryStore, NullStore,
    choice::{Purpose, lock_driver, not_built},
    probe,
};
use crate::{
    SessionId,
    config::{Config, ConfigError},
};

/// Connects to the store that `SESSION_DRIVER` names, and [probes](super::probe()) it unless
/// [`prepare`](crate::config::StoreConfig::prepare) is off.
///
/// The `cookie` and `null` drivers keep nothing on the server, so their store is always empty.
///
/// ```
/// # use sessionary::{config::{Config, Env}, store};
/// # #[tokio::main] async fn main() -> Result<(), Box<dyn std::error::Error>> {
/// # let env = Env::new(".").with("APP_KEY", "0123456789abcdef0123456789abcdef");
/// let config = Config::read(&env.with("SESSION_DRIVER", "memory"))?;
/// let store = store::open(&config).await?;
/// # Ok(()) }
/// ```
pub async fn open(config: &Config) -> Result<AnyStore, ConfigError> {
    match config.store.backing_driver()? {
        "memory" | "array" | "apc" => {
            config.store.check("memory")?;
            let store = MemoryStore::with_limit(config.store.memory.limit);
            Ok(AnyStore::new(store))
        }
        "cookie" | "null" => Ok(AnyStore::new(NullStore)),
        driver => open_shared(driver, Purpose::Sessions, config).await,
    }
}

/// Connects to the store that keeps the locks of blocking routes, unless the session store does.
pub(crate) async fn open_locks(config: &Config) -> Result<Option<AnyStore>, ConfigError> {
    let is_apart = matches!(config.for_locks(), Cow::Owned(_));
    let config = &*config.for_locks();
    match lock_driver(config) {
        None => Ok(None),
        // Locks in a database or in Redis can be on another connection than sessions.
        Some(driver)
            if !is_apart
                && driver == config.store.backing_driver()?
                && !matches!(driver, "database" | "redis") =>
        {
            Ok(None)
        }
        Some(driver) => open_shared(driver, Purpose::Locks, config).await.map(Some),
    }
}

/// Creates the tables that are missing, and returns their names. A table that exists is never
/// altered, and a driver other than `database` needs none. It [creates indexes](create_indexes) too.
pub async fn migrate(config: &Config) -> Result<Vec<String>, ConfigError> {
    create_indexes(config).await?;
    tables::migrate(config).await
}

/// Creates the indexes that MongoDB's collections lack, and returns each as `collection.field`.
/// Other stores need none.
pub async fn create_indexes(config: &Config) -> Result<Vec<String>, ConfigError> {
    match (config.store.driver.as_str(), lock_driver(config)) {
        #[cfg(feature = "mongodb")]
        ("mongodb", _) => super::mongodb::create_indexes(config, Purpose::Sessions).await,
        #[cfg(feature = "mongodb")]
        (_, Some("mongodb")) => {
            super::mongodb::create_indexes(&config.for_locks(), Purpose::Locks).await
        }
        #[cfg(not(feature = "mongodb"))]
        ("mongodb", _) => Err(missing_driver("mongodb", Purpose::Sessions)),
        _ => Ok(Vec::new()),
    }
}

/// The SQL that creates every table in use, for people who run their own migrations. It connects
/// to nothing, and is empty when no database is in use.
pub fn migration_sql(config: &Config) -> Result<String, ConfigError> {
    tables::migration_sql(config)
}

/// The SQLite file or the folder that holds the sessions, whether or not it exists yet. Other
/// stores have none.
pub fn path(config: &Config) -> Result<Option<PathBuf>, ConfigError> {
    match config.store.driver.as_str() {
        "file" => config.store.check("file").map(|()| Some(config.store.file.sessions.clone())),
        "database" => tables::path(config),
        _ => Ok(None),
    }
}

/// What stands before `id` in the key of its record, if the configured Redis database has one
/// under any prefix. It goes through every key, so it is for finding a wrong setting.
#[cfg_attr(not(feature = "redis"), expect(unused_variables))]
pub async fn redis_prefix_of(
    config: &Config,
    id: SessionId,
) -> Result<Option<String>, ConfigError> {
    config.store.check("redis")?;
    #[cfg(feature = "redis")]
    return super::redis::prefix_of(config, id).await;
    #[cfg(not(feature = "redis"))]
    Err(missing_driver("redis", Purpose::Sessions))
}

#[cfg(not(any(feature = "sqlite", feature = "postgres", feature = "mysql")))]
mod tables {
    use super::{Config, ConfigError, PathBuf, Purpose, missing_driver};

    pub(super) fn path(config: &Config) -> Result<Option<PathBuf>, ConfigError> {
        migration_sql(config).map(|_| None)
    }

    pub(super) async fn migrate(config: &Config) -> Result<Vec<String>, ConfigError> {
        migration_sql(config).map(|_| Vec::new())
    }

    pub(super) fn migration_sql(config: &Config) -> Result<String, ConfigError> {
        match config.store.driver.as_str() {
            "database" => Err(missing_driver("database", Purpose::Sessions)),
            _ => Ok(String::new()),
        }
    }
}

/// Opens a store that other processes can reach. The future's type is hidden, for the drivers' own
/// nest so deep that a caller's could pass rustc's recursion limit.
fn open_shared<'a>(
    driver: &'a str,
    purpose: Purpose,
    config: &'a Config,
) -> Pin<Box<dyn Future<Output = Result<AnyStore, ConfigError>> + Send + 'a>> {
    Box::pin(async move {
        let store = open_driver(driver, purpose, config).await?;
        probe::at_start(&store, config, purpose).await.map(|()| store)
    })
}

async fn open_driver(
    driver: &str,
    purpose: Purpose,
    config: &Config,
) -> Result<AnyStore, ConfigError> {
    config.store.check(driver)?;
    match driver {
        // SQL and file drivers
        #[cfg(any(feature = "sqlite", feature = "postgres", feature = "mysql"))]
        "database" => super::DatabaseStore::open(config, purpose).await.map(AnyStore::new),
        #[cfg(feature = "file")]
        "file" => super::file::FileStore::open(config, purpose).await.map(AnyStore::new),

        // Redis, memcached and DynamoDB drivers
        #[cfg(feature = "redis")]
        "redis" => super::redis::RedisStore::open(config, purpose).await.map(AnyStore::new),
        #[cfg(feature = "memcached")]
        "memcached" => super::memcached::MemcachedStore::open(config).await.map(AnyStore::new),
        #[cfg(feature = "dynamodb")]
        "dynamodb" => super::dynamodb::DynamoDbStore::open(config).await.map(AnyStore::new),

        #[cfg(feature = "mongodb")]
        "mongodb" => super::mongodb::MongoDbStore::open(config, purpose).await.map(AnyStore::new),
        _ => Err(missing_driver(driver, purpose)),
    }
}

fn missing_driver(driver: &str, purpose: Purpose) -> ConfigError {
    const SHARED: &str = "file, database, redis, memcached, dynamodb, mongodb";
    let problem = match (driver, purpose) {
        ("database", _) => not_built(driver, "`sqlite`, `postgres` or `mysql`"),
        ("file" | "redis" | "memcached" | "dynamodb" | "mongodb", _) => {
            not_built(driver, &format!("`{driver}`"))
        }
        (_, Purpose::Sessions) => format!(
            "there is no driver {driver:?}; use one of {SHARED}, memory, array, apc, cookie or \
             null, or register your own under that name"
        ),
        (_, Purpose::Locks) => {
            format!("the cache store {driver:?} cannot keep locks; use one of {SHARED} or array")
        }
    };
    ConfigError::new(purpose.setting(), problem)
}
