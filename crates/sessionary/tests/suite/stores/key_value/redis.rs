//! Reaching one Redis server.

use std::time::Duration;

use sessionary::store::{Key, Kind, Store, StoreError, Write};
use sessionary_testkit::{
    Backend, Running,
    redis::{cli, secured},
};
use tokio::task::JoinSet;

use super::{
    ID, PATIENT, SESSION, eventually, get, ids, in_an_hour, open, put, redis_batches::statistic,
    refusal, scan, value,
};

pub(super) fn port(running: &Running) -> u16 {
    running.var("REDIS_PORT").parse().unwrap()
}

#[tokio::test]
async fn a_restricted_user_connects_by_tcp_socket_tls_and_url() {
    let mut running = secured();
    let dir = running.servers()[0].dir().display().to_string();
    let [socket, ca, cert, key] =
        ["redis.sock", "ca.pem", "leaf.pem", "leaf.key"].map(|name| format!("{dir}/{name}"));
    let tls_port = running.var("TLS_PORT");
    let login = "app:p%40ss%2Fw0rd%3Aredis@127.0.0.1";
    let url = format!("redis://{login}:{}/3", port(&running));
    let tls_url = format!("rediss://{login}:{tls_port}?database=3");
    let socket_url = format!("unix://{socket}");
    let common = [
        PATIENT,
        ("REDIS_DB", "3"),
        ("SESSIONARY_REDIS_TLS_CERT", &cert),
        ("SESSIONARY_REDIS_TLS_KEY", &key),
        ("SESSIONARY_REDIS_TLS_CA", &ca),
    ];
    let first = open(&running, &common).await;
    for way in [
        &[("REDIS_HOST", &*socket), ("REDIS_PORT", "0")][..],
        &[("REDIS_URL", &socket_url)],
        &[("REDIS_HOST", "tls://127.0.0.1"), ("REDIS_PORT", tls_port)],
        &[("REDIS_URL", &url), ("REDIS_PASSWORD", "stale"), ("REDIS_DB", "0")],
        &[("REDIS_URL", &tls_url), ("REDIS_USERNAME", "stale"), ("REDIS_DB", "0")],
    ] {
        let store = open(&running, &[&common, way].concat()).await;
        put(&store, SESSION, way[0].1.as_bytes()).await.unwrap();
        assert!(store.extend(SESSION, in_an_hour()).await.unwrap());
        assert_eq!(scan(&store, Kind::Session).await, [ID]);
        assert_eq!(value(&first, SESSION).await, way[0].1.as_bytes());
    }

    let untrusted = refusal(&running, &[&common[..4], &[("REDIS_URL", &tls_url)]].concat()).await;
    assert!(untrusted.to_string().contains("certificate"), "{untrusted}");
}

#[tokio::test]
async fn a_wrong_setting_is_named_and_no_password_is_shown() {
    let running = secured();
    let url = format!("redis://app:w0rd@127.0.0.1:{}", port(&running));
    let own_address = format!("127.0.0.1:{}", port(&running));
    let tls = ("REDIS_HOST", "tls://127.0.0.1");
    for (changes, blamed) in [
        (&[("REDIS_PASSWORD", "wrong-w0rd")][..], "REDIS_PASSWORD"),
        (&[("REDIS_PASSWORD", "null")], "REDIS_PASSWORD"),
        (&[("REDIS_PASSWORD", "null"), ("REDIS_DB", "1")], "REDIS_PASSWORD"),
        (&[("REDIS_PREFIX", "other:")], "REDIS_USERNAME"),
        (&[("REDIS_DB", "99")], "REDIS_DB"),
        (&[("REDIS_PORT", "many")], "REDIS_PORT"),
        (&[("REDIS_PORT", running.var("TLS_PORT"))], "REDIS_HOST"),
        (&[("REDIS_HOST", &url)], "REDIS_HOST"),
        (&[("REDIS_URL", &url)], "REDIS_URL"),
        (&[("REDIS_URL", "redis://app:p/w0rd@127.0.0.1")], "REDIS_URL"),
        (&[("REDIS_URL", "w0rd://127.0.0.1")], "REDIS_URL"),
        (&[("SESSION_CONNECTION", "sessions")], "SESSION_CONNECTION"),
        (&[("SESSIONARY_REDIS_SERIALIZER", "msgpack")], "SESSIONARY_REDIS_SERIALIZER"),
        (&[("SESSIONARY_REDIS_CLUSTER", &url)], "SESSIONARY_REDIS_CLUSTER"),
        (&[("SESSIONARY_REDIS_SENTINELS", &own_address)], "SESSIONARY_REDIS_SENTINELS"),
        (&[tls, ("SESSIONARY_REDIS_TLS_CA", "missing.pem")], "SESSIONARY_REDIS_TLS_CA"),
    ] {
        let error = refusal(&running, &[&[PATIENT], changes].concat()).await;
        assert_eq!(error.setting(), blamed, "{error}");
        assert!(!format!("{error:?}").contains("w0rd"), "{error}");
    }
}

#[tokio::test]
async fn lost_scripts_and_closed_connections_fail_no_call() {
    let running = Backend::Redis.dedicated();
    let store = open(&running, &[PATIENT]).await;
    put(&store, SESSION, b"first").await.unwrap();
    cli(port(&running), &["SCRIPT", "FLUSH"]);
    cli(port(&running), &["CLIENT", "KILL", "TYPE", "normal"]);
    put(&store, SESSION, b"second").await.unwrap();

    cli(port(&running), &["CLIENT", "KILL", "TYPE", "normal"]);
    tokio::time::sleep(Duration::from_secs(2)).await;
    assert!(store.extend(SESSION, in_an_hour()).await.unwrap());
}

#[tokio::test]
async fn a_full_server_refuses_writes_and_still_serves_reads() {
    let running = Backend::Redis.dedicated();
    let store = open(&running, &[PATIENT]).await;
    put(&store, SESSION, b"kept").await.unwrap();
    cli(port(&running), &["CONFIG", "SET", "maxmemory", "1"]);
    let error = put(&store, SESSION, b"more").await.unwrap_err();
    assert!(matches!(error, StoreError::Unavailable(_)));
    assert!(error.to_string().contains("out of memory"), "{error}");
    assert_eq!(value(&store, SESSION).await, b"kept");
}

#[tokio::test]
async fn loads_that_wait_together_go_together_and_get_their_own_answers() {
    let running = Backend::Redis.dedicated();
    let store = open(&running, &[PATIENT]).await;
    for id in ids(200).iter().step_by(2) {
        put(&store, Key::new(Kind::Session, id), id.as_bytes()).await.unwrap();
    }
    cli(port(&running), &["CONFIG", "RESETSTAT"]);
    let loads = ids(200).into_iter().enumerate().map(|(n, id)| {
        let store = store.clone();
        async move {
            let found = get(&store, Key::new(Kind::Session, &id)).await.unwrap();
            assert_eq!(found.map(|entry| entry.value), (n % 2 == 0).then(|| id.into()));
        }
    });
    loads.collect::<JoinSet<_>>().join_all().await;
    assert!(statistic(port(&running), "total_reads_processed:") < 20);
}

#[tokio::test]
async fn writes_that_wait_together_share_a_command_and_each_wins_or_loses_alone() {
    let running = Backend::Redis.dedicated();
    let prefix = ("SESSIONARY_REDIS_SESSION_PREFIX", "s:");
    let store = open(&running, &[PATIENT, ("REDIS_PREFIX", "app:"), prefix]).await;
    let mut loaded = Vec::new();
    for (n, id) in ids(300).into_iter().enumerate() {
        let key = Key::new(Kind::Session, &id);
        put(&store, key, b"first").await.unwrap();
        let entry = get(&store, key).await.unwrap();
        if n % 3 == 1 {
            put(&store, key, b"another's").await.unwrap();
        }
        loaded.push((id, entry));
    }
    let no_string = format!("app:s:{}", loaded[1].0);
    assert_eq!(cli(port(&running), &["DEL", &no_string]).trim(), "1");
    cli(port(&running), &["RPUSH", &no_string, "item"]);

    cli(port(&running), &["CONFIG", "RESETSTAT"]);
    let writes = loaded.into_iter().enumerate().map(|(n, (id, entry))| {
        let store = store.clone();
        async move {
            let key = Key::new(Kind::Session, &id);
            let write = Some(Write::new(id.as_bytes(), in_an_hour()));
            let won = store.swap(key, entry.as_ref(), write).await.unwrap();
            assert_eq!(won, n % 3 != 1);
        }
    });
    writes.collect::<JoinSet<_>>().join_all().await;
    assert!((1..10).contains(&statistic(port(&running), "cmdstat_evalsha:calls=")));

    for (n, id) in ids(300).iter().enumerate().skip(2) {
        let expected = if n % 3 == 1 { "another's" } else { id };
        let entry = get(&store, Key::new(Kind::Session, id)).await.unwrap().unwrap();
        assert_eq!(entry.value, expected);
        assert!(entry.expires_at <= in_an_hour());
    }
}

#[tokio::test]
async fn a_mark_that_is_loaded_beside_a_session_has_its_expiry() {
    let running = Backend::Redis.start();
    let store = open(&running, &[PATIENT]).await;
    let mark = Key::new(Kind::Mark, "beside");
    put(&store, mark, b"there").await.unwrap();

    let entries = store.load(&[SESSION, mark]).await.unwrap();
    let [None, Some(entry)] = &entries[..] else { panic!("{entries:?}") };
    assert!(entry.expires_at <= in_an_hour());
    assert_eq!(entry.value, "there");
}

#[test]
fn a_store_outlives_the_runtime_that_opened_it() {
    let running = Backend::Redis.start();
    let runtime = || tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
    let store = runtime().block_on(async {
        let store = open(&running, &[PATIENT]).await;
        // Leaves a call that the task of its connection never sends.
        tokio::select! { biased; _ = get(&store, SESSION) => (), () = async {} => () }
        store
    });
    let loads = async || get(&store, SESSION).await.is_ok();
    runtime().block_on(eventually("a load", loads));
}
