//! Settings: [`Config`] is plain data, and [`Env`] reads a Laravel app's `.env` into it.

mod app;
mod cache;
mod database;
mod dotenv;
mod dynamodb;
mod env;
mod error;
mod file;
mod memcached;
mod memory;
mod redis;
mod secret;
mod stores;

use std::time::Duration;

pub use database::DatabaseConfig;
pub use dynamodb::DynamoDbConfig;
pub use env::Env;
pub use error::ConfigError;
pub use file::FileConfig;
pub use memcached::{MemcachedConfig, MemcachedServer};
pub use memory::MemoryConfig;
pub use redis::{RedisCompression, RedisConfig, RedisSerializer};
pub use secret::Secret;
use sessionary_wire::Version;
pub use stores::StoreConfig;

/// Every setting.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Config {
    /// `LARAVEL_VERSION`.
    pub laravel: Version,
    /// `SESSION_LIFETIME`.
    pub lifetime: Duration,
    /// `SESSIONARY_MAX_PAYLOAD`.
    pub max_payload: usize,
    /// The store.
    pub store: StoreConfig,
}

impl Config {
    /// Reads the settings from `env`.
    pub fn read(env: &Env) -> Result<Self, ConfigError> {
        let laravel = env.parse("LARAVEL_VERSION")?.unwrap_or(Version::NEWEST);
        Ok(Self {
            laravel,
            lifetime: Duration::from_secs(60 * env.parse("SESSION_LIFETIME")?.unwrap_or(120)),
            max_payload: 1 << 20,
            store: StoreConfig::read(env, laravel)?,
        })
    }
}
