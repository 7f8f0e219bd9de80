//! `migrate` and `gc`.

use std::{thread, time::Duration};

use serde_json::json;
use sessionary_testkit::{Backend, program};

use super::{Php, snapshot};
use crate::{
    demo::Demo,
    support::{App, run_with},
};

#[test]
fn migrate_makes_a_database_ready_and_is_harmless_the_second_time() {
    for backend in [Backend::Postgres, Backend::Mysql] {
        let app = App::on(backend.start());
        app.run(&["doctor"]).fails().prints("run `sessionary migrate`");
        app.run(&["migrate"]).succeeds().prints("Created the table sessions.");
        app.run(&["migrate"]).succeeds().prints("Every table is there already.");
        app.run(&["doctor"]).succeeds();
    }
    App::on(Backend::Sqlite.start())
        .run(&["migrate"])
        .succeeds()
        .prints("database.sqlite\", with its tables");
    App::on(Backend::File.start()).run(&["migrate"]).succeeds().remarks("needs no tables");
}

#[cfg(feature = "mongodb")]
#[test]
fn doctor_asks_for_mongodbs_indexes_and_migrate_makes_them() {
    let app = App::on(Backend::MongoDb.start());
    app.run(&["doctor"]).succeeds().prints("run `sessionary migrate`");
    app.run(&["migrate"]).succeeds().prints("Created an index on sessions.user_id.");
    app.run(&["migrate"]).succeeds().prints("Every index is there already.");
    assert!(!app.run(&["doctor"]).succeeds().stdout.contains("migrate"));

    let demo = Demo::start(&app);
    let browser = demo.sign_in("7");
    app.run(&["revoke", "--user", "7"]).succeeds().prints("Revoked 1 device");
    assert_ne!(demo.user(&browser), "7");
}

#[test]
fn the_printed_sql_makes_the_same_tables() {
    let app = App::on(Backend::Sqlite.start()).with("DB_DATABASE", "own.sqlite");
    let sql = app.run(&["migrate", "--sql"]).succeeds().stdout;
    assert_eq!(snapshot(app.dir()).len(), 0);

    let mut php = program("php", "php-sqlite3");
    let code = "(new PDO('sqlite:own.sqlite'))->exec(stream_get_contents(STDIN));";
    run_with(php.current_dir(app.dir()).args(["-r", code]), &sql).succeeds();
    app.run(&["migrate"]).succeeds().prints("Every table is there already.");
    let demo = Demo::start(&app);
    assert_eq!(demo.user(&demo.sign_in("7")), "7");
}

#[test]
fn gc_deletes_the_expired_sessions_and_no_others() {
    for backend in [Backend::File, Backend::Sqlite] {
        let app = App::on(backend.start());
        let php = Php::start(&app);
        let clients = ["7", "8"].map(|user| php.sign_in(user));
        assert_eq!(app.run(&["gc", "--json"]).json(), json!({"deleted": 0}));
        assert!(clients.iter().all(|client| !php.state(client)["user"].is_null()));

        // These stores keep the last activity, so a shorter lifetime expires what they have.
        thread::sleep(Duration::from_secs(4));
        let deleted = app.with("SESSION_LIFETIME", "0.04").run(&["gc", "--json"]).json();
        assert!(deleted["deleted"].as_u64().unwrap() >= 2, "{backend:?}: {deleted}");
        assert!(clients.iter().all(|client| php.state(client)["user"].is_null()));
    }
}
