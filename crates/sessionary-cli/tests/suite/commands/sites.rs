//! `sites`.

use std::{thread, time::Duration};

use serde_json::{Value, json};
use sessionary_testkit::Backend;

use crate::{demo::Demo, support::App};

const ACME: &str = "https://acme.example";

fn app() -> App {
    let app = App::on(Backend::Sqlite.start());
    app.run(&["migrate"]).succeeds();
    app.with("SESSIONARY_SITES", "https://account.example")
}

#[test]
fn sites_are_added_listed_and_removed_and_a_repeat_says_so() {
    let app = app();
    assert_eq!(app.run(&["sites", "list"]).succeeds().remarks("no customers' sites").stdout, "");
    app.run(&["sites", "add", "https://Acme.example:443/"])
        .succeeds()
        .prints("Added https://acme.example.");
    app.run(&["sites", "add", ACME]).succeeds().prints("Nothing changed");
    let ascii = "https://xn--bcher-kva.example";
    let added = app.run(&["sites", "add", "https://bücher.example", "--json"]).json();
    assert_eq!(added, json!({ "origin": ascii, "added": true }));
    assert_eq!(app.run(&["sites", "list"]).succeeds().stdout, format!("{ACME}\n{ascii}\n"));

    app.run(&["sites", "remove", "https://bücher.example"]).succeeds().prints("Removed");
    app.run(&["sites", "remove", "http://acme.example"]).succeeds().prints("Nothing changed");
    let removed = app.run(&["sites", "--json", "remove", ascii]).json();
    assert_eq!(removed, json!({ "origin": ascii, "removed": false }));
    assert_eq!(app.run(&["sites", "list", "--json"]).json(), json!([ACME]));
}

#[test]
fn a_site_that_cannot_be_added_gets_the_cause() {
    let app = app();
    app.run(&["sites", "add", ACME]).succeeds();
    for (origin, cause) in [
        ("acme.example", "it has no scheme"),
        ("https://acme.example/shop", "it has a path"),
        ("https://*.example", "it has a wildcard"),
        ("https://a\u{1b}[2J.example", "is not an origin"),
        ("https://account.example:8443", "among SESSIONARY_SITES"),
        ("http://acme.example", "another scheme or port"),
    ] {
        let ran = app.run(&["sites", "add", origin]).fails().remarks(cause);
        assert!(!ran.stderr.contains('\u{1b}'), "{ran:?}");
    }
    let no_hub = app.with("SESSIONARY_SITES", "");
    no_hub.run(&["sites", "add", ACME]).fails().remarks("SESSIONARY_SITES is not set");
    assert_eq!(app.run(&["sites", "list", "--json"]).json(), json!([ACME]));
}

#[test]
fn a_running_demo_learns_of_a_site_and_of_its_removal() {
    let demo = Demo::start(&App::bare());
    let (browser, acme) = (demo.sign_in("ada"), demo.url("acme", ""));
    let user_after = |action: &str| {
        demo.app.run(&["sites", action, &acme]).succeeds().remarks("about the demo");
        thread::sleep(Duration::from_secs(5));
        demo.state(&browser, "acme")["user"].take()
    };
    assert_eq!(demo.state(&browser, "acme")["user"], Value::Null);
    assert_eq!(user_after("add"), "ada");
    assert_eq!(user_after("remove"), Value::Null);
    demo.app.run(&["sites", "add", &demo.url("shop", "")]).fails().remarks("SESSIONARY_SITES");
}
