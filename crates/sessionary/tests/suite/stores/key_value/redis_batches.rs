//! Calls that go to Redis together, and the ways to replace a session.

use std::{
    sync::{
        Arc,
        atomic::{AtomicU16, Ordering::SeqCst},
    },
    time::Duration,
};

use futures_util::future::join_all;
use sessionary::store::{AnyStore, Entry, Key, Kind, Store, Write};
use sessionary_testkit::{
    Backend,
    redis::{Migration, cli},
};
use tokio::{
    io::copy_bidirectional,
    net::{TcpListener, TcpStream},
};

use super::{ID, PATIENT, SESSION, get, ids, in_an_hour, open, put, redis::port, value};

/// The number after `label` in the server's statistics, or 0.
pub(super) fn statistic(port: u16, label: &str) -> u32 {
    let all = cli(port, &["INFO", "all"]);
    let digits = all.split_once(label).and_then(|(_, it)| it.split([',', '\r', '\n']).next());
    digits.map_or(0, |digits| digits.parse().unwrap())
}

fn session(id: &str) -> Key<'_> {
    Key::new(Kind::Session, id)
}

async fn replace(store: &AnyStore, id: &str, old: Option<&Entry>, new: &str) -> bool {
    store.swap(session(id), old, Some(Write::new(new.as_bytes(), in_an_hour()))).await.unwrap()
}

/// Loads, doubles and extends each of `ids`, all at once.
async fn crowd(store: &AnyStore, ids: &[String]) {
    let old = join_all(ids.iter().map(async |id| get(store, session(id)).await.unwrap())).await;
    let writes = ids.iter().zip(&old).map(async |(id, old)| {
        assert_eq!(old.as_ref().unwrap().value, *id);
        assert!(replace(store, id, old.as_ref(), &id.repeat(2)).await);
    });
    join_all(writes).await;
    let until = in_an_hour() + Duration::from_secs(3600);
    let entries: Vec<_> = ids.iter().map(|id| (session(id), until)).collect();
    store.extend_all(&entries).await.unwrap();

    let keys: Vec<_> = ids.iter().map(|id| session(id)).collect();
    for (id, entry) in ids.iter().zip(store.load(&keys).await.unwrap()) {
        let entry = entry.unwrap();
        assert_eq!(entry.value, id.repeat(2));
        assert!(entry.expires_at > in_an_hour());
    }
}

async fn fill(store: &AnyStore, ids: &[String]) {
    join_all(ids.iter().map(async |id| put(store, session(id), id.as_bytes()).await.unwrap()))
        .await;
}

#[tokio::test]
async fn calls_that_wait_together_reach_each_node_of_a_cluster_together() {
    let mut running = Backend::RedisCluster.dedicated();
    let (store, ids) = (open(&running, &[PATIENT]).await, ids(150));
    fill(&store, &ids).await;
    let ports: Vec<_> = running.servers().iter().map(|node| node.port()).collect();
    ports.iter().for_each(|port| drop(cli(*port, &["CONFIG", "RESETSTAT"])));

    crowd(&store, &ids).await;
    let writes = ports.iter().map(|port| statistic(*port, "cmdstat_evalsha:calls="));
    assert_eq!(writes.sum::<u32>(), 150);
    for port in ports {
        // One at a time, they would be about 200.
        assert!((1..40).contains(&statistic(port, "total_reads_processed:")));
    }
}

#[tokio::test]
async fn a_key_that_is_redirected_leaves_the_others_of_its_batch_alone() {
    let mut running = Backend::RedisCluster.dedicated();
    let store = open(&running, &[PATIENT, ("REDIS_PREFIX", ""), ("CACHE_PREFIX", "")]).await;
    let ids = [ids(30), vec![ID.to_owned()], vec!["last".to_owned()]].concat();
    fill(&store, &ids).await;
    let migration = Migration::start(&mut running, ID);
    crowd(&store, &ids).await;
    let ports: Vec<_> = running.servers().iter().map(|node| node.port()).collect();
    let total = |label| ports.iter().map(|port| statistic(*port, label)).sum::<u32>();
    assert!(total("errorstat_ASK:count=") > 0);

    fill(&store, &ids).await;
    migration.finish();
    crowd(&store, &ids).await;
}

#[tokio::test]
async fn a_node_that_is_down_fails_only_the_calls_for_its_keys() {
    let mut running = Backend::RedisCluster.dedicated();
    let (store, ids) = (open(&running, &[PATIENT]).await, ids(30));
    fill(&store, &ids).await;
    for node in running.servers() {
        cli(node.port(), &["CONFIG", "SET", "cluster-require-full-coverage", "no"]);
    }
    let node = &mut running.servers()[0];
    let lost = cli(node.port(), &["KEYS", "*"]);
    assert!((1..30).contains(&lost.lines().count()));
    node.kill();

    let found = join_all(ids.iter().map(|id| get(&store, session(id)))).await;
    for (id, found) in ids.iter().zip(found) {
        assert_eq!(found.is_err(), lost.contains(id));
    }
}

#[tokio::test]
async fn of_two_writes_to_one_session_that_go_together_one_wins() {
    for backend in [Backend::Redis, Backend::Redis8] {
        let running = backend.start();
        let store = open(&running, &[PATIENT]).await;
        put(&store, SESSION, b"old").await.unwrap();
        let old = get(&store, SESSION).await.unwrap();
        let won = join_all(["a", "b"].map(|new| replace(&store, ID, old.as_ref(), new))).await;
        assert_eq!(won, [true, false]);
        assert_eq!(value(&store, SESSION).await, b"a");
    }
}

#[tokio::test]
async fn a_server_that_can_compare_replaces_a_session_without_a_script() {
    for backend in [Backend::Redis8, Backend::Valkey] {
        let running = backend.dedicated();
        let (store, ids) = (open(&running, &[PATIENT]).await, ids(3));
        fill(&store, &ids).await;
        cli(port(&running), &["CONFIG", "RESETSTAT"]);
        crowd(&store, &ids).await;
        assert_eq!(statistic(port(&running), "cmdstat_set:calls="), 3);
        assert!(!cli(port(&running), &["INFO", "commandstats"]).contains("eval"));
    }
}

#[tokio::test]
async fn writes_go_on_after_a_failover_to_a_server_that_cannot_compare() {
    let (newer, older) = (Backend::Redis8.dedicated(), Backend::Redis.dedicated());
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let own = listener.local_addr().unwrap().port().to_string();
    let primary = Arc::new(AtomicU16::new(port(&newer)));
    let target = Arc::clone(&primary);
    tokio::spawn(async move {
        while let Ok((mut app, _)) = listener.accept().await {
            let mut server = TcpStream::connect(("127.0.0.1", target.load(SeqCst))).await.unwrap();
            tokio::spawn(async move { copy_bidirectional(&mut app, &mut server).await });
        }
    });
    let (store, ids) = (open(&newer, &[PATIENT, ("REDIS_PORT", &own)]).await, ids(3));

    primary.store(port(&older), SeqCst);
    cli(port(&newer), &["CLIENT", "KILL", "TYPE", "normal"]);
    fill(&store, &ids).await;
    crowd(&store, &ids).await;
    assert_eq!(statistic(port(&older), "errorstat_ERR:count="), 3);
    fill(&store, &ids).await;
    assert_eq!(statistic(port(&older), "errorstat_ERR:count="), 3);
}

#[tokio::test]
async fn a_server_with_no_connection_to_spare_says_so() {
    let running = Backend::Redis.dedicated();
    let _first = open(&running, &[PATIENT]).await;
    cli(port(&running), &["CONFIG", "SET", "maxclients", "1"]);
    for login in [&[PATIENT][..], &[PATIENT, ("REDIS_PASSWORD", "secret")]] {
        let error = super::refusal(&running, login).await.to_string();
        assert!(error.contains("raise its maxclients"), "{error}");
    }
}
