//! Rows, as Laravel writes and reads them.

use serde_json::{Value, json};
use sessionary::{
    Timestamp,
    store::{Client, Key, Kind, Store, Write},
};
use sessionary_testkit::{Backend, Running};

use super::{DATABASES, laravel, migrated_by_laravel};
use crate::stores::{
    ago, create, get, id, in_seconds,
    laravel::{bytes, text, vectors},
    open,
};

fn rows(running: &Running, table: &str) -> Vec<Value> {
    let rows = laravel(running, &table.into(), "echo $db->table($input)->get()->toJson();");
    serde_json::from_str(&rows).unwrap()
}

fn assert_same_rows(found: &[Value], expected: &[Value]) {
    assert_eq!(found.len(), expected.len());
    for row in expected {
        assert!(found.contains(row), "{row} is not among {found:?}");
    }
}

#[cfg(feature = "testing")]
#[tokio::test(flavor = "multi_thread")]
async fn the_contract_holds_on_laravels_own_tables() {
    for backend in DATABASES {
        let running = migrated_by_laravel(backend, "foreignId");
        sessionary::testing::conformance::run(&open(&running, &[]).await).await;
    }
}

#[tokio::test]
async fn session_rows_match_laravels_in_both_directions() {
    let vectors = vectors("records", "driver", "database");
    let stored: Vec<_> = vectors.iter().map(|vector| vector["stored"].clone()).collect();
    for backend in DATABASES {
        let running = migrated_by_laravel(backend, "foreignId");
        laravel(&running, &json!(stored), "$db->table('sessions')->insert($input);");
        let store = open(&running, &[]).await;
        for row in &stored {
            let id = text(&row["id"]);
            let entry = get(&store, Kind::Session, id).await.unwrap();
            assert_eq!(entry.value, bytes(&row["payload"]));
            assert_eq!(entry.expires_at.unix() - 7200, row["last_activity"]);
            assert!(store.swap(Key::new(Kind::Session, id), Some(&entry), None).await.unwrap());

            let user = row["user_id"].as_u64().map(|user| user.to_string());
            let client =
                Client::new(text(&row["ip_address"]).parse().ok(), text(&row["user_agent"]));
            let mut write = Write::new(&entry.value, entry.expires_at);
            (write.user, write.client) = (user.as_deref(), Some(&client));
            create(&store, Kind::Session, id, write).await.unwrap();
            create(&store, Kind::Mark, id, Write::new(b"x", in_seconds(60))).await.unwrap();
        }
        assert_same_rows(&rows(&running, "sessions"), &stored);
    }
}

#[tokio::test]
async fn lock_rows_match_those_of_each_laravel() {
    let running = Backend::Sqlite.start();
    let mut held = Vec::new();
    for vector in vectors("locks", "store", "database") {
        let store = open(&running, &[("LARAVEL_VERSION", text(&vector["laravel"]))]).await;
        let row = &vector["held"];
        let expires_at = Timestamp::from_unix(row["expiration"].as_u64().unwrap());
        let write = Write::new(text(&row["owner"]).as_bytes(), expires_at);
        create(&store, Kind::Lock, text(&vector["id"]), write).await.unwrap();
        held.push(row.clone());
    }
    assert_same_rows(&rows(&running, "cache_locks"), &held);
}

#[tokio::test]
async fn laravel_shares_sessions_and_locks_in_the_tables_that_we_make() {
    let script = r#"
        $sessions = new Illuminate\Session\DatabaseSessionHandler($db, 'sessions', 120);
        $sessions->write('shared', $sessions->read('shared') . ' and php');
        $cache = new Illuminate\Cache\DatabaseStore($db, 'cache', '');
        echo json_encode([$cache->lock('session:ours', 600)->get(), $cache->lock('session:theirs', 600)->get()]);"#;
    for backend in DATABASES {
        let running = backend.start();
        let store = open(&running, &[("CACHE_PREFIX", "")]).await;
        let write = Write::new(b"rust", in_seconds(7200));
        create(&store, Kind::Session, "shared", write).await.unwrap();
        create(&store, Kind::Lock, "ours", write).await.unwrap();

        assert_eq!(laravel(&running, &Value::Null, script), "[false,true]");
        assert_eq!(get(&store, Kind::Session, "shared").await.unwrap().value, "rust and php");
        assert!(!store.swap(Key::new(Kind::Lock, "theirs"), None, Some(write)).await.unwrap());
    }
}

#[tokio::test]
async fn expired_rows_are_swept_a_batch_at_a_time() {
    let script = r#"
        $row = fn ($n) => ['id' => "old$n", 'payload' => '', 'last_activity' => 1000];
        $db->table('sessions')->insert(array_map($row, range(1, 250)));"#;
    for backend in DATABASES {
        let running = migrated_by_laravel(backend, "foreignId");
        laravel(&running, &Value::Null, script);
        let store = open(&running, &[]).await;
        create(&store, Kind::Session, &id(1), Write::new(b"x", in_seconds(600))).await.unwrap();
        create(&store, Kind::Mark, &id(1), Write::new(b"x", ago(5))).await.unwrap();
        for batch in [100, 100, 51, 0] {
            assert_eq!(store.sweep(Timestamp::now(), 100).await.unwrap(), batch, "{backend:?}");
        }
        assert_eq!(rows(&running, "sessions").len(), 1);
    }
}
