//! `sessions` and `revoke`.

use serde_json::{Value, json};
use sessionary_testkit::{Backend, http::Client, memcached, program};

use super::Php;
use crate::{
    demo::Demo,
    support::{App, run_with},
};

fn list(app: &App, user: &str) -> Vec<Value> {
    serde_json::from_value(app.run(&["sessions", "--user", user, "--json"]).json()).unwrap()
}

fn migrated(backend: Backend) -> App {
    let app = App::on(backend.start());
    app.run(&["migrate"]).succeeds();
    app
}

#[test]
fn one_device_then_one_user_then_everyone_is_revoked_on_every_store() {
    use Backend::*;
    for backend in [File, Sqlite, Postgres, Mysql, Redis, RedisCluster, Memcached] {
        let app = migrated(backend);
        let demo = Demo::start(&app);
        let [phone, laptop, other] = ["7", "7", "8"].map(|user| demo.sign_in(user));
        let guest = Client::new();
        demo.post(&guest, "account", "/cart", &[("item", "tea")]);
        let users = || [&phone, &laptop, &other].map(|client| demo.user(client));

        let devices = list(&app, "7");
        assert_eq!(devices.len(), 2, "{backend:?}");
        let handle = devices[0]["handle"].as_str().unwrap();
        app.run(&["revoke", "--user", "8", "--device", handle]).fails().remarks("no such device");
        assert_eq!(users(), ["7", "7", "8"], "{backend:?}");

        app.run(&["revoke", "--user", "7", "--device", handle])
            .succeeds()
            .prints("Revoked 1 device of user 7.");
        assert_eq!(users().iter().filter(|user| user.is_null()).count(), 1, "{backend:?}");
        assert_eq!(list(&app, "7")[0]["handle"], devices[1]["handle"]);

        assert_eq!(app.run(&["revoke", "--user", "7", "--json"]).json(), json!({"revoked": 1}));
        assert_eq!(users(), [Value::Null, Value::Null, "8".into()], "{backend:?}");
        assert_eq!(list(&app, "7"), [""; 0]);

        app.run(&["revoke", "--all", "--yes"]).succeeds().prints("Revoked 1 device.");
        assert_eq!(demo.user(&other), Value::Null, "{backend:?}");
        assert_eq!(demo.state(&guest, "account")["cart"], json!(["tea"]));
    }
}

#[test]
fn the_table_describes_each_device() {
    let demo = Demo::start(&App::bare());
    let login = Client::new().post(&demo.url("shop", "/login")).form(&[("user", "ada")]);
    let agent = "Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Gecko/20100101 Firefox/140.0";
    login.header("sec-fetch-site", "same-origin").header("user-agent", agent).send();

    let handle = list(&demo.app, "ada")[0]["handle"].take();
    demo.app
        .run(&["sessions", "--user", "ada"])
        .prints("DEVICE            BROWSER           ADDRESS    FIRST SEEN")
        .prints(&format!("{}  Firefox on Linux  127.0.0.1  ", handle.as_str().unwrap()));
    demo.app.run(&["sessions", "--user", "bob"]).succeeds().prints("not signed in anywhere");
}

#[test]
fn another_guards_user_is_another_user() {
    let app = App::on(Backend::Sqlite.start());
    let demo = Demo::start(&app.with("AUTH_GUARD", "admin"));
    let admin = demo.sign_in("7");
    app.run(&["revoke", "--user", "7"]).succeeds().prints("0 devices");
    assert_eq!(demo.user(&admin), "7");
    app.run(&["sessions", "--user", "7", "--guard", "admin"]).prints("127.0.0.1");
    app.run(&["revoke", "--user", "7", "--guard", "admin"]).succeeds().prints("1 device");
    assert_eq!(demo.user(&admin), Value::Null);
}

#[test]
fn revoking_everyone_takes_a_yes() {
    let demo = Demo::start(&App::bare());
    let client = demo.sign_in("ada");
    let answer = |text| run_with(&mut demo.app.command(&["revoke", "--all"]), text);
    for refusal in ["", "\n", "no\n"] {
        answer(refusal).fails().remarks("[y/N]").remarks("--yes");
    }
    assert_eq!(demo.user(&client), "ada");
    answer("Yes\n").succeeds();
    assert_eq!(demo.user(&client), Value::Null);
}

#[test]
fn logins_that_only_laravel_knows_of_are_listed_and_revoked() {
    for backend in [Backend::File, Backend::Sqlite, Backend::Redis, Backend::Memcached] {
        let app = App::on(backend.start());
        let php = Php::start(&app);
        let [first, second, other] = ["7", "7", "8"].map(|user| php.sign_in(user));
        assert_eq!(list(&app, "7").len(), 2, "{backend:?}");
        if backend == Backend::Sqlite {
            app.run(&["revoke", "--user", "7"]).fails().remarks("sessionary migrate");
            app.run(&["migrate"]).succeeds();
        }

        app.run(&["revoke", "--user", "7"])
            .succeeds()
            .prints("2 devices")
            .remarks("remember_token");
        let signed_in =
            || [&first, &second, &other].map(|client| !php.state(client)["user"].is_null());
        assert_eq!(signed_in(), [false, false, true], "{backend:?}");
        app.run(&["revoke", "--all", "--yes"]).succeeds().prints("1 device");
        assert_eq!(signed_in(), [false; 3], "{backend:?}");
    }
}

#[test]
fn a_store_with_no_scan_revokes_a_user_and_says_what_is_left_out() {
    let server = memcached::server(&["-X"]);
    let app =
        App::on(Backend::Memcached.start()).with("MEMCACHED_PORT", &server.port().to_string());
    let demo = Demo::start(&app);
    let client = demo.sign_in("7");
    app.run(&["revoke", "--all", "--yes"]).fails().remarks("cannot revoke everyone");
    assert_eq!(demo.user(&client), "7");
    app.run(&["revoke", "--user", "7"])
        .succeeds()
        .remarks("only a Laravel app has seen are left out");
    assert_eq!(demo.user(&client), Value::Null);
}

#[test]
fn a_scan_shows_its_progress_only_on_a_terminal() {
    let app = migrated(Backend::Redis);
    Demo::start(&app).sign_in("7");
    assert_eq!(app.run(&["sessions", "--user", "7"]).succeeds().stderr, "");

    // `script` gives a command a terminal.
    let mut script = program("script", "bsdutils");
    script.env_clear().envs(app.variables().to_vec()).env("TERM", "xterm");
    script.env("BINARY", env!("CARGO_BIN_EXE_sessionary")).current_dir(app.dir());
    script.args(["-qec", r#""$BINARY" sessions --user 7"#, "/dev/null"]);
    run_with(&mut script, "").succeeds().prints("sessions read").prints("127.0.0.1");
}

#[test]
fn with_no_user_everybody_who_is_signed_in_is_listed() {
    for backend in [Backend::Sqlite, Backend::Redis] {
        let app = migrated(backend);
        app.run(&["sessions"]).succeeds().prints("Nobody is signed in.");
        assert_eq!(app.run(&["sessions", "--json"]).json(), json!([]));
        let demo = Demo::start(&app);
        let _browsers = ["ada", "ada", "bo", "cy"].map(|user| demo.sign_in(user));
        app.run(&["revoke", "--user", "cy"]).succeeds();

        let listed = app.run(&["sessions", "--json"]).json();
        let count = |it: &Value| (it["user"].to_string(), it["devices"].as_array().unwrap().len());
        let mut counts: Vec<_> = listed.as_array().unwrap().iter().map(count).collect();
        counts.sort();
        assert_eq!(counts, [(r#""ada""#.to_owned(), 2), (r#""bo""#.to_owned(), 1)]);
        app.run(&["sessions"]).succeeds().prints("2        just now        web       ada");
        app.run(&["sessions", "--guard", "admin"]).succeeds().prints("Nobody is signed in.");
    }
}
