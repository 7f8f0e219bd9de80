//! `POST /v1/session`, and the routes for devices.

use serde_json::{Value, json};
use sessionary_testkit::http::Client;

use super::{Gateway, in_parallel, spell};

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
        [["except", ["_token", "a", "c", "d"]], { "f": {} }],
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
    let column = |index: usize| -> Value {
        let steps = steps.as_array().unwrap().iter();
        steps.map(|step| step[index].clone()).collect()
    };
    assert_eq!(gateway.run(&browser, column(0))["results"], column(1));
    assert_eq!(gateway.get(&browser, "a.b"), 1);
    assert_eq!(gateway.get(&browser, "_previous.url"), "/cart");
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
        (r#"{"url": "/cart"}"#, 422, "url"),
        (r#"{"address": "here"}"#, 422, "address"),
    ];
    for (body, status, field) in cases {
        let response = gateway.request("POST", "/v1/session").body(body).send();
        let seen = (response.status, response.json()["field"].take());
        assert_eq!(seen, (status, json!(field)), "{}", response.body);
    }
}
