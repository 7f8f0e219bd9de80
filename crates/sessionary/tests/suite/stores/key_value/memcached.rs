//! memcached, beside PHP's extension.

use std::time::Duration;

use sessionary::{
    Timestamp,
    store::{Key, Kind, Store, StoreError, Write},
};
use sessionary_testkit::{
    Backend, Running, Server,
    memcached::{ask, server},
    program,
};

use super::{
    ID, PATIENT, SESSION, eventually, get, ids, in_an_hour, open, php, prose, put, refusal, scan,
    value,
    vectors::{self, bytes, text},
};

fn port(running: &Running) -> u16 {
    running.var("MEMCACHED_PORT").parse().unwrap()
}

fn set(port: u16, key: &str, flags: u64, seconds: u64, value: &[u8]) {
    let head = format!("set {key} {flags} {seconds} {}\r\n", value.len());
    assert_eq!(ask(port, &[head.as_bytes(), value].concat()), b"STORED\r\n");
}

#[tokio::test]
async fn laravels_records_and_locks_are_read_and_written_in_place() {
    let running = Backend::Memcached.start();
    for (kind, vector, stored) in vectors::entries("memcached") {
        let (name, key) = (text(&stored["key"]), Key::new(kind, text(&vector["id"])));
        let store = open(&running, &vectors::settings(&vector)).await;
        set(
            port(&running),
            name,
            stored["flags"].as_u64().unwrap(),
            600,
            &bytes(&stored["raw_b64"]),
        );
        let entry = get(&store, key).await.unwrap().expect(name);
        vectors::assert_value(kind, &vector, &entry.value);

        assert!(
            store.swap(key, Some(&entry), Some(Write::new(b"ours", in_an_hour()))).await.unwrap()
        );
        assert_eq!(
            ask(port(&running), format!("mg {name} v f").as_bytes()),
            b"VA 4 f0\r\nours\r\n"
        );
    }
}

#[tokio::test]
async fn what_php_compresses_is_read_up_to_the_payload_limit() {
    const REPEAT: &str = r#"
        $memcached = new Memcached();
        $memcached->addServer('127.0.0.1', (int) $argv[1]);
        $memcached->setOption(Memcached::OPT_COMPRESSION_TYPE, constant("Memcached::COMPRESSION_$argv[2]"));
        exit($memcached->set($argv[3], str_repeat($memcached->get($argv[3]), (int) $argv[4])) ? 0 : 1);"#;
    let running = Backend::Memcached.start();
    let store = open(&running, &[PATIENT]).await;
    let key = format!("{}{ID}", running.var("CACHE_PREFIX"));
    for method in ["FASTLZ", "ZLIB"] {
        let repeat = |times| php(REPEAT, &[running.var("MEMCACHED_PORT"), method, &key, times]);
        for length in [3000, 100_000] {
            put(&store, SESSION, &prose(length)).await.unwrap();
            repeat("2");
            assert_ne!(ask(port(&running), format!("mg {key} f").as_bytes()), b"HD f0\r\n");
            assert!(value(&store, SESSION).await == prose(length).repeat(2), "{method}");
        }
        repeat("11");
        assert!(matches!(get(&store, SESSION).await, Err(StoreError::TooLarge(_))));
        ask(port(&running), format!("md {key}").as_bytes());
    }
}

#[tokio::test]
async fn php_finds_each_key_on_the_server_that_we_chose() {
    const COUNT: &str = r#"
        $memcached = new Memcached();
        if ($argv[2] === 'true') {
            $memcached->setOption(Memcached::OPT_LIBKETAMA_COMPATIBLE, true);
        }
        $memcached->addServers(array_map(fn ($server) => explode(':', $server), explode(',', $argv[1])));
        echo count($memcached->getMulti(explode(',', $argv[3])));"#;
    for (ketama, weights) in
        [("false", [100, 10, 1]), ("true", [100, 100, 100]), ("true", [7, 50, 23])]
    {
        let running = Backend::MemcachedPool.start();
        let servers = running.var("SESSIONARY_MEMCACHED_SERVERS").split(',').zip(weights);
        let servers: Vec<_> =
            servers.map(|(server, weight)| format!("{server}:{weight}")).collect();
        let servers = servers.join(",");
        let changes = [
            PATIENT,
            ("SESSIONARY_MEMCACHED_SERVERS", &servers),
            ("SESSIONARY_MEMCACHED_KETAMA", ketama),
        ];
        let store = open(&running, &changes).await;
        let mut keys = Vec::new();
        for id in ids(500) {
            put(&store, Key::new(Kind::Session, &id), b"a").await.unwrap();
            keys.push(format!("{}{id}", running.var("CACHE_PREFIX")));
        }
        assert_eq!(php(COUNT, &[&servers, ketama, &keys.join(",")]), "500", "{servers}");
    }
}

#[tokio::test]
async fn lifetimes_round_thirty_days_and_past_2038_do_not_end_at_once() {
    let running = Backend::Memcached.start();
    let store = open(&running, &[PATIENT]).await;
    put(&store, SESSION, b"a").await.unwrap();
    for seconds in [2_591_999, 2_592_000, 2_592_001, 3_000_000_000] {
        let expires_at = Timestamp::now() + Duration::from_secs(seconds);
        assert!(store.extend(SESSION, expires_at).await.unwrap());
        let entry = get(&store, SESSION).await.unwrap().unwrap();
        assert!(entry.expires_at >= expires_at - Duration::from_secs(5), "{seconds}");
    }
}

#[tokio::test]
async fn a_lock_of_laravels_is_live_for_as_long_as_the_server_holds_it() {
    let running = Backend::Memcached.start();
    let store = open(&running, &[PATIENT]).await;
    set(port(&running), &format!("{}session:{ID}", running.var("CACHE_PREFIX")), 0, 2, b"owner");
    eventually("the lock's end", async || {
        let before = Timestamp::now();
        let lock = get(&store, Key::new(Kind::Lock, ID)).await.unwrap();
        lock.inspect(|lock| assert!(lock.expires_at > before)).is_none()
    })
    .await;
}

#[tokio::test]
async fn the_longest_prefix_works_and_a_scan_decodes_it() {
    let running = Backend::Memcached.start();
    let prefix = format!("{:%<138}", running.var("CACHE_PREFIX"));
    let store =
        open(&running, &[PATIENT, ("LARAVEL_VERSION", "10"), ("CACHE_PREFIX", &prefix)]).await;
    let name = "a".repeat(100);
    put(&store, Key::new(Kind::Mark, &name), b"mark").await.unwrap();
    assert_eq!(scan(&store, Kind::Mark).await, [name]);
    assert!(scan(&store, Kind::Session).await.is_empty());
}

#[tokio::test]
async fn a_wrong_setting_is_named() {
    let running = Backend::Memcached.start();
    for change in [
        ("CACHE_PREFIX", "two words"),
        ("CACHE_PREFIX", "a\r\nb"),
        ("CACHE_PREFIX", &"a".repeat(140)),
        ("MEMCACHED_PORT", "many"),
        ("MEMCACHED_USERNAME", "app"),
        ("SESSIONARY_MEMCACHED_SERVERS", "127.0.0.1"),
    ] {
        assert_eq!(refusal(&running, &[change]).await.setting(), change.0);
    }
}

#[tokio::test]
async fn a_server_without_cas_or_dumps_is_an_error_that_says_so() {
    let running = Backend::Memcached.start();
    let (no_cas, no_dumps) = (server(&["-C"]), server(&["-X"]));
    let port = no_cas.port().to_string();
    let error = super::refusal(&running, &[PATIENT, ("MEMCACHED_PORT", &port)]).await;
    assert!(error.to_string().contains("-C"), "{error}");

    let store = open(&running, &[PATIENT, ("MEMCACHED_PORT", &no_dumps.port().to_string())]).await;
    let error = store.scan(Kind::Session, None).await.unwrap_err();
    assert!(error.to_string().contains("metadump"), "{error}");
}

#[tokio::test]
async fn a_socket_is_reached_by_its_path() {
    let running = Backend::Memory.start();
    let dir = tempfile::tempdir().unwrap();
    let socket = dir.path().join("memcached.sock");
    let (path, ready) = (socket.clone(), socket.clone());
    let _server = Server::start(
        move |_, _| {
            let mut command = program("memcached", "memcached");
            command.args(["-u", "root", "-s"]).arg(&path);
            command
        },
        move |_| std::os::unix::net::UnixStream::connect(&ready).is_ok(),
    );
    let changes =
        [PATIENT, ("SESSION_DRIVER", "memcached"), ("MEMCACHED_HOST", socket.to_str().unwrap())];
    let store = open(&running, &changes).await;
    put(&store, SESSION, b"a").await.unwrap();
    assert_eq!(value(&store, SESSION).await, b"a");
}
