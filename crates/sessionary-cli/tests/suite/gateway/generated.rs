//! Calls that are drawn at random from the OpenAPI document's examples, and then damaged.
//!
//! `SESSIONARY_TEST_CALLS` is how many there are (600), and `SESSIONARY_TEST_SEED` picks them (1).

use std::env;

use fastrand::Rng;
use serde_json::{Value, json};
use sessionary_testkit::http::Client;

use super::Gateway;

const HOST: &str = "shop.example";

fn oddities() -> Value {
    json!([
        null, true, false, 0, -1, 1.5, 1e300, i64::MAX, i64::MIN, u32::MAX, [], {}, [[]], ["a", 1],
        { "": { "": "" } }, { "a.b": [null] }, "", ".", "a", "a.0", "a..b", "0", "\0", "é\r\n",
        "_token", "_flash", "_flash.new", "_previous", "_cache", "_sessionary", "_sessionary.types",
        "_old_input", "errors", "url", "auth", "GET", "POST", "/", "//a", "https://shop.example",
        "https://account.example/_sessionary/sync?m=a", "https://[::1]:0/%", "x".repeat(5000),
    ])
}

fn pick(dice: &mut Rng, list: &Value) -> Value {
    dice.choice(list.as_array().unwrap()).unwrap().clone()
}

/// Puts an oddity somewhere in `value`.
fn damage(dice: &mut Rng, value: &mut Value, oddities: &Value) {
    let inner = match value {
        _ if dice.u8(..8) == 0 => None,
        Value::Array(items) => dice.choice(items),
        Value::Object(members) => dice.choice(members.values_mut()),
        _ => None,
    };
    match inner {
        Some(inner) => damage(dice, inner, oddities),
        None => *value = pick(dice, oddities),
    }
}

fn number(name: &str, default: u64) -> u64 {
    env::var(name).map_or(default, |text| text.parse().expect(name))
}

#[test]
fn no_call_fails_the_gateway_or_spoils_the_session() {
    let gateway = Gateway::start(&[
        ("SESSIONARY_SITES", "https://account.example,https://shop.example"),
        ("SESSIONARY_SERVES_HUB", "true"),
        ("SESSIONARY_HAND_OFF", "true"),
    ]);
    let schemas = &gateway.request("GET", "/openapi.json").send().json()["components"]["schemas"];
    let described = schemas["Op"]["oneOf"].as_array().unwrap();
    let examples: Value = described.iter().map(|op| op["examples"][0].clone()).collect();
    let fields = schemas["Work"]["properties"].as_object().unwrap();

    let (mut dice, oddities) = (Rng::with_seed(number("SESSIONARY_TEST_SEED", 1)), oddities());
    let (browser, calls, mut served) = (Client::new(), number("SESSIONARY_TEST_CALLS", 600), 0);
    for _ in 0..calls {
        let mut ops: Value = (0..dice.u8(1..4)).map(|_| pick(&mut dice, &examples)).collect();
        damage(&mut dice, &mut ops[0]["args"], &oddities);
        let mut call = json!({
            "ops": ops, "cookie": browser.cookie_header(HOST), "url": "https://shop.example/a?b",
            "exact": dice.bool(), "address": "192.0.2.1",
        });
        if dice.bool() {
            call["method"] = pick(&mut dice, &json!(["GET", "POST"]));
            call["headers"] = json!({ "sec-fetch-site": "same-origin", "accept": ["*/*"] });
        }
        match dice.u8(..4) {
            0 => call[dice.choice(fields.keys()).unwrap()] = pick(&mut dice, &oddities),
            1 => damage(&mut dice, &mut call, &oddities),
            _ => {}
        }

        let response = gateway.post(&call);
        assert!(response.status < 500, "{call}\n{}\n{}", response.body, gateway.server.log());
        served += u64::from(response.status == 200);
        for cookie in response.json()["set_cookie"].as_array().into_iter().flatten() {
            browser.accept_cookie(HOST, cookie.as_str().unwrap());
        }
        let look = json!({ "cookie": browser.cookie_header(HOST), "ops": [{ "op": "all" }] });
        let look = gateway.post(&look);
        assert_eq!(look.status, 200, "after {call}\n{}", look.body);
    }
    assert!(served > calls / 10, "only {served} calls got past the checks of their form");
}
