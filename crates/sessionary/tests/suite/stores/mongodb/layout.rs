//! Documents that PHP's extension writes and reads, with the queries that laravel-mongodb makes.

use serde_json::json;
use sessionary::{
    Timestamp,
    store::{self, Client, Key, Kind, Store, StoreError, Write},
};
use sessionary_testkit::{Backend, Running, mongodb};

use super::{
    super::{ago, config, create, get, id, in_seconds, open},
    PATIENT, command,
};

/// Runs `code` with functions on the store's database. `$id` is the first session id.
fn php(running: &Running, code: &str) -> String {
    const PRELUDE: &str = r#"
        use MongoDB\BSON\{Binary, ObjectId, UTCDateTime};
        use MongoDB\Driver\{BulkWrite, Manager, Query};
        [, $uri, $database, $id] = $argv;
        $manager = new Manager($uri);
        $in = fn (float $seconds): UTCDateTime => new UTCDateTime((int) ((time() + $seconds) * 1000));
        $replace = function (string $collection, string $id, array $document) use ($manager, $database): void {
            $write = new BulkWrite();
            $write->update(['_id' => $id], $document, ['upsert' => true]);
            $manager->executeBulkWrite("$database.$collection", $write);
        };
        $live = fn (string $collection, string $id): ?object => $manager
            ->executeQuery("$database.$collection", new Query(['_id' => $id, 'expires_at' => ['$gte' => $in(0)]]))
            ->toArray()[0] ?? null;
    "#;
    let arguments = [running.var("MONGODB_URI"), running.var("MONGODB_DATABASE"), &id(0)];
    mongodb::php(&format!("{PRELUDE}{code}"), &arguments)
}

#[tokio::test]
async fn a_session_goes_from_php_to_us_and_back() {
    let running = Backend::MongoDb.start();
    let (store, name) = (open(&running, &[PATIENT]).await, id(0));
    let key = Key::new(Kind::Session, &name);
    let write = |payload: &str| {
        let fields = "'last_activity' => $in(0), 'expires_at' => $in(7200), 'user_id' => null";
        php(&running, &format!("$replace('sessions', $id, ['payload' => {payload}, {fields}]);"))
    };
    for payload in [r#"new Binary("a\xff\0", 0)"#, r#"new Binary("a\xff\0", 2)"#] {
        write(payload);
        let entry = get(&store, Kind::Session, &name).await.unwrap();
        assert_eq!(&*entry.value, b"a\xff\0");
        assert!(entry.expires_at.unix().abs_diff(in_seconds(7200).unix()) < 60);
        assert!(store.swap(key, Some(&entry), None).await.unwrap(), "{payload}");
    }

    write("new Binary('first', 0)");
    let stale = get(&store, Kind::Session, &name).await;
    write("new Binary('second', 0)");
    let (client, until) = (Client::new(Some([192, 0, 2, 7].into()), "Firefox"), in_seconds(7200));
    let mut ours = Write::new(b"b\xfe", until);
    (ours.user, ours.client) = (Some("42"), Some(&client));
    assert!(!store.swap(key, stale.as_ref(), Some(ours)).await.unwrap());
    let current = get(&store, Kind::Session, &name).await;
    assert!(store.swap(key, current.as_ref(), Some(ours)).await.unwrap());

    assert_eq!(php(&running, "echo bin2hex((string) $live('sessions', $id)->payload);"), "62fe");
    let date = |seconds: u64| json!({"$date": {"$numberLong": (seconds * 1000).to_string()}});
    let document = json!({
        "_id": name,
        "payload": {"$binary": {"base64": "Yv4=", "subType": "00"}},
        "last_activity": date(until.unix() - 7200),
        "expires_at": date(until.unix()),
        "user_id": {"$numberInt": "42"},
        "ip_address": "192.0.2.7",
        "user_agent": "Firefox",
    });
    assert_eq!(command(&running, json!({"": ["find", "sessions"]})), json!([document]));

    // Activity has to keep it from Laravel's sweep as well.
    let later = Timestamp::from_unix(until.unix() + 60);
    assert!(store.extend(key, later).await.unwrap());
    let found = command(&running, json!({"": ["find", "sessions"]}));
    assert_eq!(found[0]["last_activity"], date(later.unix() - 7200));
}

#[tokio::test]
async fn a_user_is_found_whatever_the_type_of_their_id() {
    let running = Backend::MongoDb.start();
    let store = open(&running, &[PATIENT]).await;
    let hex = "65a1b2c3d4e5f60718293a4b";
    let users = format!("[7, '7', '07', '{hex}', new ObjectId('{hex}')]");
    let write =
        "$replace('sessions', \"s$n\", ['payload' => new Binary('', 0), 'user_id' => $user]);";
    php(&running, &format!("foreach ({users} as $n => $user) {write}"));
    for (user, expected) in [("7", "s0 s1"), ("07", "s2"), (hex, "s3 s4"), ("$ne", "")] {
        let found = store.sessions_of(user).await.unwrap().into_iter().map(|(id, _)| id);
        let mut found: Vec<_> = found.collect();
        found.sort();
        assert_eq!(found.join(" "), expected);
    }
}

#[tokio::test]
async fn a_lock_is_laravels_own() {
    let running = Backend::MongoDb.start();
    let (store, name) = (open(&running, &[PATIENT, ("CACHE_PREFIX", "app-")]).await, id(0));
    let lock = "['owner' => 'php', 'expires_at' => new UTCDateTime(4000000000500)]";
    php(&running, &format!("$replace('cache_locks', \"app-session:$id\", {lock});"));
    let held = get(&store, Kind::Lock, &name).await.unwrap();
    assert_eq!((&*held.value, held.expires_at.unix()), (&b"php"[..], 4_000_000_001));

    let ours = Some(Write::new(b"rust", in_seconds(600)));
    assert!(!store.swap(Key::new(Kind::Lock, &name), None, ours).await.unwrap());
    assert!(store.swap(Key::new(Kind::Lock, &name), Some(&held), ours).await.unwrap());
    assert_eq!(php(&running, "echo $live('cache_locks', \"app-session:$id\")->owner;"), "rust");
}

#[tokio::test]
async fn a_document_in_an_older_layout_is_named_and_left_alone() {
    let running = Backend::MongoDb.start();
    let (store, name) = (open(&running, &[PATIENT]).await, id(0));
    php(
        &running,
        "$replace('sessions', $id, ['data' => new Binary('a', 0), 'expires_at' => $in(600)]);",
    );
    let loaded = store.load(&[Key::new(Kind::Session, &name)]).await;
    assert!(matches!(loaded, Err(StoreError::Unreadable(why)) if why.contains("5.4")));
    assert_eq!(php(&running, "echo $live('sessions', $id)->data;"), "a");
}

#[tokio::test]
async fn without_indexes_a_sweep_deletes_what_has_expired_and_migrate_adds_only_the_missing() {
    let running = Backend::MongoDb.start();
    let config = config(&running, &[PATIENT, ("SESSION_TABLE", "visits")]);
    let store = store::open(&config).await.unwrap();
    for kind in [Kind::Session, Kind::Mark, Kind::Lock] {
        create(&store, kind, &id(1), Write::new(b"a", ago(5))).await.unwrap();
        create(&store, kind, &id(2), Write::new(b"a", in_seconds(600))).await.unwrap();
        assert_eq!(store.sweep(Timestamp::now(), 10).await.unwrap(), 1);
        assert!(
            get(&store, kind, &id(1)).await.is_none() && get(&store, kind, &id(2)).await.is_some()
        );
    }

    let own = json!([{"key": {"user_id": 1}, "name": "the_apps_own"}]);
    command(&running, json!({"": ["createIndexes", "visits"], "indexes": own}));
    let expected = ["visits.expires_at", "visits_marks.expires_at", "cache_locks.expires_at"];
    assert_eq!(store::create_indexes(&config).await.unwrap(), expected);
    assert_eq!(store::create_indexes(&config).await.unwrap(), [""; 0]);
    let indexes = command(&running, json!({"": ["listIndexes", "visits"]}));
    let expires = indexes[2]["expireAfterSeconds"].as_object().unwrap();
    assert_eq!(expires.values().collect::<Vec<_>>(), ["0"], "{indexes}");
}
