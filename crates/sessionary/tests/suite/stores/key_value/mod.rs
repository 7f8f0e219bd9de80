//! Redis, memcached and DynamoDB.

#[cfg(feature = "dynamodb")]
mod dynamodb;
#[cfg(all(feature = "dynamodb", feature = "axum"))]
mod dynamodb_service;
mod faults;
#[cfg(feature = "memcached")]
mod memcached;
#[cfg(feature = "redis")]
mod redis;
#[cfg(feature = "redis")]
mod redis_batches;
#[cfg(feature = "redis")]
mod redis_layout;
#[cfg(feature = "redis")]
mod redis_topology;
mod settings;
mod vectors;

use std::time::Duration;

use sessionary::{
    Timestamp,
    config::ConfigError,
    store::{self, AnyStore, Entry, Key, Kind, Store, StoreError, Write},
};
use sessionary_testkit::Running;

use super::{config, open};

const ID: &str = "SessionaryTestId0123456789abcdefghijklmn";
const SESSION: Key<'_> = Key::new(Kind::Session, ID);

/// Long enough that a busy machine does not look like an outage.
const PATIENT: (&str, &str) = ("SESSIONARY_STORE_TIMEOUT", "60");

fn in_an_hour() -> Timestamp {
    Timestamp::now() + Duration::from_secs(3600)
}

#[cfg(any(feature = "redis", feature = "memcached"))]
fn ids(count: usize) -> Vec<String> {
    (0..count).map(|n| format!("Id{n:038}")).collect()
}

async fn get(store: &AnyStore, key: Key<'_>) -> Result<Option<Entry>, StoreError> {
    Ok(store.load(&[key]).await?.remove(0))
}

async fn value(store: &AnyStore, key: Key<'_>) -> Vec<u8> {
    get(store, key).await.unwrap().expect("an entry").value.into()
}

async fn put(store: &AnyStore, key: Key<'_>, value: &[u8]) -> Result<(), StoreError> {
    let write = Some(Write::new(value, in_an_hour()));
    while !store.swap(key, get(store, key).await?.as_ref(), write).await? {}
    Ok(())
}

async fn scan(store: &AnyStore, kind: Kind) -> Vec<String> {
    let (mut names, mut cursor) = (Vec::new(), None);
    loop {
        let page = store.scan(kind, cursor.as_deref()).await.unwrap();
        names.extend(page.names);
        cursor = page.cursor;
        if cursor.is_none() {
            names.sort();
            names.dedup();
            return names;
        }
    }
}

/// Why the store cannot be opened with `changes`.
async fn refusal(running: &Running, changes: &[(&str, &str)]) -> ConfigError {
    store::open(&config(running, changes)).await.expect_err("a refusal")
}

async fn eventually(what: &str, done: impl AsyncFn() -> bool) {
    let wait = async {
        while !done().await {
            tokio::time::sleep(Duration::from_millis(50)).await;
        }
    };
    tokio::time::timeout(Duration::from_secs(60), wait).await.expect(what);
}

/// Runs PHP with `arguments` in `$argv`, and returns what it printed.
#[cfg(any(feature = "redis", feature = "memcached"))]
fn php(code: &str, arguments: &[&str]) -> String {
    use sessionary_testkit::{output, program};
    output(program("php", "php-cli").args(["-r", code, "--"]).args(arguments))
}

/// Printable text that compresses, with repeats both near and far apart.
#[cfg(any(feature = "redis", feature = "memcached"))]
fn prose(length: usize) -> Vec<u8> {
    let lines = (0_u32..).map(|n| {
        format!(
            "{:x}{};",
            (n % 900).wrapping_mul(0x9e37_79b1),
            "-".repeat(match n % 97 {
                0 => 700,
                n => n as usize % 11,
            })
        )
    });
    lines.flat_map(String::into_bytes).take(length).collect()
}

/// A test for each backend that this build has, of a function that takes a [`Backend`].
///
/// [`Backend`]: sessionary_testkit::Backend
macro_rules! on {
    ($check:ident: $($feature:literal $name:ident $backend:ident),+) => {
        mod $check {$(
            #[cfg(feature = $feature)]
            #[tokio::test(flavor = "multi_thread")]
            async fn $name() {
                super::$check(sessionary_testkit::Backend::$backend).await;
            }
        )+}
    };
}
use on;
