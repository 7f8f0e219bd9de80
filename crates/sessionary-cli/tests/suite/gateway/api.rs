//! `POST /v1/session`, and the routes for devices.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use serde_json::{Value, json};
use sessionary_testkit::http::Client;

use super::{Gateway, in_parallel, spell};

/// Runs `steps`, each an operation and its result, in one call.
fn assert_results(gateway: &Gateway, browser: &Client, steps: &Value) {
    let column = |index: usize| -> Value {
        let steps = steps.as_array().unwrap().iter();
        steps.map(|step| step[index].clone()).collect()
    };
    assert_eq!(gateway.run(browser, column(0))["results"], column(1));
}

#[test]
fn operations_have_laravels_names_and_results() {
    let (gateway, browser) = (Gateway::start(&[]), Client::new());
    let steps = json!([
        [["put", "a.b", 1], null],
        [["put", { "c": "é", "d.e": [1, 2] }], null],
        [["get", "a"], { "b": 1 }],
        [["get", "nothing", "default"], "default"],
        [["putAt", ["f", "g.h"], null], null],
        [["only", ["c", "f"]], { "c": "é", "f": { "g.h": null } }],
        [["forgetAt", ["f", "g.h"]], null],
        [["except", ["_token", "a", "c", "d"]], { "f": [] }],
        [["push", "d.e", 3], null],
        [["pull", "d.e"], [1, 2, 3]],
        [["has", "a.b", "c"], true],
        [["has", ["a.b", "d.e"]], false],
        [["hasAny", ["a.b", "d.e"]], true],
        [["missing", "d.e"], true],
        [["increment", "n"], 1],
        [["increment", "n", 1.5], 2.5],
        [["decrement", "n", 2], 0.5],
        [["remember", "r", 1], 1],
        [["remember", "r", 2], 1],
        [["remove", "r"], 1],
        [["replace", { "c": null }], null],
        [["exists", "c"], true],
        [["forget", ["c", "f"]], null],
        [["exists", "c"], false],
        [["flashInput", { "email": "ada@" }], null],
        [["getOldInput", "email"], "ada@"],
        [["getOldInput"], { "email": "ada@" }],
        [["hasOldInput", "name"], false],
        [["setPreviousUrl", "/cart"], null],
        [["previousUrl"], "/cart"],
    ]);
    assert_results(&gateway, &browser, &steps);
    assert_eq!(gateway.get(&browser, "a.b"), 1);
    assert_eq!(gateway.get(&browser, "_previous.url"), "/cart");
}

#[test]
fn the_librarys_other_methods_are_operations_too() {
    let steps = json!([
        [["put", "a.b", 1], null],
        [["setIntendedUrl", "/orders"], null],
        [["intended", "/home"], "/orders"],
        [["intended", "/home"], "/home"],
        [["rememberAt", ["a", "b"], 2], null],
        [["rememberAt", ["a", "c"], 2], null],
        [["get", "a"], { "b": 1, "c": 2 }],
        [["withErrors", { "email": "Odd", "name": ["Short", "Taken"] }], null],
        [["errors"], { "email": ["Odd"], "name": ["Short", "Taken"] }],
        [["cachePut", "k", 1, 0], null],
        [["cacheGet", "k", "expired"], "expired"],
        [["cacheRemember", "k", 600, 2], 2],
        [["cacheRemember", "k", 600, 3], 2],
        [["cacheForget", "k"], null],
        [["cacheGet", "k"], null],
        [["timeLeft"], 7200],
        [["setIdleLimit", 600], null],
        [["timeLeft"], 600],
        [["passwordConfirmedWithin", 600], false],
        [["passwordConfirmed"], null],
        [["passwordConfirmedWithin", 600], true],
        [["login", 7, false, { "guard": "admin", "password_hash": "old" }], null],
        [["user"], null],
        [["requireUser", "admin"], 7],
        [["login", 8], null],
        [["verifyPasswordHash", "old", "admin"], true],
        [["verifyPasswordHash", "new", "admin"], false],
        [["user", "admin"], null],
    ]);
    assert_results(&Gateway::start(&[]), &Client::new(), &steps);
}

#[test]
fn the_url_may_have_a_unicode_host() {
    let gateway = Gateway::start(&[("SESSIONARY_SITES", "https://xn--bcher-kva.example")]);
    let ops = spell(&json!([["put", "a", 1]]));
    // Only a request that is known to be for the site gets a cookie that is `Secure`.
    let response = gateway.post(&json!({ "url": "http://bücher.example/cart?a=b", "ops": ops }));
    assert_eq!(response.status, 200, "{}", response.body);
    assert!(response.json()["set_cookie"][0].as_str().unwrap().contains("; Secure"));
}

#[test]
fn an_odd_hint_is_read_if_it_can_be_and_else_named_and_ignored() {
    let gateway = Gateway::start(&[]);
    let cases = [
        ("address", "[2001:db8::1]:443", true),
        ("address", " 192.0.2.1:80", true),
        ("address", "", false),
        ("address", "unix:", false),
        ("url", "https://a.example/a b/é?c=<d>#e", true),
        ("url", "https://a b/", false),
        ("url", "/cart", false),
        ("url", "", false),
        ("user_agent", "a\nb", false),
    ];
    for (name, hint, is_read) in cases {
        let ops = spell(&json!([["login", hint.to_owned() + name], ["devices"]]));
        let answer = gateway.post(&json!({ name: hint, "ops": ops })).json();
        assert_eq!(
            answer["ignored"],
            if is_read { Value::Null } else { json!([name]) },
            "{answer}"
        );
        let has_effect = answer["results"][1][0]["address"].is_string()
            || answer["set_cookie"][0].as_str().unwrap().contains("; Secure");
        assert_eq!(has_effect, is_read, "{answer}");
    }
}

#[test]
fn a_passive_call_is_no_activity() {
    let (gateway, browser) = (Gateway::start(&[]), Client::new());
    gateway.run(&browser, json!([["put", "a", 1]]));
    let time_left = |passive: bool| {
        let (cookie, ops) = (browser.cookie_header("127.0.0.1"), json!([{ "op": "timeLeft" }]));
        let body = json!({ "cookie": cookie, "passive": passive, "ops": ops });
        gateway.post(&body).json()["results"][0].as_u64().unwrap()
    };
    gateway.redis(&["expire", &gateway.redis(&["randomkey"]), "600"]);
    assert!(time_left(true) < 700 && time_left(true) < 700);
    assert_eq!(time_left(false), 7200);
    assert!(time_left(true) > 700);
}

#[test]
fn of_parallel_blocking_calls_only_one_pulls_a_value() {
    let (gateway, browser) = (Gateway::start(&[]), Client::new());
    gateway.run(&browser, json!([["put", "code", 1]]));
    let (ops, pulled) = (spell(&json!([["pull", "code", 0]])), AtomicU64::new(0));
    let body = json!({ "cookie": browser.cookie_header("127.0.0.1"), "block": true, "ops": ops });
    in_parallel(8, |_| {
        pulled.fetch_add(gateway.post(&body).json()["results"][0].as_u64().unwrap(), Relaxed);
    });
    assert_eq!(pulled.into_inner(), 1);
}

#[test]
fn reading_starts_no_session() {
    let gateway = Gateway::start(&[]);
    let answer = gateway.run(&Client::new(), json!([["get", "a"]]));
    assert_eq!(answer, json!({ "user": null, "results": [null], "set_cookie": [] }));
    assert_eq!(gateway.redis(&["dbsize"]), "0");
}

#[test]
fn only_a_page_uses_up_flash_data_that_it_does_not_read() {
    let (gateway, browser) = (Gateway::start(&[]), Client::new());
    gateway.run(&browser, json!([["flash", "status", "Saved"]]));
    let poll = json!({ "cookie": browser.cookie_header("127.0.0.1"), "background": true });
    assert_eq!(gateway.post(&poll).status, 200);
    let ops = json!([{ "op": "login", "args": [7] }]);
    let login = json!({ "cookie": poll["cookie"], "background": true, "ops": ops });
    for cookie in gateway.post(&login).json()["set_cookie"].as_array().unwrap() {
        browser.accept_cookie("127.0.0.1", cookie.as_str().unwrap());
    }
    let has = || gateway.run(&browser, json!([["has", "status"]]))["results"][0].take();
    assert_eq!([has(), has()], [true, false]);
}

#[test]
fn parallel_calls_all_count() {
    let (gateway, browser) = (Gateway::start(&[]), Client::new());
    gateway.run(&browser, json!([["token"]]));
    in_parallel(50, |_| drop(gateway.run(&browser, json!([["increment", "n"]]))));
    assert_eq!(gateway.get(&browser, "n"), 50);
}

#[test]
fn a_copy_of_the_cookie_is_worthless_after_logout() {
    let (gateway, browser) = (Gateway::start(&[]), Client::new());
    assert_eq!(gateway.run(&browser, json!([["login", 42, true]]))["user"], 42);
    let copy = browser.fork();
    assert_eq!(gateway.run(&browser, json!([["logout"]]))["user"], Value::Null);

    let guest = json!({ "user": null, "results": [], "set_cookie": [] });
    assert_eq!(gateway.run(&copy, json!([])), guest);
    let ops = spell(&json!([["put", "a", 1]]));
    let write = json!({ "cookie": copy.cookie_header("127.0.0.1"), "ops": ops });
    assert_eq!(gateway.post(&write).status, 419);
}

#[test]
fn devices_are_listed_and_revoked() {
    let gateway = Gateway::start(&[]);
    let browsers = [(); 3].map(|()| Client::new());
    for browser in &browsers {
        gateway.run(browser, json!([["login", "a/b c"]]));
    }
    let users = || browsers.each_ref().map(|each| gateway.run(each, json!([]))["user"].take());
    let own = gateway.run(&browsers[0], json!([["devices"]]))["results"][0][0].take();
    assert_eq!(own["current"], true);

    let all = "/v1/users/a%2Fb%20c/devices";
    let count = |path: &str| gateway.request("GET", path).send().json().as_array().unwrap().len();
    assert_eq!((count(all), count(&format!("{all}?guard=admin"))), (3, 0));
    let one = format!("{all}/{}", own["handle"].as_str().unwrap());
    assert_eq!(gateway.request("DELETE", &one).send().status, 204);
    assert_eq!(gateway.request("DELETE", &one).send().status, 404);
    assert_eq!(json!(users()), json!([null, "a/b c", "a/b c"]));
    assert_eq!(gateway.request("DELETE", all).send().json()["revoked"], 2);
    assert_eq!(json!(users()), json!([null, null, null]));
}

#[test]
fn a_failing_operation_is_named_and_nothing_is_stored() {
    let (gateway, browser) = (Gateway::start(&[]), Client::new());
    gateway.run(&browser, json!([["put", "text", "a"]]));
    let large = "x".repeat(1 << 20);
    let cases = [
        (json!(["increment", "text"]), 422, "ops[2]"),
        (json!(["push", "text", 1]), 422, "ops[2]"),
        (json!(["shove", "a"]), 422, "ops[2].op"),
        (json!(["put"]), 422, "ops[2].args[0]"),
        (json!(["put", "a", 1, 2]), 422, "ops[2].args"),
        (json!(["increment", "n", "1"]), 422, "ops[2].args[1]"),
        (json!(["forget", ["a", true]]), 422, "ops[2].args[0][1]"),
        (json!(["login", ""]), 422, "ops[2].args[0]"),
        (json!(["login", 1, false, { "gaurd": "a" }]), 422, "ops[2].args[2].gaurd"),
        (json!(["revokeOtherDevices", "admin"]), 422, "ops[2]"),
        (json!(["handOff", "http://a.localhost"]), 422, "ops[2]"),
        (json!(["put", "large", large]), 413, "ops"),
    ];
    for (op, status, field) in cases {
        for before in [json!(["put", "b", 1]), json!(["login", 7])] {
            let ops = spell(&json!([["put", "a", 1], before, op]));
            let cookie = browser.cookie_header("127.0.0.1");
            let response = gateway.post(&json!({ "cookie": cookie, "ops": ops }));
            let seen = (response.status, response.json()["field"].take());
            assert_eq!(seen, (status, json!(field)), "{}", response.body);
        }
    }
    let answer = gateway.run(&browser, json!([["except", "_token", "_flash"]]));
    assert_eq!(answer["results"][0], json!({ "text": "a" }));
    assert_eq!(gateway.redis(&["dbsize"]), "1");
}

#[test]
fn a_malformed_or_oversized_body_is_refused_by_field() {
    let gateway = Gateway::start(&[("SESSIONARY_API_MAX_BODY", "100000")]);
    let cookie = format!(r#"{{"cookie": "a={}"}}"#, "x".repeat(70_000));
    let cases = [
        ("", 400, "body"),
        ("7", 400, "body"),
        (r#"{"ops": ["#, 400, "body"),
        (&"[".repeat(50_000), 413, "body"),
        (&" ".repeat(100_001), 413, "body"),
        (&cookie, 431, "cookie"),
        (r#"{"cookie": 7}"#, 422, "cookie"),
        (r#"{"cookie": "a\nb"}"#, 422, "cookie"),
        (r#"{"cookies": ""}"#, 422, "cookies"),
        (r#"{"ops": {"op": "all"}}"#, 422, "ops"),
        (r#"{"ops": [7]}"#, 422, "ops[0]"),
        (r#"{"ops": [{"op": "get", "args": "a"}]}"#, 422, "ops[0].args"),
        (r#"{"background": "yes"}"#, 422, "background"),
        (r#"{"url": 7}"#, 422, "url"),
        (r#"{"address": []}"#, 422, "address"),
        (r#"{"headers": {}}"#, 422, "headers"),
        (r#"{"pause": true}"#, 422, "pause"),
        (r#"{"method": "GET", "url": "/"}"#, 422, "headers"),
        (r#"{"method": "GET", "headers": {}}"#, 422, "url"),
        (r#"{"method": "G T", "url": "/", "headers": {}}"#, 422, "method"),
        (r#"{"method": "GET", "url": "/", "headers": {}, "note": "a"}"#, 422, "note"),
        (
            r#"{"method": "GET", "url": "/", "headers": {}, "pause": true, "block": true}"#,
            422,
            "block",
        ),
    ];
    for (body, status, field) in cases {
        let response = gateway.request("POST", "/v1/session").body(body).send();
        let seen = (response.status, response.json()["field"].take());
        assert_eq!(seen, (status, json!(field)), "{}", response.body);
    }
}
