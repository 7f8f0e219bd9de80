//! A `user_id` that is a foreign key.

use serde_json::Value;
use sessionary::{Login, Sessions};
use sessionary_testkit::{Backend, Running};

use crate::{
    harness::{Browser, guest, on_backends, sessions},
    stores::database::sql,
};

/// An app whose user 7 is remembered, and has then been deleted with this effect on their sessions.
async fn after_deleting(backend: Backend, on_delete: &str) -> (Running, Sessions, Browser) {
    let running = backend.start();
    drop(sessions(&running, &[]).await);
    let table = format!(
        "CREATE TABLE sessions (id varchar(255) PRIMARY KEY, user_id bigint, payload text, \
         last_activity bigint, FOREIGN KEY (user_id) REFERENCES users (id) ON DELETE {on_delete})"
    );
    let users = "CREATE TABLE users (id bigint PRIMARY KEY)";
    for statement in ["DROP TABLE sessions", users, &table, "INSERT INTO users VALUES (7)"] {
        sql(&running, statement);
    }
    let app = sessions(&running, &[]).await;
    let (browser, login) = (guest(&app).await, Login::new(7).remember(true));
    browser.post("/").serve(&app, async |session| session.login(login).await).await.ok();
    let enforce = if backend == Backend::Sqlite { "PRAGMA foreign_keys = ON;" } else { "" };
    sql(&running, &format!("{enforce} DELETE FROM users"));
    (running, app, browser)
}

async fn visit(browser: &Browser, app: &Sessions) -> Value {
    let visit = browser.page("/").serve(app, async |it| it.increment("visits").map(|_| it.user()));
    visit.await.ok()
}

async fn a_remembered_user_who_is_deleted_is_a_guest(backend: Backend) {
    let (running, app, browser) = after_deleting(backend, "CASCADE").await;
    let copy = browser.copy();
    assert_eq!(visit(&browser, &app).await, Value::Null);

    // The next user to get that id is somebody else.
    sql(&running, "INSERT INTO users VALUES (7)");
    assert_eq!(visit(&copy, &app).await, Value::Null);

    let login = browser.post("/").serve(&app, async |session| session.login(8).await).await;
    assert!(login.failure(500).contains("foreign key on `user_id`"));
}
on_backends!(a_remembered_user_who_is_deleted_is_a_guest:
    sqlite = Sqlite, postgres = Postgres, mysql = Mysql, oracle_mysql = OracleMysql);

async fn a_session_that_outlives_its_user_ends_at_its_next_write(backend: Backend) {
    let (_running, app, browser) = after_deleting(backend, "SET NULL").await;
    visit(&browser, &app).await;
    assert_eq!(visit(&browser, &app).await, Value::Null);
}
on_backends!(a_session_that_outlives_its_user_ends_at_its_next_write:
    sqlite = Sqlite, postgres = Postgres, mysql = Mysql);
