//! What the drivers that live in one of Laravel's cache stores have in common.

#[cfg(any(feature = "redis", feature = "memcached"))]
pub(super) mod expand;
mod failure;
mod keys;

pub(super) use failure::Failure;
pub(super) use keys::{Keys, cache_prefix};

/// Stands for "no expiry", and keeps every lifetime within what a server can count.
const CENTURY: std::time::Duration = std::time::Duration::from_secs(100 * 365 * 24 * 3600);

/// The expiry of an entry that someone stored without one.
pub(super) fn never() -> crate::Timestamp {
    crate::Timestamp::now() + CENTURY
}
