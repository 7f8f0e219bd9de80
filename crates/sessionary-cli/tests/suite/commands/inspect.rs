use std::collections::BTreeMap;

use serde_json::{Value, json};
use sessionary_testkit::{Backend, http::Client};

use super::{Php, header_of, snapshot};
use crate::{
    demo::{COOKIE, Demo, cookie_of},
    support::{App, run_with},
};

#[test]
fn it_takes_the_demos_cookie_however_it_is_pasted() {
    let demo = Demo::start(&App::bare());
    let client = demo.sign_in("ada");
    demo.post(&client, "account", "/cart", &[("item", "tea")]);
    let (app, cookie) = (&demo.app, cookie_of(&client));

    let session = app.run(&["inspect", &cookie, "--json"]).json();
    let fields: Vec<_> = session.as_object().unwrap().keys().collect();
    assert_eq!(fields, ["id", "user", "data"]);
    assert_eq!((&session["user"], &session["data"]["cart"]), (&json!("ada"), &json!(["tea"])));
    for pasted in [
        cookie.replace("%3D", "="),
        format!(" \"{cookie}\"\n"),
        format!("{COOKIE}={cookie}"),
        format!("Cookie: {}", client.cookie_header("account.localhost")),
    ] {
        assert_eq!(app.run(&["inspect", &pasted, "--json"]).json(), session);
    }
    assert_eq!(run_with(&mut app.command(&["inspect", "-", "--json"]), &cookie).json(), session);
    let id = session["id"].as_str().unwrap();
    assert_eq!(app.run(&["inspect", "--id", id, "--json"]).json(), session);
    app.run(&["inspect", &cookie]).succeeds().prints(id).prints("User     ada").prints("\"tea\"");

    demo.post(&client, "account", "/logout", &[]);
    let ended = app.run(&["inspect", &cookie, "--json"]).remarks("retired by a logout");
    assert_eq!(ended.json(), json!({"id": id, "user": null, "data": null}));
}

#[test]
fn a_cookie_that_it_cannot_accept_is_exit_1_and_the_reason() {
    let app = App::on(Backend::Sqlite.start());
    let cookie = cookie_of(&Demo::start(&app).sign_in("ada"));
    for (app, cookie, reason) in [
        (app.with("APP_KEY", &"k".repeat(32)), &*cookie, "another key"),
        (app.with("SESSION_COOKIE", "other"), &cookie, "another name"),
        (
            app.with("LARAVEL_VERSION", "5.4").with("SESSION_COOKIE", COOKIE),
            &cookie,
            "another Laravel version",
        ),
        (app.clone(), &cookie[..100], "damaged"),
        (app.clone(), "", "damaged"),
    ] {
        let ran = app.run(&["inspect", cookie, "--json"]).fails().remarks(reason);
        assert_eq!(ran.stdout, "");
    }
    app.run(&["inspect", "--id", "../../etc"]).fails().remarks("40 letters and digits");
}

#[test]
fn it_reads_a_store_that_only_laravel_has_used_and_changes_nothing() {
    for backend in [Backend::File, Backend::Sqlite] {
        let (app, client) = (App::on(backend.start()), Client::new());
        let php = Php::start(&app);
        php.post(&client, "/login", &[("user", "7")]);
        php.post(&client, "/basket", &[]);
        let (user, before) = (php.state(&client)["user"].take(), snapshot(app.dir()));

        let session = app.run(&["inspect", &header_of(&client), "--json"]).json();
        assert_eq!(session["user"], user);
        assert!(session["data"]["basket"].is_object(), "{session}");
        app.run(&["sessions", "--user", "7", "--no-scan"]).succeeds();
        assert!(snapshot(app.dir()) == before, "{backend:?}");

        // The doctor deletes its probe.
        app.run(&["doctor", &header_of(&client)]).prints("a live session of user 7");
        let files = |all: BTreeMap<_, Option<_>>| all.into_values().flatten().collect::<Vec<_>>();
        assert!(files(snapshot(app.dir())) == files(before), "{backend:?}");
    }
}

#[test]
fn no_command_creates_a_store_that_is_missing() {
    let id = "a".repeat(40);
    for backend in [Backend::File, Backend::Sqlite] {
        let app = App::on(backend.start());
        let ran = app.run(&["inspect", "--id", &id, "--json"]).remarks("does not exist");
        assert_eq!(ran.json(), json!({"id": id, "user": null, "data": null}));
        app.run(&["doctor"]).succeeds().prints("does not exist");
        for arguments in [&["sessions", "--user", "1"][..], &["revoke", "--user", "1"], &["gc"]] {
            app.run(arguments).fails().remarks("does not exist");
        }
        assert_eq!(snapshot(app.dir()).len(), 0);
    }
}

#[test]
fn drivers_with_nothing_to_reach_say_so() {
    let id = "a".repeat(40);
    for (driver, why) in
        [("memory", "own memory"), ("array", "own memory"), ("cookie", "in the browser")]
    {
        let app = App::on(Backend::Memory.start()).with("SESSION_DRIVER", driver);
        assert_eq!(
            app.run(&["inspect", "--id", &id, "--json"]).remarks(why).json()["data"],
            Value::Null
        );
        app.run(&["sessions", "--user", "1"]).fails().remarks(why);
        app.run(&["revoke", "--all", "--yes"]).fails().remarks(why);
    }
}

#[test]
fn a_store_that_is_down_is_an_error_and_not_a_missing_record() {
    let mut store = Backend::Redis.dedicated();
    store.kill();
    let app = App::on(store);
    app.run(&["inspect", "--id", &"a".repeat(40), "--json"]).fails().remarks("REDIS_HOST");
    app.run(&["doctor"]).fails().prints("FAIL  REDIS_HOST");
}

#[test]
fn visitors_text_reaches_the_terminal_escaped() {
    const NAME: &str = "a\u{1b}[2J\u{9b}\u{7f}\u{202e}\nb";
    const SHOWN: &str = r"a\u001b[2J\u009b\u007f\u202e\u000ab";
    let demo = Demo::start(&App::bare());
    let cookie = cookie_of(&demo.sign_in(NAME));
    assert_eq!(demo.app.run(&["inspect", &cookie, "--json"]).json()["user"], NAME);
    for (arguments, shown) in [
        (&["inspect", &cookie, "--json"][..], r"\u001b[2J\u009b\u007f\u202e\nb"),
        (&["inspect", &cookie], SHOWN),
        (&["doctor", &cookie], SHOWN),
        (&["revoke", "--user", NAME], SHOWN),
        (&["sessions", "--user", NAME], SHOWN),
    ] {
        let ran = demo.app.run(arguments).succeeds().prints(shown);
        assert!(
            ran.stdout.chars().all(|c| c == '\n' || c.is_ascii_graphic() || c == ' '),
            "{ran:?}"
        );
    }
}
