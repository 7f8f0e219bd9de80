//! Stores as they are hosted: full, pooled, limited, read-only, and behind TLS or a proxy.

mod connections;
mod deleted_users;
mod full;
mod options;
mod proxies;
mod read_only;
mod tls;
mod trips;

use std::sync::Arc;

use sessionary::store::{AnyStore, Key, Kind, Store, StoreError, Write};
use sessionary_testkit::Running;
use tokio::net::{TcpListener, TcpStream};

use crate::harness::PATIENCE;

/// Long enough that a busy machine does not look like an outage.
const PATIENT: (&str, &str) = ("SESSIONARY_STORE_TIMEOUT", "60");

/// The port of the store's one server.
fn port(running: &Running) -> u16 {
    running.var(port_setting(running)).parse().unwrap()
}

fn port_setting(running: &Running) -> &'static str {
    match running.var("SESSION_DRIVER") {
        "redis" => "REDIS_PORT",
        "memcached" => "MEMCACHED_PORT",
        _ => "DB_PORT",
    }
}

/// Adds one to the number under `name`, which nobody else writes to, and returns the sum.
async fn count(store: &AnyStore, name: &str) -> Result<u8, StoreError> {
    let key = Key::new(Kind::Session, name);
    let old = store.load(&[key]).await?.remove(0);
    let sum = [old.as_ref().map_or(0, |old| old.value[0]) + 1];
    let until = sessionary::Timestamp::now() + PATIENCE * 5;
    assert!(store.swap(key, old.as_ref(), Some(Write::new(&sum, until))).await?);
    Ok(sum[0])
}

/// Sixty callers count to three at once, each under a name of its own.
async fn crowd(stores: &[AnyStore]) {
    let callers = (0..60).zip(stores.iter().cycle()).map(async |(n, store)| {
        for expected in 1..=3 {
            assert_eq!(count(store, &format!("caller{n}")).await.unwrap(), expected);
        }
    });
    futures_util::future::join_all(callers).await;
}

/// What `doctor` would say, a line for each finding.
async fn findings(store: &AnyStore) -> String {
    store.findings().await.iter().map(|finding| format!("{finding}\n")).collect()
}

/// Listens on a new port, and gives `carry` each client with a connection to the store.
async fn relay<F: Future<Output: Send> + Send + 'static>(
    running: &Running,
    carry: impl Fn(TcpStream, TcpStream) -> F + Send + Sync + 'static,
) -> String {
    let (listener, port) = (TcpListener::bind("127.0.0.1:0").await.unwrap(), port(running));
    let (own, carry) = (listener.local_addr().unwrap().port(), Arc::new(carry));
    tokio::spawn(async move {
        while let Ok((client, _)) = listener.accept().await {
            let server = TcpStream::connect(("127.0.0.1", port)).await.unwrap();
            for stream in [&client, &server] {
                stream.set_nodelay(true).unwrap();
            }
            tokio::spawn(carry(client, server));
        }
    });
    own.to_string()
}
