//! How often the app speaks to its store, counted on the wire.

use std::{
    io,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::SeqCst},
    },
    time::Duration,
};

use futures_util::future::join_all;
use sessionary::{
    Timestamp,
    store::{AnyStore, Entry, Key, Kind, Store, Write},
};
use sessionary_testkit::{Backend, Running};
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
};

use super::{PATIENT, port_setting, relay};
use crate::{harness::on_backends, stores::open};

/// A store behind a relay that counts round trips.
struct Counted {
    store: AnyStore,
    trips: Arc<AtomicUsize>,
    _running: Running,
}

impl Counted {
    async fn open(backend: Backend) -> Self {
        let (running, trips) = (backend.start(), Arc::<AtomicUsize>::default());
        let count = Arc::clone(&trips);
        let port = relay(&running, move |app, server| carry(app, server, Arc::clone(&count))).await;
        let store = open(&running, &[PATIENT, (port_setting(&running), &port)]).await;
        Self { store, trips, _running: running }
    }

    /// The fewest trips that `calls` take. A statement is prepared once, and a connection is checked
    /// after a pause, which a busy machine can cause at any time.
    async fn trips(&self, calls: impl AsyncFn(&AnyStore)) -> usize {
        let mut fewest = usize::MAX;
        for _ in 0..4 {
            self.trips.store(0, SeqCst);
            calls(&self.store).await;
            fewest = fewest.min(self.trips.load(SeqCst));
        }
        fewest
    }
}

/// A round trip begins when the app speaks after an answer.
async fn carry(
    mut app: TcpStream,
    mut server: TcpStream,
    trips: Arc<AtomicUsize>,
) -> io::Result<()> {
    let (mut asked, mut answered, mut was_answered) = (Vec::new(), Vec::new(), true);
    loop {
        let read = tokio::select! {
            read = app.read_buf(&mut asked) => read?,
            read = server.read_buf(&mut answered) => read?,
        };
        if read == 0 {
            return Ok(());
        }
        trips.fetch_add((was_answered && !asked.is_empty()).into(), SeqCst);
        was_answered = asked.is_empty();
        server.write_all(&asked).await?;
        app.write_all(&answered).await?;
        asked.clear();
        answered.clear();
        asked.reserve(1 << 16);
    }
}

fn in_minutes(minutes: u64) -> Timestamp {
    Timestamp::now() + Duration::from_secs(60 * minutes)
}

/// As a request does it, with the retired mark.
async fn load(store: &AnyStore, name: &str) -> Option<Entry> {
    let keys = [Key::new(Kind::Session, name), Key::new(Kind::Mark, name)];
    let [record, mark] = store.load(&keys).await.unwrap().try_into().unwrap();
    assert!(mark.is_none());
    record
}

async fn rewrite(store: &AnyStore, name: &str) {
    let (old, new) = (load(store, name).await, Write::new(name.as_bytes(), in_minutes(5)));
    assert!(store.swap(Key::new(Kind::Session, name), old.as_ref(), Some(new)).await.unwrap());
}

async fn a_load_is_one_trip_and_a_write_one_more(backend: Backend) {
    let counted = Counted::open(backend).await;
    assert_eq!(counted.trips(async |store| rewrite(store, "a").await).await, 2);
    assert_eq!(counted.trips(async |store| assert!(load(store, "a").await.is_some())).await, 1);
}
on_backends!(a_load_is_one_trip_and_a_write_one_more:
    redis = Redis, valkey = Valkey, postgres = Postgres, pgbouncer = PgBouncer, mysql = Mysql);

async fn many_sessions_are_loaded_in_one_trip_and_extended_in_one(backend: Backend) {
    let counted = Counted::open(backend).await;
    let names: Vec<_> = (0..20).map(|n| format!("Name{}", n % 18)).collect();
    for name in &names {
        rewrite(&counted.store, name).await;
    }
    let until = in_minutes(60);
    let entries: Vec<_> = names.iter().map(|it| (Key::new(Kind::Session, it), until)).collect();
    let repeated = counted.trips(async |store| store.extend_all(&entries).await.unwrap()).await;
    // PostgreSQL looks again at rows that stay, for they may have been locked.
    assert_eq!(
        repeated,
        if matches!(backend, Backend::Postgres | Backend::PgBouncer) { 2 } else { 1 }
    );

    // As activity does it: each session once, to a later time.
    let minutes = std::cell::Cell::new(60);
    let extend_all = async |store: &AnyStore| {
        minutes.update(|minutes| minutes + 1);
        let until = in_minutes(minutes.get());
        let later: Vec<_> = entries[..18].iter().map(|(key, _)| (*key, until)).collect();
        store.extend_all(&later).await.unwrap();
    };
    assert_eq!(counted.trips(extend_all).await, 1);

    let load_all = async |store: &AnyStore| {
        let loads = names.iter().map(|name| load(store, name)).chain([load(store, "name0")]);
        let mut found = join_all(loads).await;
        assert!(found.pop().unwrap().is_none());
        for (name, entry) in names.iter().zip(found.into_iter().map(Option::unwrap)) {
            assert_eq!(entry.value, *name);
            assert!(entry.expires_at > in_minutes(30));
        }
    };
    assert_eq!(counted.trips(load_all).await, 1);
}
on_backends!(many_sessions_are_loaded_in_one_trip_and_extended_in_one:
    redis = Redis, postgres = Postgres, pgbouncer = PgBouncer, mysql = Mysql);
