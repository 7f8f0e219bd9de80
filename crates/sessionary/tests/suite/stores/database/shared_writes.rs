//! Writes that share a statement on PostgreSQL, because its connections are busy.

use futures_util::future::join_all;
use sessionary::store::{AnyStore, Client, Entry, Key, Kind, Store, StoreError, Write};
use sessionary_testkit::{Backend, Running};
use sqlx::{Connection, Executor, PgConnection, Row, postgres::PgConnectOptions};

use super::{migrated_by_laravel, settings::url, sql};
use crate::stores::{create, get, id, in_seconds, open};

/// Sessions 0 to 11, on a pool that has one connection for writes.
async fn dozen(running: &Running) -> (AnyStore, Vec<Entry>) {
    let settings = [("SESSIONARY_DB_CONNECTIONS", "2"), ("SESSIONARY_STORE_TIMEOUT", "60")];
    let (store, mut entries) = (open(running, &settings).await, Vec::new());
    for name in (0..12).map(id) {
        create(&store, Kind::Session, &name, Write::new(b"old", in_seconds(600))).await.unwrap();
        entries.extend(get(&store, Kind::Session, &name).await);
    }
    (store, entries)
}

async fn replace(
    store: &AnyStore,
    (n, old): (u64, &Entry),
    user: Option<&str>,
    agent: &str,
) -> Result<bool, StoreError> {
    let client = Client::new(user.map(|_| [10, 0, 0, n as u8].into()), agent);
    let mut new = Write::new(b"new", in_seconds(3600));
    (new.user, new.client) = (user, Some(&client));
    store.swap(Key::new(Kind::Session, &id(n)), Some(old), Some(new)).await
}

/// One column of text.
async fn select(running: &Running, query: &'static str) -> Vec<String> {
    // The pooler refuses that option.
    let options = url(running).parse::<PgConnectOptions>().unwrap().extra_float_digits(None);
    let mut connection = PgConnection::connect_with(&options).await.unwrap();
    connection.fetch_all(query).await.unwrap().iter().map(|row| row.get(0)).collect()
}

#[tokio::test]
async fn writes_that_wait_share_a_commit_and_store_what_they_would_alone() {
    const ROWS: &str = "SELECT concat_ws('|', payload, coalesce(user_id::text, 'none'), \
                        coalesce(ip_address, 'none'), user_agent) FROM sessions ORDER BY id";
    const COMMITS: &str = "SELECT DISTINCT xmin::text FROM sessions";
    let uuid = "0b9e3f4a-6c1d-4e2f-8a7b-5c6d7e8f9a0b";
    for (running, user) in [
        (Backend::PgBouncer.start(), "o'brien, \"jr\""),
        (migrated_by_laravel(Backend::Postgres, "foreignId"), "42"),
        (migrated_by_laravel(Backend::Postgres, "foreignUuid"), uuid),
    ] {
        let (store, old) = dozen(&running).await;
        let agents = ["first", "", "NULL", "{a,\\\"é", "two\nlines", "\r"];
        let details = |n: u64| ((n < 6).then_some(user), agents[n as usize % 6]);
        let writes =
            (0..).zip(&old).map(|it| replace(&store, it, details(it.0).0, details(it.0).1));
        assert!(join_all(writes).await.into_iter().all(Result::unwrap));

        let row = |n| match details(n) {
            (Some(user), agent) => format!("bmV3|{user}|10.0.0.{n}|{agent}"),
            (None, agent) => format!("bmV3|none|none|{agent}"),
        };
        assert_eq!(select(&running, ROWS).await, (0..12).map(row).collect::<Vec<_>>());
        assert!(get(&store, Kind::Session, &id(2)).await.unwrap().expires_at > in_seconds(1800));
        // The first found a free connection, and four have text that a list cannot hold.
        assert_eq!(select(&running, COMMITS).await.len(), 1 + 4 + 1);
    }
}

#[tokio::test]
async fn each_of_the_writes_that_share_a_commit_wins_loses_or_fails_alone() {
    let running = Backend::Postgres.start();
    let (store, old) = dozen(&running).await;
    sql(&running, "ALTER TABLE sessions ADD CHECK (user_agent <> 'refused')");
    assert!(replace(&store, (3, &old[3]), None, "earlier").await.unwrap());

    let writes = [0, 1, 2, 2, 3].map(|n| replace(&store, (n, &old[n as usize]), None, ""));
    let won: Vec<_> = join_all(writes).await.into_iter().map(Result::unwrap).collect();
    assert!(matches!(won[..], [true, true, one, other, false] if one != other), "{won:?}");

    let writes = [(4, ""), (5, ""), (6, "refused"), (7, "")];
    let writes = writes.map(|(n, agent)| replace(&store, (n, &old[n as usize]), None, agent));
    let outcomes = join_all(writes).await;
    assert!(matches!(outcomes[..], [Ok(true), Ok(true), Err(_), Ok(true)]), "{outcomes:?}");
}

#[tokio::test]
async fn a_row_that_is_locked_holds_up_only_its_own_write() {
    let running = Backend::Postgres.start();
    let (store, old) = dozen(&running).await;
    let mut other = PgConnection::connect(&url(&running)).await.unwrap();
    other.execute("BEGIN; SELECT * FROM sessions WHERE id LIKE '%05' FOR UPDATE").await.unwrap();

    let write = |n: u64| replace(&store, (n, &old[n as usize]), None, "");
    let others = async {
        let writes = tokio::time::timeout(crate::harness::PATIENCE, join_all((0..5).map(write)));
        assert!(writes.await.expect("they waited").into_iter().all(Result::unwrap));
        other.execute("COMMIT").await.unwrap();
    };
    let ((), locked) = tokio::join!(biased; others, write(5));
    assert!(locked.unwrap());
}

#[tokio::test]
async fn a_row_that_is_locked_holds_up_only_its_own_activity() {
    let running = Backend::Postgres.start();
    let (store, _) = dozen(&running).await;
    let mut other = PgConnection::connect(&url(&running)).await.unwrap();
    other.execute("BEGIN; SELECT * FROM sessions WHERE id LIKE '%05' FOR UPDATE").await.unwrap();

    let (names, until): (Vec<_>, _) = ((0..12).map(id).collect(), in_seconds(3600));
    let entries: Vec<_> = names.iter().map(|it| (Key::new(Kind::Session, it), until)).collect();
    let is_extended =
        async |n| get(&store, Kind::Session, &id(n)).await.unwrap().expires_at == until;
    let others = async {
        crate::harness::eventually("the other rows", async || is_extended(11).await).await;
        other.execute("COMMIT").await.unwrap();
    };
    let ((), extended) = tokio::join!(others, store.extend_all(&entries));
    extended.unwrap();
    assert!(is_extended(5).await);
}

#[tokio::test]
async fn a_shared_write_whose_connection_ends_is_not_sent_again() {
    let running = Backend::Postgres.start();
    let (store, old) = dozen(&running).await;
    sql(
        &running,
        "CREATE SEQUENCE attempts; \
         CREATE FUNCTION fall() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN \
         PERFORM nextval('attempts'), pg_terminate_backend(pg_backend_pid()), pg_sleep(60); \
         RETURN NEW; END $$; \
         CREATE TRIGGER fall BEFORE UPDATE ON sessions FOR EACH ROW \
         WHEN (NEW.user_agent = 'fatal') EXECUTE FUNCTION fall()",
    );
    let writes = [(0, ""), (1, "fatal"), (2, "")];
    let writes = writes.map(|(n, agent)| replace(&store, (n, &old[n as usize]), None, agent));
    let outcomes = join_all(writes).await;
    assert!(matches!(outcomes[..], [Ok(true), Err(_), Err(_)]), "{outcomes:?}");
    assert_eq!(select(&running, "SELECT last_value::text FROM attempts").await, ["1"]);
}
