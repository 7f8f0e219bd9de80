//! Tenants, in the API and in the commands.

use serde_json::{Value, json};

use super::Gateway;
use crate::support::sessionary;

fn call(gateway: &Gateway, query: &str, cookie: &str, ops: Value) -> Value {
    let request = gateway.request("POST", &format!("/v1/session{query}"));
    request.json(&json!({ "cookie": cookie, "ops": ops })).send().json()
}

/// The `Cookie` header of a browser in which user 1 has signed in.
fn sign_in(gateway: &Gateway, query: &str) -> String {
    let answer = call(gateway, query, "", json!([{ "op": "login", "args": [1, true] }]));
    let lines = answer["set_cookie"].as_array().unwrap().iter();
    let pairs: Vec<_> = lines.map(|it| it.as_str().unwrap().split(';').next().unwrap()).collect();
    pairs.join("; ")
}

#[test]
fn a_call_or_a_command_reaches_only_the_realm_that_it_names() {
    let gateway = Gateway::start(&[]);
    let queries = ["", "?realm=caf%C3%A9%20%26%20co", "?realm=two", "?realm=three"];
    let cookies = queries.map(|query| sign_in(&gateway, query));
    let user = |realm: usize, browser: usize| {
        call(&gateway, queries[realm], &cookies[browser], json!([]))["user"].as_i64()
    };
    assert_eq!([user(1, 1), user(1, 0), user(0, 1), user(2, 1)], [Some(1), None, None, None]);

    let revoked = gateway.request("DELETE", "/v1/users/1/devices?realm=two").send().json();
    assert_eq!(revoked["revoked"], 1);
    assert_eq!([0, 1, 2, 3].map(|it| user(it, it)), [Some(1), Some(1), None, Some(1)]);

    let run = |arguments: &[&str]| {
        let mut command = sessionary(gateway.server.dir());
        let output = command.envs(gateway.variables.clone()).args(arguments).output().unwrap();
        String::from_utf8([output.stdout, output.stderr].concat()).unwrap()
    };
    assert!(run(&["sessions", "--user", "1", "--realm", "two"]).contains("not signed in"));
    assert!(run(&["inspect", "--realm", "three", "--json", &cookies[3]]).contains("\"user\": 1"));
    assert!(run(&["revoke", "--user", "1", "--realm", "café & co"]).contains("Revoked 1 device"));
    let everyone = run(&["revoke", "--all", "--yes"]);
    assert!(everyone.contains("users of named realms stay signed in"), "{everyone}");
    assert_eq!([0, 1, 2, 3].map(|it| user(it, it)), [None, None, None, Some(1)]);
}

#[test]
fn a_realm_that_is_empty_or_no_text_is_refused() {
    let gateway = Gateway::start(&[]);
    for name in ["", "%ff", "a&realm=b", &"x".repeat(256)] {
        let answer = call(&gateway, &format!("?realm={name}"), "", json!([]));
        assert!(answer["message"].as_str().unwrap().contains("realm"), "{answer}");
    }
}
