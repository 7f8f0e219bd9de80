//! Keys and values as Laravel and phpredis have them.

use sessionary::{
    Timestamp,
    store::{Key, Kind, Store, StoreError, Write},
};
use sessionary_testkit::{Backend, redis::cli};

use super::{
    ID, PATIENT, SESSION, get, open, php, prose, put,
    redis::port,
    scan, value,
    vectors::{self, bytes, text},
};

#[tokio::test]
async fn laravels_records_and_locks_are_read_and_written_in_place() {
    const SET: &str = "redis.call('SETEX', KEYS[1], ARGV[1], \
        (ARGV[2]:gsub('..', function(x) return string.char(tonumber(x, 16)) end)))";
    const HOLDS: &str = "return ARGV[1] == \
        redis.call('GET', KEYS[1]):gsub('.', function(c) return ('%02x'):format(c:byte()) end)";
    let running = Backend::Redis.start();
    for (kind, vector, stored) in vectors::entries("redis") {
        let key = Key::new(kind, text(&vector["id"]));
        let [database, ttl] = ["db", "ttl"].map(|name| stored[name].to_string());
        let raw = hex::encode(bytes(&stored["raw_b64"]));
        let run = |script, arguments: &[&str]| {
            let call = ["-n", &database, "EVAL", script, "1", text(&stored["key"])];
            cli(port(&running), &[&call, arguments].concat())
        };
        let settings = vectors::settings(&vector);
        let store = open(&running, &settings).await;

        let earliest = Timestamp::now().unix() + ttl.parse::<u64>().unwrap();
        run(SET, &[&ttl, &raw]);
        let entry = get(&store, key).await.unwrap().unwrap_or_else(|| panic!("{}", stored["key"]));
        assert!((earliest..earliest + 60).contains(&entry.expires_at.unix()));
        vectors::assert_value(kind, &vector, &entry.value);

        assert!(store.swap(key, Some(&entry), None).await.unwrap());
        let write = Write::new(&entry.value, super::in_an_hour());
        assert!(store.swap(key, None, Some(write)).await.unwrap());
        // Compressors differ, and PHP escapes more in JSON. The next test covers those.
        if !settings.iter().any(|(name, value)| name.ends_with("COMPRESSION") || *value == "json") {
            assert_eq!(run(HOLDS, &[&raw]), "1", "{}", stored["key"]);
        }
    }
}

#[tokio::test]
async fn phpredis_reads_and_writes_every_serializer_and_compression() {
    // It reads in two steps, because in one phpredis 5.3 often fails on its own compressed JSON.
    const APPEND_TO_EACH: &str = r#"
        $redis = new Redis();
        $redis->connect('127.0.0.1', (int) $argv[1]);
        $redis->setOption(Redis::OPT_COMPRESSION, constant('Redis::COMPRESSION_' . strtoupper($argv[3])));
        foreach ($redis->keys("$argv[4]*") as $key) {
            $redis->setOption(Redis::OPT_SERIALIZER, Redis::SERIALIZER_NONE);
            $expanded = $redis->get($key);
            $redis->setOption(Redis::OPT_SERIALIZER, constant('Redis::SERIALIZER_' . strtoupper($argv[2])));
            $redis->setex($key, 600, serialize(unserialize($redis->_unserialize($expanded)) . '!'));
        }"#;
    for serializer in ["none", "php", "igbinary", "json"] {
        for compression in ["none", "lzf", "zstd", "lz4"] {
            let running = Backend::Redis.start();
            let changes = [
                PATIENT,
                ("LARAVEL_VERSION", "10"),
                ("SESSIONARY_REDIS_SERIALIZER", serializer),
                ("SESSIONARY_REDIS_COMPRESSION", compression),
            ];
            let store = open(&running, &changes).await;
            let samples = [("a", 0), ("b", 3000), ("c", 140_000)]
                .map(|(name, length)| (Key::new(Kind::Session, name), prose(length)));
            for (key, text) in &samples {
                put(&store, *key, text).await.unwrap();
            }
            let [port, prefix] = ["REDIS_PORT", "REDIS_PREFIX"].map(|name| running.var(name));
            php(APPEND_TO_EACH, &[port, serializer, compression, prefix]);
            for (key, text) in &samples {
                let found = value(&store, *key).await;
                assert!(found.strip_suffix(b"!") == Some(text), "{serializer}, {compression}");
            }
        }
    }
}

#[tokio::test]
async fn records_survive_turning_compression_on_and_a_mismatch_names_the_setting() {
    for method in ["lzf", "zstd", "lz4"] {
        let running = Backend::Redis.start();
        let plain = open(&running, &[PATIENT]).await;
        let compressing =
            open(&running, &[PATIENT, ("SESSIONARY_REDIS_COMPRESSION", method)]).await;
        put(&plain, SESSION, b"older").await.unwrap();
        assert_eq!(value(&compressing, SESSION).await, b"older");

        put(&compressing, SESSION, b"newer").await.unwrap();
        let error = get(&plain, SESSION).await.unwrap_err();
        assert!(matches!(&error, StoreError::Unreadable(why) if why.contains("_COMPRESSION")));
    }
}

#[tokio::test]
async fn a_scan_lists_no_other_key_of_the_app_or_of_its_neighbours() {
    let running = Backend::Redis.start();
    let prefix = running.var("REDIS_PREFIX");
    let store = open(&running, &[PATIENT, ("CACHE_PREFIX", r"é[a]*?\")]).await;
    put(&store, SESSION, b"record").await.unwrap();
    put(&store, Key::new(Kind::Mark, "retired-a"), b"mark").await.unwrap();
    let rate_limit = "5c785c036466adea360111aa28563bfd556b5fba";
    for name in ["users", rate_limit, &format!("{ID}:timer")] {
        cli(port(&running), &["SET", &format!(r"{prefix}é[a]*?\{name}"), "1"]);
    }
    cli(port(&running), &["SET", &format!("{prefix}éa-b*{}", ID.to_uppercase()), "1"]);
    assert_eq!(scan(&store, Kind::Session).await, [ID]);
    assert_eq!(scan(&store, Kind::Mark).await, ["retired-a"]);
}

#[tokio::test]
async fn session_store_points_another_driver_at_the_cache_connection() {
    let running = Backend::Redis.start();
    let changes = [
        PATIENT,
        ("SESSION_DRIVER", "memcached"),
        ("SESSION_STORE", "redis"),
        ("APP_NAME", "My Shop"),
    ];
    put(&open(&running, &changes).await, SESSION, b"a").await.unwrap();
    let key = format!("{}my-shop-cache-{ID}", running.var("REDIS_PREFIX"));
    assert_eq!(cli(port(&running), &["-n", "1", "GET", &key]), r#"s:1:"a";"#);
}
