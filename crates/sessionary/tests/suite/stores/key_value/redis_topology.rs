//! Cluster and Sentinel.

use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering::SeqCst},
};

use sessionary::store::{Key, Kind, Store, Write};
use sessionary_testkit::{
    Backend,
    redis::{Migration, cli, fail_over, replace_first_node, reshard},
};

use super::{
    ID, PATIENT, SESSION, eventually, get, ids, in_an_hour, open, put, refusal, scan, value,
};

#[tokio::test]
async fn keys_go_straight_to_their_nodes_and_a_scan_visits_each() {
    let mut running = Backend::RedisCluster.dedicated();
    for (prefix, nodes_used) in [("{tag}", 1), ("{}", 3), ("plain", 3)] {
        let store = open(&running, &[PATIENT, ("REDIS_PREFIX", prefix)]).await;
        for id in ids(30) {
            put(&store, Key::new(Kind::Session, &id), b"a").await.unwrap();
        }
        assert_eq!(scan(&store, Kind::Session).await, ids(30));
        let mut used = 0;
        for node in running.servers() {
            assert!(!cli(node.port(), &["INFO", "errorstats"]).contains("MOVED"));
            used += usize::from(!cli(node.port(), &["KEYS", &format!("{prefix}*")]).is_empty());
        }
        assert_eq!(used, nodes_used, "{prefix}");
    }

    let port = running.servers()[0].port().to_string();
    let as_one_server = [PATIENT, ("SESSIONARY_REDIS_CLUSTER", ""), ("REDIS_PORT", &port)];
    assert_eq!(refusal(&running, &as_one_server).await.setting(), "SESSIONARY_REDIS_CLUSTER");
}

#[tokio::test(flavor = "multi_thread")]
async fn resharding_fails_no_call_and_loses_no_write() {
    let mut running = Backend::RedisCluster.dedicated();
    let store = open(&running, &[PATIENT, ("REDIS_PREFIX", ""), ("CACHE_PREFIX", "")]).await;
    put(&store, SESSION, b"before").await.unwrap();
    let migration = Migration::start(&mut running, ID);
    assert_eq!(value(&store, SESSION).await, b"before");
    put(&store, SESSION, b"").await.unwrap();
    migration.finish();

    let done = Arc::new(AtomicBool::new(false));
    let writer = tokio::spawn({
        let (store, done) = (store.clone(), Arc::clone(&done));
        async move {
            let mut written = 0;
            while !done.load(SeqCst) {
                let entry = get(&store, SESSION).await.unwrap().unwrap();
                let longer = [&entry.value, &b"+"[..]].concat();
                let write = Write::new(&longer, in_an_hour());
                assert!(store.swap(SESSION, Some(&entry), Some(write)).await.unwrap());
                written += 1;
                tokio::time::sleep(std::time::Duration::from_millis(2)).await;
            }
            written
        }
    });
    for _ in 0..3 {
        reshard(&mut running);
    }
    done.store(true, SeqCst);
    let written = writer.await.unwrap();
    assert!(written > 0);
    assert_eq!(value(&store, SESSION).await.len(), written);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_cluster_is_followed_when_the_only_listed_node_is_replaced() {
    let mut running = Backend::RedisCluster.dedicated();
    let first = format!("127.0.0.1:{}", running.servers()[0].port());
    let store = open(&running, &[PATIENT, ("SESSIONARY_REDIS_CLUSTER", &first)]).await;
    for id in ids(30) {
        put(&store, Key::new(Kind::Session, &id), b"kept").await.unwrap();
    }
    replace_first_node(&mut running);
    for id in ids(30) {
        let key = Key::new(Kind::Session, &id);
        eventually("a read", async || get(&store, key).await.is_ok()).await;
        assert_eq!(value(&store, key).await, b"kept");
    }
}

#[tokio::test]
async fn a_sentinel_has_a_login_of_its_own() {
    let mut running = Backend::RedisSentinel.dedicated();
    let sentinel = running.servers()[2].port();
    cli(sentinel, &["ACL", "SETUSER", "watcher", "on", ">secret", "+@all"]);
    cli(sentinel, &["ACL", "SETUSER", "default", "off"]);
    let error = refusal(&running, &[PATIENT]).await;
    assert_eq!(error.setting(), "SESSIONARY_REDIS_SENTINEL_PASSWORD");
    let login = [
        PATIENT,
        ("SESSIONARY_REDIS_SENTINEL_USERNAME", "watcher"),
        ("SESSIONARY_REDIS_SENTINEL_PASSWORD", "secret"),
    ];
    put(&open(&running, &login).await, SESSION, b"a").await.unwrap();
}

#[tokio::test(flavor = "multi_thread")]
async fn writes_follow_a_failover_whether_or_not_the_old_primary_lives() {
    for crash in [true, false] {
        let mut running = Backend::RedisSentinel.dedicated();
        // A Sentinel that is down is passed over.
        let sentinels = format!(
            "127.0.0.1:{},{}",
            sessionary_testkit::free_port(),
            running.var("SESSIONARY_REDIS_SENTINELS")
        );
        let store = open(&running, &[PATIENT, ("SESSIONARY_REDIS_SENTINELS", &sentinels)]).await;
        put(&store, SESSION, b"before").await.unwrap();
        if crash {
            running.servers()[0].kill();
        }
        let primary = fail_over(&mut running);
        let key = format!("{}laravel-cache-{ID}", running.var("REDIS_PREFIX"));
        eventually("a write on the new primary", async || {
            put(&store, SESSION, b"after").await.is_ok()
                && cli(primary, &["GET", &key]).contains("after")
        })
        .await;
    }
}

#[tokio::test]
async fn a_service_that_sentinel_does_not_know_is_named() {
    let running = Backend::RedisSentinel.start();
    let error = refusal(&running, &[PATIENT, ("SESSIONARY_REDIS_SENTINEL_SERVICE", "other")]).await;
    assert_eq!(error.setting(), "SESSIONARY_REDIS_SENTINEL_SERVICE");
}
