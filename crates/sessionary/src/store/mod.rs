//! Where sessions are kept: the [`Store`] contract, and the drivers that meet it.

#[cfg(any(feature = "redis", feature = "memcached", feature = "dynamodb", feature = "mongodb"))]
#[cfg_attr(
    not(any(feature = "redis", feature = "memcached", feature = "dynamodb")),
    expect(dead_code, unused_imports, reason = "MongoDB shares only its errors")
)]
mod cache;
mod choice;
mod contract;
#[cfg(any(feature = "sqlite", feature = "postgres", feature = "mysql"))]
mod database;
#[cfg(feature = "dynamodb")]
mod dynamodb;
mod erased;
mod error;
#[cfg(feature = "file")]
mod file;
mod finding;
#[cfg(any(feature = "sqlite", feature = "redis", feature = "postgres", feature = "mysql"))]
mod gather;
#[cfg(feature = "memcached")]
mod memcached;
mod memory;
#[cfg(feature = "mongodb")]
mod mongodb;
#[cfg(any(feature = "redis", feature = "postgres"))]
mod net;
mod null;
mod open;
#[cfg(any(feature = "sqlite", feature = "redis", feature = "postgres", feature = "mysql"))]
mod options;
#[cfg(any(feature = "file", feature = "sqlite"))]
mod owner;
#[cfg(any(feature = "sqlite", feature = "postgres", feature = "mysql", feature = "memcached"))]
mod places;
mod probe;
#[cfg(feature = "redis")]
mod redis;
#[cfg(any(feature = "redis", feature = "postgres", feature = "mysql"))]
mod tls;

#[cfg(feature = "_fuzzing")]
#[doc(hidden)]
pub use self::{
    memcached::fuzz_memcached,
    redis::{fuzz_redis, fuzz_resp},
};
pub use contract::{Client, Entry, Key, Kind, Page, Store, Write};
#[cfg(any(feature = "sqlite", feature = "postgres", feature = "mysql"))]
pub use database::DatabaseStore;
pub use erased::AnyStore;
pub(crate) use erased::Call;
pub use error::StoreError;
pub use finding::Finding;
pub use memory::MemoryStore;
pub(crate) use null::NullStore;
pub(crate) use open::open_locks;
pub use open::{create_indexes, migrate, migration_sql, open, path, redis_prefix_of};
pub use probe::probe;
