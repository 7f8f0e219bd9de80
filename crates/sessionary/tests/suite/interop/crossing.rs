//! What one app stores, the other finds.

use std::time::Duration;

use serde_json::{Value, json};
use sessionary::Refusal;
use sessionary_testkit::Backend;

use super::{HOST, Pair, url};

const TEXT: &str = "Zoë \"中\"; a/b";

macro_rules! on_drivers {
    ($($name:ident: $backend:ident, $driver:literal;)+) => {$(
        mod $name {
            #[test]
            fn plain_sessions_cross_both_ways() {
                super::everything_crosses(super::Backend::$backend, $driver, "false");
            }

            #[test]
            fn encrypted_sessions_cross_both_ways() {
                super::everything_crosses(super::Backend::$backend, $driver, "true");
            }
        }
    )+};
}

on_drivers! {
    file: File, "file";
    sqlite: Sqlite, "database";
    postgres: Postgres, "database";
    mysql: Mysql, "database";
    redis: Redis, "redis";
    memcached: Memcached, "memcached";
    cookie: Memory, "cookie";
}

fn everything_crosses(backend: Backend, driver: &str, encrypt: &str) {
    let settings = [("SESSION_DRIVER", driver), ("SESSION_ENCRYPT", encrypt)];
    let pair = Pair::start(&[backend], &settings, |builder| builder);
    data_crosses(&pair);
    a_flash_message_is_shown_once(&pair);
    errors_and_old_input_are_shown_once(&pair);
    the_csrf_token_crosses(&pair);
    a_login_and_a_logout_cross(&pair);
    php_objects_survive_our_writes(&pair);
    if driver != "cookie" {
        large_values_cross(&pair);
        a_write_of_ours_keeps_what_laravel_wrote_meanwhile(&pair);
        our_slow_request_cannot_undo_laravels_logout(&pair);
        laravels_slow_request_cannot_undo_our_logout(&pair, driver != "database");
    }
}

fn data_crosses(pair: &Pair) {
    pair.both_ways(|browser, from, to| {
        from.post(browser, "/put", &[("key", "value.name"), ("value", TEXT)]);
        from.post(browser, "/push", &[("key", "value.cart"), ("value", "tea")]);
        to.post(browser, "/push", &[("key", "value.cart"), ("value", "jam")]);
        let expected = json!({"name": TEXT, "cart": ["tea", "jam"]});
        assert_eq!(to.state(browser)["value"], expected);
        assert_eq!(from.state(browser)["value"], expected);
    });
}

/// PHP compresses these on their way to memcached.
fn large_values_cross(pair: &Pair) {
    pair.both_ways(|browser, from, to| {
        let large = TEXT.repeat(1000);
        from.post(browser, "/put", &[("key", "value"), ("value", &large)]);
        assert!(to.state(browser)["value"] == large);
    });
}

fn a_flash_message_is_shown_once(pair: &Pair) {
    pair.both_ways(|browser, from, to| {
        for next in [from, to] {
            from.post(browser, "/flash", &[("key", "value"), ("value", TEXT)]);
            assert_eq!(to.state(browser)["value"], TEXT);
            assert_eq!(next.state(browser)["value"], Value::Null);
        }
    });
}

fn errors_and_old_input_are_shown_once(pair: &Pair) {
    pair.both_ways(|browser, from, to| {
        from.post(browser, "/form", &[("email", "zoë")]);
        assert_eq!(to.get(browser, "/form").body.trim(), "That is no address.|zoë");
        assert_eq!(from.get(browser, "/form").body.trim(), "|");
    });
}

/// In a form's field. Every other post here has the XSRF cookie's.
fn the_csrf_token_crosses(pair: &Pair) {
    pair.both_ways(|browser, from, to| {
        let token = from.state(browser)["token"].clone();
        let status = |token| {
            let fields = [("_token", token), ("key", "value"), ("value", "1")];
            browser.post(&url(to.port, "/put")).form(&fields).send().status
        };
        assert_eq!(status(token.as_str().unwrap()), 200);
        assert_eq!(status("0123456789012345678901234567890123456789"), 419);
        assert_eq!(to.state(browser)["token"], token);
    });
}

fn a_login_and_a_logout_cross(pair: &Pair) {
    pair.both_ways(|browser, from, to| {
        for (leaves_at, looks_at) in [(from, to), (to, from)] {
            to.post(browser, "/put", &[("key", "value"), ("value", "tea")]);
            let before_login = browser.fork();
            from.post(browser, "/login", &[("user", "7")]);
            let state = to.state(browser);
            assert_eq!((&state["user"], &state["value"]), (&json!(7), &json!("tea")));
            assert_eq!(to.state(&before_login)["user"], Value::Null);

            let before_logout = browser.fork();
            leaves_at.post(browser, "/logout", &[]);
            let state = looks_at.state(browser);
            assert_eq!((&state["user"], &state["value"]), (&Value::Null, &Value::Null));
            if pair.sessions.config().store.driver != "cookie" {
                assert_eq!(looks_at.state(&before_logout)["user"], Value::Null);
            }
        }
    });
}

fn php_objects_survive_our_writes(pair: &Pair) {
    let Pair { laravel, ours, .. } = pair;
    let browser = &laravel.new_visitor();
    laravel.post(browser, "/basket", &[]);
    // These come before the objects in the record, so every back-reference moves.
    ours.post(browser, "/put", &[("key", "_previous.more"), ("value", "1")]);
    ours.post(browser, "/flash", &[("key", "value"), ("value", "1")]);
    ours.post(browser, "/login", &[("user", "7")]);
    let verdict = laravel.get(browser, "/basket").json();
    assert_eq!(verdict, json!({"intact": true, "shared": true}));
}

fn a_write_of_ours_keeps_what_laravel_wrote_meanwhile(pair: &Pair) {
    let Pair { laravel, ours, .. } = pair;
    let browser = &laravel.new_visitor();
    let slow = ours.hold(browser, "/slow");
    laravel.post(browser, "/put", &[("key", "value"), ("value", "tea")]);
    slow.finish();
    assert_eq!(laravel.state(browser)["value"], "tea");
    assert_eq!(laravel.get(browser, "/state?key=count").json()["value"], 1);
}

fn our_slow_request_cannot_undo_laravels_logout(pair: &Pair) {
    let Pair { laravel, ours, .. } = pair;
    let browser = &laravel.new_visitor();
    laravel.post(browser, "/login", &[("user", "7")]);
    let (copy, slow) = (browser.fork(), ours.hold(browser, "/slow"));
    laravel.post(browser, "/logout", &[]);
    assert_eq!(slow.finish().header("set-cookie"), None);
    assert_eq!(laravel.state(&copy)["user"], Value::Null);
}

/// It moves the clock, so it comes last.
fn laravels_slow_request_cannot_undo_our_logout(pair: &Pair, writes_back: bool) {
    let Pair { laravel, ours, sessions, .. } = pair;
    let browser = &laravel.new_visitor();
    laravel.post(browser, "/login", &[("user", "7")]);
    let slow = laravel.hold(browser, "/slow");
    ours.post(browser, "/logout", &[]);
    assert_eq!(slow.finish().status, 200);

    // Laravel's answer has given the browser the old id again.
    let cookie = browser.cookie(HOST, &sessions.config().cookie.name);
    let id = sessions.open_cookie(&cookie.unwrap()).unwrap();
    let found = pair.runtime.block_on(sessions.inspect(id)).unwrap();
    assert_eq!(found.unwrap_err(), Refusal::Retired);
    assert_eq!(laravel.state(browser)["user"] == 7, writes_back);
    assert_eq!(ours.state(&browser.fork())["user"], Value::Null);

    // Once no change of id can still be under way, we take the record from Laravel too.
    sessions.clock().advance(Duration::from_secs(11));
    assert_eq!(ours.state(&browser.fork())["user"], Value::Null);
    assert_eq!(laravel.state(browser)["user"], Value::Null);
}

#[test]
fn our_logout_expires_laravels_remember_cookie() {
    let pair = Pair::start(&[Backend::File], &[], |builder| builder);
    let Pair { laravel, ours, .. } = &pair;
    let browser = &laravel.new_visitor();
    laravel.post(browser, "/login", &[("user", "7"), ("remember", "1")]);
    let remembered = browser.fork();
    remembered.retain_cookies(|_, name| name.starts_with("remember_"));
    assert_eq!(laravel.state(&remembered)["user"], 7);

    ours.post(browser, "/logout", &[]);
    assert_eq!(laravel.state(browser)["user"], Value::Null);
}

#[test]
fn sessions_cross_under_gcm() {
    let settings = [("APP_CIPHER", "AES-256-GCM"), ("SESSION_ENCRYPT", "true")];
    a_login_and_a_logout_cross(&Pair::start(&[Backend::File], &settings, |builder| builder));
}
