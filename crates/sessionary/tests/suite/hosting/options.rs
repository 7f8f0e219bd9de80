//! Settings that are honoured or named, and never dropped.

use std::fs;

use sessionary::{
    config::{Config, Env},
    store,
};
use sessionary_testkit::Backend;

use super::{PATIENT, findings, port};
use crate::stores::{
    database::{sql, url},
    open, refusal,
};

#[tokio::test]
async fn an_unknown_option_is_named_and_one_that_asks_for_protection_is_refused() {
    for backend in [Backend::Sqlite, Backend::Postgres, Backend::Mysql, Backend::Redis] {
        let running = backend.start();
        let (setting, url) = match backend {
            Backend::Redis => ("REDIS_URL", format!("redis://127.0.0.1:{}", port(&running))),
            _ => ("DB_URL", url(&running)),
        };
        let unknown = format!("{url}?colour=secret&connect_timeout=5&gssencmode=disable");
        let said = findings(&open(&running, &[PATIENT, (setting, &unknown)]).await).await;
        for words in [setting, "\"colour\"", "SESSIONARY_STORE_TIMEOUT", "\"gssencmode\""] {
            assert!(said.contains(words) && !said.contains("secret"), "{backend:?}: {said}");
        }

        let error = refusal(&running, &[(setting, &format!("{url}?sslcrl=revoked.pem"))]).await;
        assert!(error.starts_with(setting) && error.contains("sslcrl"), "{error}");
        let error = refusal(&running, &[(setting, &format!("{url}?w0rd!"))]).await;
        assert!(error.contains("percent-encode") && !error.contains("w0rd"), "{error}");
    }
}

#[tokio::test]
async fn the_options_in_a_postgres_url_reach_the_server() {
    let running = Backend::Postgres.start();
    let url = url(&running).replace(running.var("DB_DATABASE"), "absent");
    let query = "options=-c%20synchronous_commit%3Doff&application_name=shop&dbname=";
    let url = format!("{url}?{query}{}", running.var("DB_DATABASE"));
    let store = open(&running, &[PATIENT, ("DB_URL", &url)]).await;
    let said = findings(&store).await;
    assert!(said.contains("synchronous_commit=off") && !said.contains("DB_URL"), "{said}");
    sql(&running, "SELECT 1 / count(*) FROM pg_stat_activity WHERE application_name = 'shop'");
}

#[tokio::test]
async fn database_url_alone_leads_an_app_that_is_not_laravels() {
    for backend in [Backend::Postgres, Backend::Mysql] {
        let running = backend.start();
        let env = Env::new(running.dir()).with("DATABASE_URL", url(&running));
        let config = Config::read(&env).unwrap();
        store::migrate(&config).await.unwrap();
        assert!(!findings(&store::open(&config).await.unwrap()).await.contains("DATABASE_URL"));
        sql(&running, "SELECT 1 FROM sessions");
        assert!(!running.dir().join("database").exists());

        let wrong = Config::read(&env.with("DATABASE_URL", url(&running) + "x")).unwrap();
        assert_eq!(store::open(&wrong).await.unwrap_err().setting(), "DATABASE_URL");
    }
}

#[test]
fn database_url_names_a_sqlite_file_as_sqlx_and_django_do() {
    let dir = tempfile::tempdir().unwrap();
    let absolute = dir.path().join("app.db").display().to_string();
    for url in [
        "sqlite:app.db".to_owned(),
        "sqlite://app.db?mode=rwc".to_owned(),
        "sqlite:///app.db".to_owned(),
        format!("sqlite:{absolute}"),
        format!("sqlite://{absolute}"),
        format!("sqlite:///{absolute}"),
    ] {
        let config = Config::read(&Env::new(dir.path()).with("DATABASE_URL", &url)).unwrap();
        assert_eq!(store::path(&config).unwrap(), Some(absolute.clone().into()), "{url}");
    }
}

#[tokio::test]
async fn a_database_that_is_given_and_not_used_is_named() {
    let dir = tempfile::tempdir().unwrap();
    let bare = Env::new(dir.path()).with(PATIENT.0, PATIENT.1);
    let said =
        async |env: Env| findings(&store::open(&Config::read(&env).unwrap()).await.unwrap()).await;
    assert_eq!(said(bare.clone()).await, "");

    let env = bare.clone().with("DATABASE_URL", "sqlite:other.db");
    assert!(said(env.clone()).await.contains("sessions already live in"));
    fs::remove_dir_all(dir.path().join("database")).unwrap();
    assert!(said(env.with("LARAVEL_VERSION", 12)).await.contains("Laravel reads DB_URL"));
    assert!(!dir.path().join("other.db").exists());
    assert!(said(bare.with("DB_HOST", "127.0.0.1")).await.contains("set DB_CONNECTION"));
}
