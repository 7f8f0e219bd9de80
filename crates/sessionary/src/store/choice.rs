//! What the drivers need to know of how one of them was chosen.

use crate::config::Config;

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

/// The cache store that keeps locks. One that excludes nothing across processes counts as none, and so
/// does Laravel's default `database` in an app whose database is MongoDB.
pub(super) fn lock_driver(config: &Config) -> Option<&str> {
    let is_mongodb = || config.for_locks().store.database.connection == "mongodb";
    let driver =
        config.store.lock_driver.as_deref().filter(|it| *it != "database" || !is_mongodb());
    driver.filter(|driver| !matches!(*driver, "array" | "apc" | "memory" | "null" | "octane"))
}

pub(super) fn not_built(driver: &str, feature: &str) -> String {
    format!("the {driver} driver is not in this build; turn on the Cargo feature {feature}")
}
