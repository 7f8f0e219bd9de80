//! From a driver's name to a store that is ready for use.

use super::{AnyStore, MemoryStore, NullStore};
use crate::config::{Config, ConfigError};

/// Connects to the store that `SESSION_DRIVER` names, and checks that it can be used.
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
    match config.store.driver.as_str() {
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
#[allow(dead_code)]
pub(crate) async fn open_locks(config: &Config) -> Result<Option<AnyStore>, ConfigError> {
    match config.store.lock_driver.as_deref() {
        // These caches exclude nothing across processes, and the session store may.
        None | Some("array" | "apc" | "memory" | "null" | "octane") => Ok(None),
        Some(driver) if driver == config.store.driver => Ok(None),
        Some(driver) => open_shared(driver, Purpose::Locks, config).await.map(Some),
    }
}

/// Creates the tables that are missing, and returns their names. A table that exists is never
/// altered, and a driver other than `database` needs none.
pub async fn migrate(config: &Config) -> Result<Vec<String>, ConfigError> {
    let _ = config;
    Ok(Vec::new())
}

/// The SQL that creates every table in use, for people who run their own migrations. It connects
/// to nothing, and is empty when no database is in use.
pub fn migration_sql(config: &Config) -> Result<String, ConfigError> {
    let _ = config;
    Ok(String::new())
}

/// What a store is opened for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Purpose {
    /// Every kind of key.
    Sessions,
    /// Only [`Kind::Lock`](super::Kind::Lock), as Laravel's cache store.
    Locks,
}

impl Purpose {
    /// The variable that chose the driver.
    pub(crate) fn setting(self) -> &'static str {
        match self {
            Self::Sessions => "SESSION_DRIVER",
            Self::Locks => "CACHE_STORE",
        }
    }
}

/// Opens a store that other processes can reach.
async fn open_shared(
    driver: &str,
    purpose: Purpose,
    config: &Config,
) -> Result<AnyStore, ConfigError> {
    config.store.check(driver)?;
    match driver {
        // SQL and file drivers

        // Redis, memcached and DynamoDB drivers
        _ => Err(missing_driver(driver, purpose)),
    }
}

fn missing_driver(driver: &str, purpose: Purpose) -> ConfigError {
    const SHARED: &str = "file, database, redis, memcached, dynamodb";
    let problem = match (driver, purpose) {
        ("database", _) => not_built(driver, "`sqlite`, `postgres` or `mysql`"),
        ("file" | "redis" | "memcached" | "dynamodb", _) => {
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

pub(super) fn not_built(driver: &str, feature: &str) -> String {
    format!("the {driver} driver is not in this build; turn on the Cargo feature {feature}")
}
