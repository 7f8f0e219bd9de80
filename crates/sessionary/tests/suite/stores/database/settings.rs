//! `DB_*`, right and wrong.

use std::fs;

use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use sessionary::store;
use sessionary_testkit::{Backend, Running, free_port};

use super::{DATABASES, SERVERS};
use crate::stores::{config, open, refusal};

/// How each password in these tests begins.
const PASSWORD: &str = "p@ss";

pub(crate) fn url(running: &Running) -> String {
    let [scheme, name] = ["DB_CONNECTION", "DB_DATABASE"].map(|name| running.var(name));
    if scheme == "sqlite" {
        return format!("sqlite:///{name}");
    }
    let scheme = scheme.replace("pgsql", "postgres");
    let [user, port] = ["DB_USERNAME", "DB_PORT"].map(|name| running.var(name));
    let password = utf8_percent_encode(running.var("DB_PASSWORD"), NON_ALPHANUMERIC);
    format!("{scheme}://{user}:{password}@127.0.0.1:{port}/{name}")
}

#[tokio::test]
async fn a_url_overrides_the_other_settings() {
    for backend in DATABASES {
        let running = backend.start();
        open(&running, &[]).await;
        let url = url(&running);
        for (version, setting) in [("12", "DB_URL"), ("10", "DATABASE_URL")] {
            let changes = [
                ("LARAVEL_VERSION", version),
                (setting, &url),
                ("DB_CONNECTION", "sqlite"),
                ("DB_DATABASE", ":memory:"),
                ("DB_PASSWORD", "wrong"),
            ];
            store::open(&config(&running, &changes)).await.unwrap();
        }
    }
}

#[tokio::test]
async fn a_sqlite_url_is_read_as_laravel_reads_it() {
    let running = Backend::Sqlite.start();
    let absolute = running.dir().join("absolute.db");
    for (url, file) in [
        ("sqlite:///data/my%20app.db".to_owned(), "data/my app.db"),
        ("sqlite:///data/../up.db?foreign_key_constraints=true".to_owned(), "up.db"),
        (format!("sqlite:///{}", absolute.display()), "absolute.db"),
    ] {
        open(&running, &[("DB_URL", &url)]).await;
        assert!(running.dir().join(file).exists(), "{url}");
    }
    let error = refusal(&running, &[("DB_URL", "sqlite://data/app.db")]).await;
    assert!(error.contains("sqlite:///relative/path"), "{error}");
}

#[tokio::test]
async fn session_connection_overrides_the_default_one() {
    let running = Backend::Postgres.start();
    let changes = [("DB_CONNECTION", "sqlsrv"), ("SESSION_CONNECTION", "pgsql")];
    let created = store::migrate(&config(&running, &changes)).await.unwrap();
    assert_eq!(created.len(), 3);
}

#[tokio::test]
async fn a_server_can_be_reached_on_its_socket() {
    for (backend, setting, file) in
        [(Backend::Postgres, "DB_HOST", ""), (Backend::Mysql, "DB_SOCKET", "mysql.sock")]
    {
        let mut running = backend.dedicated();
        let socket = running.servers()[0].dir().join(file);
        let mut changes = vec![(setting, socket.to_str().unwrap())];
        let unused = free_port().to_string();
        changes.extend((backend == Backend::Mysql).then_some(("DB_PORT", &*unused)));
        let created = store::migrate(&config(&running, &changes)).await.unwrap();
        assert_eq!(created.len(), 3);
    }
}

#[tokio::test]
async fn a_wrong_setting_is_named_and_the_password_is_not() {
    for backend in SERVERS {
        let running = backend.start();
        let closed = free_port().to_string();
        let elsewhere =
            url(&running).replace(&format!(":{}/", running.var("DB_PORT")), &format!(":{closed}/"));
        let unescaped = format!("mysql://localhost:{closed}/{PASSWORD}@127.0.0.1/app");
        for (setting, value) in [
            ("DB_PORT", &*closed),
            ("DB_PORT", "many"),
            ("DB_PASSWORD", "p@ss-but-wrong"),
            ("DB_USERNAME", "stranger"),
            ("DB_DATABASE", "absent"),
            ("DB_CONNECTION", "sqlsrv"),
            ("SESSION_CONNECTION", "tenant"),
            ("DB_SSLMODE", "require"),
            ("DB_SSLMODE", "maybe"),
            ("SESSION_TABLE", "a; b"),
            ("SESSIONARY_DB_CONNECTIONS", "0"),
            ("DB_URL", &elsewhere),
            ("DB_URL", &unescaped),
            ("DB_URL", "mysql://user:p@ss/x@127.0.0.1/app"),
            ("DB_URL", PASSWORD),
        ] {
            let error = refusal(&running, &[(setting, value)]).await;
            assert!(error.contains(setting), "{backend:?} {setting}={value}: {error}");
            assert!(!error.contains(PASSWORD) && !error.contains("w0rd"), "{error}");
        }
        assert!(!format!("{:?}", config(&running, &[("DB_URL", &elsewhere)])).contains("w0rd"));
    }
}

#[tokio::test]
async fn a_path_that_is_no_sqlite_database_is_named_and_left_alone() {
    let running = Backend::Sqlite.start();
    let notes = "some notes, which are not a database";
    fs::write(running.dir().join("notes.txt"), notes).unwrap();
    for path in ["notes.txt", "notes.txt/app.db", ".", ":memory:"] {
        let error = refusal(&running, &[("DB_DATABASE", path)]).await;
        assert!(error.starts_with("DB_DATABASE: "), "{error}");
    }
    assert_eq!(fs::read_to_string(running.dir().join("notes.txt")).unwrap(), notes);
}
