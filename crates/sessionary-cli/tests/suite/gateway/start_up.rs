//! What the gateway says of its settings as it starts.

use sessionary_testkit::{Backend, Laravel};

use super::process::{Folder, Served, TOKEN, assert_has};
use crate::support::{App, run_with, sessionary};

#[test]
fn one_line_sums_up_the_settings_and_where_they_came_from() {
    let folder = Folder::new();
    folder.write("key", Laravel::KEY);
    folder.set("APP_KEY=\nAPP_KEY_FILE=key\nSESSION_COOKIE=shop\nSESSIONARY_SITES=https://a.example,https://b.example");
    let mut serve = folder.command(&["serve"]);
    serve.env("SESSION_LIFETIME", "45");
    let log = Served::by(serve).process.log();
    let [summary, _listening] = log.lines().collect::<Vec<_>>()[..] else { panic!("{log}") };
    assert_has(
        summary,
        &[
            r#"store="memory" cookie="shop" lifetime="45 minutes""#,
            r#"sites="https://a.example,https://b.example" api_tokens=1"#,
            r#"settings_from=".env, key, the environment""#,
            folder.path().to_str().unwrap(),
        ],
    );
    assert!(!log.contains(TOKEN) && !log.contains(Laravel::KEY));
}

#[test]
fn the_summary_names_a_laravel_apps_files() {
    let app = App::on(Backend::File.start());
    Laravel::install(app.dir(), app.variables());
    let ran = run_with(sessionary(app.dir()).args(["serve", "--check"]), "").succeeds();
    assert_has(&ran.stderr, &[r#"store="file /"#, ".env, config/app.php", "config/session.php"]);
}

#[test]
fn the_summary_says_where_the_store_is_even_if_it_is_down() {
    let (folder, port) = (Folder::new(), sessionary_testkit::free_port());
    let at = format!("127.0.0.1:{port}");
    let database = "SESSION_DRIVER=database\nDB_PASSWORD=hush\nDB_DATABASE=shop";
    for (lines, store) in [
        (format!("SESSION_DRIVER=redis\nREDIS_PORT={port}"), format!("redis {at}/0")),
        (
            format!("SESSION_DRIVER=redis\nREDIS_URL=redis://:hush@{at}/2"),
            format!("redis redis://{at}/2"),
        ),
        (
            format!("{database}\nDB_CONNECTION=pgsql\nDB_PORT={port}"),
            format!("database pgsql {at}/shop"),
        ),
        (format!("{database}\nDB_URL=mysql://a:hush@{at}/b"), format!("database mysql://{at}/b")),
        (format!("SESSION_DRIVER=memcached\nMEMCACHED_PORT={port}"), format!("memcached {at}")),
    ] {
        folder.set(&format!("{lines}\nSESSIONARY_STORE_TIMEOUT=0.2"));
        let ran = folder.check().fails().remarks(&format!("store={store:?}"));
        assert!(!ran.stderr.contains("hush") && !ran.stderr.contains("fall back"), "{ran:?}");
    }
}

#[test]
fn a_sqlite_file_that_nobody_chose_gets_a_warning() {
    let folder = Folder::new();
    folder.write(".env", format!("APP_KEY={}\nSESSIONARY_STORE_TIMEOUT=60", Laravel::KEY));
    let log = folder.start().process.log();
    assert_has(&log, &["fall back to the local SQLite file", "database/database.sqlite"]);

    folder.set("SESSION_DRIVER=database\nDB_CONNECTION=sqlite");
    let log = folder.start().process.log();
    assert!(log.contains(r#"store="sqlite /"#) && !log.contains("WARN"), "{log}");
}
