//! Calls that ask for their JSON exactly as it was put. Bodies are text, which nothing reorders.

use serde_json::json;
use sessionary_testkit::http::{Client, Response};

use super::Gateway;

fn call(gateway: &Gateway, browser: &Client, exact: bool, op: &str, args: &str) -> Response {
    let cookie = browser.cookie_header("127.0.0.1");
    let ops = format!(r#"[{{"op": "{op}", "args": [{args}]}}]"#);
    let body = format!(r#"{{"ops": {ops}, "cookie": "{cookie}", "exact": {exact}}}"#);
    gateway.request("POST", "/v1/session").body(body).send()
}

#[track_caller]
fn assert_result(response: &Response, result: &str) {
    assert!(response.body.contains(&format!(r#""results":[{result}]"#)), "{}", response.body);
}

#[test]
fn json_comes_back_as_it_was_put_and_for_other_calls_as_php_has_it() {
    let value =
        r#"{"z":{},"a":[],"n":{"0":"x","1":[{}]},"9":1.0,"i":-9223372036854775808,"e":1e+300}"#;
    for serialization in ["php", "json"] {
        let settings = [("LARAVEL_VERSION", "13.0"), ("SESSION_SERIALIZATION", serialization)];
        let (gateway, browser) = (Gateway::start(&settings), Client::new());
        gateway.run(&browser, json!([["token"]]));
        let call = |exact, op, args: &str| call(&gateway, &browser, exact, op, args);
        assert_result(&call(true, "put", &format!(r#""v", {value}"#)), "null");
        gateway.run(&browser, json!([["login", 7], ["increment", "other"]]));

        assert_result(&call(true, "get", r#""v""#), value);
        assert_result(&call(true, "only", r#""nothing""#), "{}");
        assert_result(&call(false, "get", r#""v.n""#), r#"["x",[[]]]"#);
    }
}

#[test]
fn a_number_that_would_change_is_refused() {
    let gateway = Gateway::start(&[]);
    for number in ["9223372036854775808", "1e999", "1e-999", "0.12345678901234567890123"] {
        let response = call(&gateway, &Client::new(), true, "put", &format!(r#""n", [{number}]"#));
        assert_eq!((response.status, &response.json()["error"]), (422, &json!("inexact")));
    }
    assert_eq!(gateway.redis(&["dbsize"]), "0");
}

#[test]
fn a_php_object_is_not_replaced_by_a_write_to_one_of_its_members() {
    let (gateway, browser) = (Gateway::start(&[]), Client::new());
    let put =
        r#"s:2:"op";s:3:"put";s:4:"args";a:2:{i:0;s:3:"a.b";i:1;O:4:"Cart":1:{s:1:"n";i:1;}}"#;
    let body = format!(r#"a:1:{{s:3:"ops";a:1:{{i:0;a:2:{{{put}}}}}}}"#);
    let answer = gateway.request("POST", "/v1/session").body(body).send().json();
    browser.accept_cookie("127.0.0.1", answer["set_cookie"][0].as_str().unwrap());

    let refusal = call(&gateway, &browser, true, "putAt", r#"["a", "b", "m"], 2"#);
    assert!(refusal.status == 422 && refusal.body.contains("PHP object"), "{}", refusal.body);
    assert_result(&call(&gateway, &browser, true, "putAt", r#"["a", "c"], 2"#), "null");
    assert_eq!(gateway.get(&browser, "a"), json!({ "b": { "n": 1 }, "c": 2 }));
}
