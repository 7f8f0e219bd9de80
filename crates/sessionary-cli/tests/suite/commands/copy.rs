//! `copy`.

use std::fs;

use serde_json::json;
use sessionary_testkit::Backend;

use super::{Php, snapshot};
use crate::support::App;

/// An app that has its variables in `.env` too, and its folder.
fn old_app(backend: Backend) -> (App, String) {
    let app = App::on(backend.start());
    let lines = app.variables().iter().map(|(name, value)| format!("{name}='{value}'\n"));
    fs::write(app.dir().join(".env"), lines.collect::<String>()).unwrap();
    let dir = app.dir().display().to_string();
    (app, dir)
}

#[test]
fn a_laravel_app_changes_store_and_only_those_who_logged_out_are_out() {
    for (from, to) in [(Backend::File, Backend::Redis), (Backend::Sqlite, Backend::File)] {
        let ((old, dir), new) = (old_app(from), App::on(to.start()));
        let (before, after) = (Php::start(&old), Php::start(&new));
        let [stays, leaves_early, leaves_late] = ["7", "8", "9"].map(|user| before.sign_in(user));
        let untouched = snapshot(old.dir());
        new.run(&["copy", "--from", &dir]).succeeds().prints("Copied 3 sessions");
        assert!(snapshot(old.dir()) == untouched);

        let stolen = sessionary_testkit::http::Client::new();
        for cookie in super::header_of(&leaves_early).split("; ") {
            stolen.accept_cookie("127.0.0.1", cookie);
        }
        before.post(&leaves_early, "/logout", &[]);
        let newcomer = before.sign_in("10");
        assert_eq!(after.state(&stolen)["user"].to_string().trim_matches('"'), "8");
        after.post(&leaves_late, "/logout", &[]);

        let report = new.run(&["copy", "--from", &dir, "--json"]).json();
        // The newcomer's, and the guest session that the logout began.
        assert_eq!([&report["sessions"], &report["ended"]], [2, 1], "{report}");
        let is_signed_in =
            [&stays, &newcomer, &stolen].map(|it| !after.state(it)["user"].is_null());
        assert_eq!(is_signed_in, [true, true, false]);
        assert_eq!(new.run(&["sessions", "--user", "9", "--json"]).json(), json!([]));
    }
}

#[test]
fn unreadable_records_and_cookies_that_would_be_lost_are_named() {
    let ((old, dir), new) = (old_app(Backend::File), App::on(Backend::Sqlite.start()));
    let (folder, [good, bad]) = (old.dir().join("storage/framework/sessions"), ["g", "z"]);
    fs::create_dir_all(&folder).unwrap();
    fs::write(folder.join(good.repeat(40)), "a:0:{}").unwrap();
    fs::write(folder.join(bad.repeat(40)), "\x1b[2J").unwrap();

    let report = new.run(&["copy", "--from", &dir, "--json"]).json();
    assert_eq!([&report["sessions"], &report["unreadable"]], [1, 1]);
    assert_eq!(report["named"][0]["name"], bad.repeat(40));
    let other = new.with("SESSION_COOKIE", "other").with("APP_KEY", &"k".repeat(32));
    let ran = other.run(&["copy", "--from", &dir]).succeeds();
    let ran = ran.prints(&format!("session {}: ", bad.repeat(40))).prints("Left out 1 session");
    ran.remarks("APP_PREVIOUS_KEYS").remarks("set SESSION_COOKIE=");
}

#[test]
fn a_folder_that_leads_to_no_other_store_is_an_error() {
    let (app, dir) = old_app(Backend::Sqlite);
    let new = App::on(Backend::File.start());
    new.run(&["copy", "--from", &format!("{dir}/typo")]).fails().remarks("it is not a folder");
    new.run(&["copy", "--from", &dir]).fails().remarks("--from").remarks("does not exist");
    app.run(&["migrate"]).succeeds();
    app.run(&["copy", "--from", &dir]).fails().remarks("the same store");
}
