//! Servers that die, freeze or refuse.

use std::time::Duration;

use sessionary::store::{Key, Kind, Store, StoreError, Write};
use sessionary_testkit::Backend;
use sqlx::{Connection, Executor, SqliteConnection};
use tokio::{task::JoinSet, time::timeout};

use super::{DATABASES, migrated_by_laravel, settings::url, sql};
use crate::stores::{create, get, id, in_seconds, open};

async fn service_resumes(backend: Backend) {
    let mut running = backend.dedicated();
    let store = open(&running, &[("SESSIONARY_DB_CONNECTIONS", "3")]).await;
    let write = Write::new(b"kept", in_seconds(600));
    let keys = [Key::new(Kind::Session, "first")];
    create(&store, Kind::Session, "first", write).await.unwrap();
    // Loads would share one connection.
    let scan = || store.scan(Kind::Session, None);
    let fill_the_pool = async || tokio::try_join!(scan(), scan(), scan()).unwrap();

    fill_the_pool().await;
    running.freeze();
    for _ in 0..6 {
        assert!(timeout(Duration::from_millis(30), store.load(&keys)).await.is_err());
    }
    running.thaw();
    create(&store, Kind::Session, "thawed", write).await.unwrap();

    fill_the_pool().await;
    running.restart();
    assert_eq!(get(&store, Kind::Session, "thawed").await.unwrap().value, "kept");

    fill_the_pool().await;
    running.kill();
    let error = store.load(&keys).await.unwrap_err();
    assert!(matches!(error, StoreError::Unavailable(_)), "{error}");
    running.restart();
    create(&store, Kind::Session, "restarted", write).await.unwrap();
}

#[tokio::test]
async fn service_resumes_after_postgres_freezes_or_restarts() {
    service_resumes(Backend::Postgres).await;
}

#[tokio::test]
async fn service_resumes_after_mysql_freezes_or_restarts() {
    service_resumes(Backend::Mysql).await;
}

#[tokio::test]
async fn a_write_survives_the_server_closing_an_idle_connection() {
    let running = Backend::Postgres.start();
    let store = open(&running, &[]).await;
    let others = "datname = current_database() AND pid <> pg_backend_pid()";
    sql(
        &running,
        &format!("SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE {others}"),
    );
    tokio::time::sleep(Duration::from_millis(1100)).await;
    create(&store, Kind::Session, "a", Write::new(b"x", in_seconds(600))).await.unwrap();
}

#[tokio::test]
async fn one_refused_write_does_not_take_its_group_with_it() {
    let running = Backend::Sqlite.start();
    let store = open(&running, &[]).await;
    let refuse = "BEGIN SELECT RAISE(ROLLBACK, 'refused'); END";
    sql(
        &running,
        &format!(
            "CREATE TRIGGER picky BEFORE INSERT ON sessions WHEN NEW.id = '{}' {refuse}",
            id(7)
        ),
    );
    let mut writers = JoinSet::new();
    for n in 0..20 {
        let (store, write) = (store.clone(), Write::new(b"x", in_seconds(600)));
        writers.spawn(async move { (n, create(&store, Kind::Session, &id(n), write).await) });
    }
    for (n, result) in writers.join_all().await {
        assert_eq!(result.is_ok(), n != 7, "{n}: {result:?}");
        assert_eq!(get(&store, Kind::Session, &id(n)).await.is_some(), n != 7);
    }
}

#[tokio::test]
async fn a_sqlite_file_that_another_program_has_locked_is_unavailable_until_it_lets_go() {
    let running = Backend::Sqlite.start();
    let store = open(&running, &[("SESSIONARY_STORE_TIMEOUT", "0.2")]).await;
    let mut other = SqliteConnection::connect(&url(&running)).await.unwrap();
    other.execute("BEGIN IMMEDIATE").await.unwrap();
    let write = Write::new(b"x", in_seconds(600));
    let error = create(&store, Kind::Session, "a", write).await.unwrap_err();
    assert!(matches!(error, StoreError::Unavailable(_)), "{error}");
    assert!(get(&store, Kind::Session, "a").await.is_none());

    other.execute("COMMIT").await.unwrap();
    create(&store, Kind::Session, "a", write).await.unwrap();
}

#[tokio::test]
async fn a_sweep_on_mysql_does_not_wait_for_live_rows() {
    let running = Backend::Mysql.start();
    let store = open(&running, &[]).await;
    sql(
        &running,
        "INSERT INTO sessions (id, payload, last_activity) SELECT seq, '', seq FROM seq_1_to_3000",
    );
    create(&store, Kind::Session, "0", Write::new(b"x", in_seconds(600))).await.unwrap();
    let mut request = sqlx::MySqlConnection::connect(&url(&running)).await.unwrap();
    request.execute("BEGIN; SELECT * FROM sessions WHERE id = '0' FOR UPDATE").await.unwrap();
    assert_eq!(store.sweep(in_seconds(0), 100).await.unwrap(), 100);
}

#[tokio::test]
async fn a_load_does_not_wait_for_writes_that_would_fill_the_pool() {
    let running = Backend::Postgres.start();
    let store = open(&running, &[("SESSIONARY_DB_CONNECTIONS", "3")]).await;
    create(&store, Kind::Session, "a", Write::new(b"x", in_seconds(600))).await.unwrap();
    let mut other = sqlx::PgConnection::connect(&url(&running)).await.unwrap();
    other.execute("BEGIN; SELECT * FROM sessions FOR UPDATE").await.unwrap();

    let writes = (0..5).map(|_| store.extend(Key::new(Kind::Session, "a"), in_seconds(900)));
    let load = async {
        let found = timeout(Duration::from_secs(60), get(&store, Kind::Session, "a")).await;
        assert!(found.expect("it waited").is_some());
        other.execute("COMMIT").await.unwrap();
    };
    let (extended, ()) = tokio::join!(biased; futures_util::future::try_join_all(writes), load);
    assert_eq!(extended.unwrap(), [true; 5]);
}

#[tokio::test]
async fn extending_many_rows_shortens_none_and_minds_the_case_of_their_names() {
    for backend in DATABASES {
        let running = migrated_by_laravel(backend, "foreignId");
        let store = open(&running, &[]).await;
        let (soon, later, latest) = (in_seconds(600), in_seconds(1200), in_seconds(1800));
        let rows = [("due", soon, later), ("ahead", latest, latest), ("other", soon, soon)];
        for (name, before, _) in rows {
            create(&store, Kind::Session, name, Write::new(b"x", before)).await.unwrap();
        }
        let entries = ["due", "ahead", "OTHER"].map(|it| (Key::new(Kind::Session, it), later));
        store.extend_all(&entries).await.unwrap();
        for (name, _, after) in rows {
            let entry = get(&store, Kind::Session, name).await.unwrap();
            assert_eq!(entry.expires_at, after, "{name} on {backend:?}");
        }
    }
}
