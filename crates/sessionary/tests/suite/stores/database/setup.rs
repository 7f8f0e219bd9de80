//! Making tables and files, and using an app's own pool.

use std::fs;

use serde_json::Value;
use sessionary::store::{self, DatabaseStore, Key, Kind, Store, Write};
use sessionary_testkit::{Backend, Running};
use tokio::task::JoinSet;

use super::{DATABASES, SERVERS, laravel, migrated_by_laravel, sql};
use crate::stores::{config, create, get, id, in_seconds, open, refusal};

fn journal_mode(running: &Running) -> String {
    laravel(running, &Value::Null, "echo $db->selectOne('PRAGMA journal_mode')->journal_mode;")
}

async fn assert_works(store: &impl Store) {
    for kind in [Kind::Session, Kind::Mark, Kind::Lock] {
        create(store, kind, "a", Write::new(b"x", in_seconds(600))).await.unwrap();
        assert_eq!(get(store, kind, "a").await.unwrap().value, "x");
    }
}

#[tokio::test]
async fn a_missing_table_names_the_command_that_makes_it() {
    for backend in DATABASES {
        let running = migrated_by_laravel(backend, "foreignId");
        let error = refusal(&running, &[]).await;
        assert!(error.contains("`sessions_marks`; run `sessionary migrate`"), "{error}");

        let config = config(&running, &[]);
        assert_eq!(store::migrate(&config).await.unwrap(), ["sessions_marks"]);
        assert!(store::migrate(&config).await.unwrap().is_empty());

        // Only blocking routes need this one.
        sql(&running, "DROP TABLE cache_locks");
        let store = store::open(&config).await.unwrap();
        assert_eq!(store.sweep(in_seconds(0), 10).await.unwrap(), 0);
        let error = store.load(&[Key::new(Kind::Lock, "a")]).await.unwrap_err();
        assert!(error.to_string().contains("`sessionary migrate`"), "{error}");
    }
}

#[tokio::test]
async fn the_printed_sql_makes_working_tables_under_any_name() {
    let names = [("SESSION_TABLE", "Web-sessions"), ("DB_CACHE_LOCK_TABLE", "order")];
    for backend in DATABASES {
        let running = migrated_by_laravel(backend, "foreignId");
        let config = config(&running, &names);
        sql(&running, &store::migration_sql(&config).unwrap());
        assert_works(&store::open(&config).await.unwrap()).await;
    }
}

#[tokio::test]
async fn a_table_can_be_in_another_schema() {
    let running = Backend::Postgres.start();
    sql(&running, "CREATE SCHEMA web");
    assert_works(&open(&running, &[("SESSION_TABLE", "web.sessions")]).await).await;
}

#[tokio::test]
async fn only_the_tables_in_use_are_made() {
    for (driver, cache, tables) in [
        ("database", "redis", &["sessions", "sessions_marks"][..]),
        ("database", "array", &["sessions", "sessions_marks", "cache_locks"]),
        ("file", "database", &["cache_locks"]),
    ] {
        let running = Backend::Mysql.start();
        let config = config(&running, &[("SESSION_DRIVER", driver), ("CACHE_STORE", cache)]);
        assert_eq!(store::migrate(&config).await.unwrap(), tables);
    }
}

#[tokio::test]
async fn migrations_that_run_at_once_all_succeed() {
    for backend in SERVERS {
        let running = backend.start();
        let config = config(&running, &[]);
        let migrate = || store::migrate(&config);
        tokio::try_join!(migrate(), migrate(), migrate(), migrate()).unwrap();
        assert_works(&store::open(&config).await.unwrap()).await;
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_new_sqlite_file_is_ready_at_once_however_many_make_it() {
    let running = Backend::Sqlite.start();
    let mut starters = JoinSet::new();
    for n in 0..6 {
        let config = config(&running, &[("DB_DATABASE", ""), ("SESSIONARY_STORE_TIMEOUT", "60")]);
        starters.spawn(async move {
            let store = store::open(&config).await.unwrap();
            create(&store, Kind::Session, &id(n), Write::new(b"x", in_seconds(600))).await.unwrap();
            store
        });
    }
    for store in starters.join_all().await {
        assert_eq!(store.scan(Kind::Session, None).await.unwrap().names.len(), 6);
    }
    assert_eq!(journal_mode(&running), "wal");
    for file in fs::read_dir(running.dir().join("database")).unwrap() {
        assert!(!file.unwrap().file_name().to_str().unwrap().contains("draft"));
    }
}

#[tokio::test]
async fn a_sqlite_file_that_laravel_made_keeps_its_journal_mode() {
    let running = migrated_by_laravel(Backend::Sqlite, "foreignId");
    assert_works(&open(&running, &[]).await).await;
    assert_eq!(journal_mode(&running), "delete");
}

#[tokio::test]
async fn an_app_can_bring_its_own_pool() {
    for backend in DATABASES {
        let running = backend.start();
        let (config, url) = (config(&running, &[]), super::settings::url(&running));
        store::migrate(&config).await.unwrap();
        let store = match backend {
            Backend::Sqlite => {
                DatabaseStore::sqlite(sqlx::Pool::connect(&url).await.unwrap(), &config).await
            }
            Backend::Postgres => {
                DatabaseStore::postgres(sqlx::Pool::connect(&url).await.unwrap(), &config).await
            }
            _ => DatabaseStore::mysql(sqlx::Pool::connect(&url).await.unwrap(), &config).await,
        };
        assert_works(&store.unwrap()).await;
        assert!(get(&open(&running, &[]).await, Kind::Session, "a").await.is_some());
    }
}
