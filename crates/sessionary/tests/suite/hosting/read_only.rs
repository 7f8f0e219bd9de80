//! Stores that answer, and cannot keep a login.

use sessionary::store::{self, DatabaseStore};
use sessionary_testkit::{Backend, Running, free_port, redis::cli, unique_name};

use super::{PATIENT, count, port};
use crate::stores::{
    config,
    database::{sql, url},
    open, refusal,
};

/// Asserts that start-up fails with all of `words`, and that a tool which only reads gets in.
async fn assert_only_reads(running: &Running, changes: &[(&str, &str)], words: &[&str]) {
    let changes = [&[PATIENT], changes].concat();
    let error = refusal(running, &changes).await;
    assert!(words.iter().all(|word| error.contains(word)), "{words:?} in {error}");

    let mut config = config(running, &changes);
    config.store.prepare = false;
    store::open(&config).await.unwrap();
}

#[tokio::test]
async fn a_redis_that_refuses_writes_stops_start_up() {
    for backend in [Backend::Redis, Backend::Redis8, Backend::Valkey] {
        let running = backend.dedicated();
        let order = |command: &str| cli(port(&running), &command.split(' ').collect::<Vec<_>>());
        open(&running, &[PATIENT]).await;
        assert_eq!(order("DBSIZE"), "0", "the probe was left behind");

        for (denied, step) in [("@scripting", "create"), ("pexpire", "extend"), ("del", "delete")] {
            order(&format!("ACL SETUSER app reset on >secret ~* +@all -{denied}"));
            let login = [("REDIS_USERNAME", "app"), ("REDIS_PASSWORD", "secret")];
            assert_only_reads(&running, &login, &[step, "REDIS_USERNAME", "evalsha"]).await;
        }
        order("ACL SETUSER app reset on >secret ~* +@all -@dangerous -scan");
        let login = [PATIENT, ("REDIS_USERNAME", "app"), ("REDIS_PASSWORD", "secret")];
        assert!(
            super::findings(&open(&running, &login).await).await.contains("allow this user SCAN")
        );

        order(&format!("REPLICAOF 127.0.0.1 {}", free_port()));
        assert_only_reads(&running, &[], &["cannot create a session", "is a replica"]).await;
    }
}

#[tokio::test]
async fn a_read_only_postgres_stops_start_up_on_the_apps_own_pool_too() {
    let running = Backend::Postgres.start();
    open(&running, &[PATIENT]).await;
    let database = running.var("DB_DATABASE");
    sql(&running, &format!("ALTER DATABASE {database} SET default_transaction_read_only = on"));
    assert_only_reads(&running, &[], &["cannot create a session", "the primary"]).await;

    let pool = sqlx::PgPool::connect(&url(&running)).await.unwrap();
    let error = DatabaseStore::postgres(pool, &config(&running, &[PATIENT])).await.unwrap_err();
    assert!(error.to_string().contains("read-only"), "{error}");
}

#[tokio::test]
async fn a_read_only_mysql_and_a_missing_grant_stop_start_up() {
    let running = Backend::Mysql.dedicated();
    open(&running, &[PATIENT]).await;
    let user = unique_name();
    let login = [("DB_USERNAME", &*user), ("DB_PASSWORD", "secret")];
    sql(&running, &format!("GRANT ALL ON sessions TO {user} IDENTIFIED BY 'secret'"));
    sql(&running, &format!("GRANT SELECT, INSERT, UPDATE ON sessions_marks TO {user}"));
    assert_only_reads(&running, &login, &["cannot delete a mark", "DB_USERNAME"]).await;

    sql(&running, "SET GLOBAL read_only = 1");
    assert_only_reads(&running, &login, &["cannot create a session", "the primary"]).await;
}

#[tokio::test]
async fn a_table_that_swallows_writes_stops_start_up() {
    let running = Backend::Sqlite.start();
    count(&open(&running, &[PATIENT]).await, "before").await.unwrap();
    sql(&running, "CREATE TRIGGER deaf BEFORE UPDATE ON sessions BEGIN SELECT RAISE(IGNORE); END");
    assert_only_reads(&running, &[], &["cannot replace a session"]).await;
}
