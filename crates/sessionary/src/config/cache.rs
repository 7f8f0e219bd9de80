//! The settings that the drivers in Laravel's cache stores share.

use super::{ConfigError, Env};

/// A key prefix. Once the variable is there, even empty or `null`, Laravel's default is out.
pub(super) fn prefix(env: &Env, name: &str, default: impl Fn(&str) -> String) -> String {
    let set = |name| env.contains(name).then(|| env.get(name).unwrap_or_default());
    set(name).map_or_else(|| default(set("APP_NAME").unwrap_or("laravel")), str::to_owned)
}

/// The driver that really keeps the sessions: `SESSION_STORE` can point a driver that is built on
/// Laravel's cache at another cache store.
pub(super) fn backing<'a>(driver: &'a str, store: Option<&'a str>) -> Result<&'a str, ConfigError> {
    match (driver, store) {
        ("apc" | "memcached" | "dynamodb", Some(store @ ("redis" | "memcached" | "dynamodb"))) => {
            Ok(store)
        }
        ("apc" | "memcached" | "dynamodb" | "redis", Some(store)) if store != driver => {
            Err(ConfigError::new(
                "SESSION_STORE",
                format!(
                    "the {driver} driver cannot use the cache store {store:?}; remove this setting, \
                     and put that store's values in the variables of the stock `{driver}` store"
                ),
            ))
        }
        _ => Ok(driver),
    }
}
