//! The drivers, each on its real server.

#[cfg(feature = "testing")]
mod broken;
mod choosing;
#[cfg(feature = "testing")]
mod conformance;
#[cfg(feature = "axum")]
#[expect(dead_code, reason = "its `main` is not run here")]
#[path = "../../../examples/custom_driver.rs"]
mod custom_driver;
#[cfg(all(feature = "sqlite", feature = "postgres", feature = "mysql"))]
pub(crate) mod database;
#[cfg(feature = "file")]
mod file;
#[cfg(any(feature = "redis", feature = "memcached", feature = "dynamodb"))]
mod key_value;
#[cfg(any(feature = "file", all(feature = "sqlite", feature = "postgres", feature = "mysql")))]
pub(crate) mod laravel;
mod memory;
#[cfg(feature = "mongodb")]
mod mongodb;

use std::time::Duration;

use sessionary::{
    Timestamp,
    config::{Config, Env},
    store::{self, AnyStore, Entry, Key, Kind, Store, StoreError, Write},
};
use sessionary_testkit::Running;

/// The settings that select `running`, with `changes` on top.
pub(crate) fn config(running: &Running, changes: &[(&str, &str)]) -> Config {
    let env = Env::new(running.dir()).with("APP_KEY", "0123456789abcdef0123456789abcdef");
    let own = running.env();
    let own = own.iter().map(|(name, value)| (&**name, &**value));
    let variables = own.chain(changes.iter().copied());
    let env = variables.fold(env, |env, (name, value)| env.with(name, value));
    Config::read(&env).unwrap()
}

/// The store of `running`, with its tables made.
pub(crate) async fn open(running: &Running, changes: &[(&str, &str)]) -> AnyStore {
    let config = config(running, changes);
    store::migrate(&config).await.unwrap();
    store::open(&config).await.unwrap()
}

/// Why the store of `running` cannot be opened with `changes`.
pub(crate) async fn refusal(running: &Running, changes: &[(&str, &str)]) -> String {
    let opened = store::open(&config(running, changes)).await;
    opened.expect_err(&format!("{changes:?} were accepted")).to_string()
}

pub(crate) async fn get(store: &impl Store, kind: Kind, name: &str) -> Option<Entry> {
    store.load(&[Key::new(kind, name)]).await.unwrap().remove(0)
}

async fn create(
    store: &impl Store,
    kind: Kind,
    name: &str,
    write: Write<'_>,
) -> Result<(), StoreError> {
    let created = store.swap(Key::new(kind, name), None, Some(write)).await?;
    assert!(created, "the name was taken");
    Ok(())
}

/// A session id for each number.
fn id(n: u64) -> String {
    format!("id{n:038}")
}

fn in_seconds(seconds: u64) -> Timestamp {
    Timestamp::now() + Duration::from_secs(seconds)
}

fn ago(seconds: u64) -> Timestamp {
    Timestamp::now() - Duration::from_secs(seconds)
}
