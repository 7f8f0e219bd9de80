//! The contract, and servers that stop, freeze, or lose an answer.

use std::{
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::SeqCst},
    },
    time::Duration,
};

use sessionary::store::{Store, StoreError, Write};
use sessionary_testkit::Backend;
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::{TcpListener, TcpStream},
    time::timeout,
};

use super::{ID, PATIENT, SESSION, eventually, get, in_an_hour, on, open, put, refusal, value};

#[cfg(feature = "testing")]
async fn the_contract_is_met(backend: Backend) {
    let running = backend.start();
    sessionary::testing::conformance::run(&open(&running, &[PATIENT]).await).await;
}
#[cfg(feature = "testing")]
on!(the_contract_is_met:
    "redis" redis_8 Redis8, "redis" valkey Valkey,
    "redis" redis Redis, "redis" cluster RedisCluster, "redis" sentinel RedisSentinel,
    "memcached" memcached Memcached, "memcached" memcached_pool MemcachedPool,
    "dynamodb" dynamodb DynamoDb);

async fn service_resumes_after_a_freeze_and_a_stop(backend: Backend) {
    let mut running = backend.dedicated();
    let store = open(&running, &[]).await;
    let works = async || put(&store, SESSION, b"kept").await.is_ok();
    eventually("a first write", works).await;

    running.freeze();
    let frozen = timeout(Duration::from_millis(300), get(&store, SESSION)).await;
    assert!(!matches!(frozen, Ok(Ok(_))));
    running.thaw();
    eventually("service after the freeze", works).await;

    running.kill();
    let error = get(&store, SESSION).await.unwrap_err();
    assert!(matches!(error, StoreError::Unavailable(_)), "{error}");
    assert!(!format!("{error} {error:?}").contains(ID));
    let setting = refusal(&running, &[]).await.setting().to_owned();
    assert!(error.to_string().contains(&setting), "{error}");
    assert!(!running.var(&setting).is_empty());

    running.restart();
    eventually("a read after the restart", async || get(&store, SESSION).await.is_ok()).await;
    if running.var("SESSION_DRIVER") != "memcached" {
        assert_eq!(value(&store, SESSION).await, b"kept");
    }
    eventually("a write after the restart", works).await;
}
on!(service_resumes_after_a_freeze_and_a_stop:
    "redis" redis Redis, "redis" cluster RedisCluster, "redis" sentinel RedisSentinel,
    "memcached" memcached Memcached, "memcached" memcached_pool MemcachedPool,
    "dynamodb" dynamodb DynamoDb);

const FATEFUL: &[u8] = b"the-answer-to-this-is-lost";

async fn a_write_whose_answer_is_lost_is_not_sent_again(backend: Backend) {
    let running = backend.start();
    let variables = running.env();
    let (setting, address) = variables
        .iter()
        .find(|(name, _)| name.ends_with("_PORT") || name.ends_with("_ENDPOINT"))
        .unwrap();
    let port = address.rsplit(':').next().unwrap();
    let (proxy, sent) = lossy_proxy(port.parse().unwrap()).await;
    let address = address.replace(port, &proxy.to_string());
    let store = open(&running, &[PATIENT, (setting, &address)]).await;

    // The second has a new Redis learn the script, or the lost answer would be that it lacks it.
    for value in [b"first!", b"before"] {
        put(&store, SESSION, value).await.unwrap();
    }
    let before = get(&store, SESSION).await.unwrap();
    let swapped =
        store.swap(SESSION, before.as_ref(), Some(Write::new(FATEFUL, in_an_hour()))).await;
    assert!(matches!(swapped, Err(StoreError::Unavailable(_))), "{swapped:?}");
    assert_eq!(value(&store, SESSION).await, FATEFUL);
    assert_eq!(sent.load(SeqCst), 1);
}
on!(a_write_whose_answer_is_lost_is_not_sent_again:
    "redis" redis Redis, "memcached" memcached Memcached, "dynamodb" dynamodb DynamoDb);

/// Relays to `port`, but hangs up in place of the answer to [`FATEFUL`]. Counts how often that is.
async fn lossy_proxy(port: u16) -> (u16, Arc<AtomicUsize>) {
    async fn relay(
        mut client: TcpStream,
        port: u16,
        sent: Arc<AtomicUsize>,
    ) -> std::io::Result<()> {
        let mut server = TcpStream::connect(("127.0.0.1", port)).await?;
        let (mut asked, mut answer) = (Vec::new(), Vec::new());
        let mut relayed = 0;
        loop {
            let read = tokio::select! {
                read = client.read_buf(&mut asked) => read?,
                read = server.read_buf(&mut answer) => read?,
            };
            let is_fateful = asked.windows(FATEFUL.len()).any(|part| part == FATEFUL);
            if read == 0 || (is_fateful && !answer.is_empty()) {
                sent.fetch_add(is_fateful.into(), SeqCst);
                return Ok(());
            }
            server.write_all(&asked[relayed..]).await?;
            relayed = asked.len();
            client.write_all(&std::mem::take(&mut answer)).await?;
        }
    }

    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let proxy = (listener.local_addr().unwrap().port(), Arc::default());
    let sent = Arc::clone(&proxy.1);
    tokio::spawn(async move {
        while let Ok((client, _)) = listener.accept().await {
            tokio::spawn(relay(client, port, Arc::clone(&sent)));
        }
    });
    proxy
}
