//! DynamoDB, as dynalite plays it.

use std::{fs, process::Command};

use serde_json::{Value, json};
use sessionary::store::{Key, Kind, Store, StoreError, Write};
use sessionary_testkit::{
    Backend, Running,
    dynamodb::{call, create_table},
    output,
};

use super::{
    ID, PATIENT, SESSION, get, open, put, refusal, scan, value,
    vectors::{self, text},
};

fn items(running: &Running, table: &str) -> Value {
    let answer = call(running, "Scan", &json!({ "TableName": table }).to_string());
    serde_json::from_str::<Value>(&answer).unwrap()["Items"].take()
}

#[tokio::test]
async fn laravels_records_and_locks_are_read_and_written_in_place() {
    for (kind, vector, stored) in vectors::entries("dynamodb") {
        let running = Backend::DynamoDb.start();
        let table = running.var("DYNAMODB_CACHE_TABLE");
        let mut requests = stored["requests"].as_array().unwrap().iter();
        let item =
            &requests.find(|request| request["operation"] == "PutItem").unwrap()["request"]["Item"];
        call(&running, "PutItem", &json!({ "TableName": table, "Item": item }).to_string());

        let store = open(&running, &vectors::settings(&vector)).await;
        let key = Key::new(kind, text(&vector["id"]));
        let entry = get(&store, key).await.unwrap().unwrap_or_else(|| panic!("{}", item["key"]));
        vectors::assert_value(kind, &vector, &entry.value);

        assert!(store.swap(key, Some(&entry), None).await.unwrap());
        assert_eq!(items(&running, table), json!([]));
        assert!(
            store.swap(key, None, Some(Write::new(&entry.value, entry.expires_at))).await.unwrap()
        );
        assert_eq!(items(&running, table), json!([item]));
    }
}

#[tokio::test]
async fn the_attributes_can_have_other_names() {
    let running = Backend::DynamoDb.start();
    let table = create_table(&running, "a.b #c");
    let changes = [
        PATIENT,
        ("DYNAMODB_CACHE_TABLE", &table),
        ("SESSIONARY_DYNAMODB_KEY_ATTRIBUTE", "a.b #c"),
        ("SESSIONARY_DYNAMODB_VALUE_ATTRIBUTE", "data"),
        ("SESSIONARY_DYNAMODB_EXPIRATION_ATTRIBUTE", "ttl"),
    ];
    let store = open(&running, &changes).await;
    put(&store, SESSION, b"first").await.unwrap();
    put(&store, SESSION, b"a").await.unwrap();
    assert!(store.extend(SESSION, sessionary::Timestamp::from_unix(7)).await.unwrap());
    assert_eq!(scan(&store, Kind::Session).await, [ID]);
    let item = json!({
        "a.b #c": { "S": format!("laravel-cache-{ID}") },
        "data": { "S": "s:1:\"a\";" },
        "ttl": { "N": "7" },
    });
    assert_eq!(items(&running, &table), json!([item]));
}

#[tokio::test]
async fn an_item_may_come_close_to_400_kb() {
    let running = Backend::DynamoDb.start();
    let store = open(&running, &[PATIENT]).await;
    let large = vec![b'a'; 409_600];
    put(&store, SESSION, &large[200..]).await.unwrap();
    assert!(matches!(put(&store, SESSION, &large[50..]).await, Err(StoreError::TooLarge(_))));
    assert_eq!(value(&store, SESSION).await.len(), 409_400);
}

#[tokio::test]
async fn a_wrong_setting_is_named_and_no_secret_is_shown() {
    let running = Backend::DynamoDb.start();
    let keyed_otherwise = create_table(&running, "id");
    for change in [
        ("DYNAMODB_CACHE_TABLE", "missing"),
        ("DYNAMODB_CACHE_TABLE", &keyed_otherwise),
        ("DYNAMODB_ENDPOINT", "127.0.0.1"),
        ("CACHE_PREFIX", &"a".repeat(2000)),
    ] {
        let error = refusal(&running, &[PATIENT, change]).await;
        assert_eq!(error.setting(), change.0, "{error}");
        assert!(!format!("{error:?}").contains("fake-"));
    }
    assert!(!format!("{:?}", super::config(&running, &[])).contains("fake-"));
}

/// The SDK searches the process's environment, so the test runs itself again in one that has only a
/// home folder of its own.
#[tokio::test]
async fn without_keys_a_profile_is_used_or_its_absence_is_named() {
    let (Ok(settings), Ok(home)) = (std::env::var("STORE_UNDER_TEST"), std::env::var("HOME"))
    else {
        let running = Backend::DynamoDb.start();
        let printed = output(
            Command::new(std::env::current_exe().unwrap())
                .arg("without_keys_a_profile_is_used_or_its_absence_is_named")
                .env_clear()
                .env("HOME", running.dir())
                .env("AWS_EC2_METADATA_DISABLED", "true")
                .env("STORE_UNDER_TEST", json!(running.env()).to_string()),
        );
        return assert!(printed.contains("1 passed"), "{printed}");
    };
    let settings: Vec<(&str, &str)> = serde_json::from_str(&settings).unwrap();
    let changes = [&settings[..], &[PATIENT, ("AWS_ACCESS_KEY_ID", "")]].concat();
    let app = Backend::Memory.start();
    assert_eq!(refusal(&app, &changes).await.setting(), "AWS_ACCESS_KEY_ID");

    let profile = "[default]\naws_access_key_id = fake\naws_secret_access_key = fake\n";
    fs::create_dir(format!("{home}/.aws")).unwrap();
    fs::write(format!("{home}/.aws/credentials"), profile).unwrap();
    put(&open(&app, &changes).await, SESSION, b"a").await.unwrap();
}
