//! Customers' sites, through the API.

use serde_json::{Value, json};
use sessionary_testkit::http::{Client, Response};

use super::Gateway;

const HUB: (&str, &str) = ("SESSIONARY_SITES", "https://account.example");
const ACME: &str = "https://acme.example";

fn add(gateway: &Gateway, origin: impl Into<Value>) -> Response {
    gateway.request("POST", "/v1/sites").json(&json!({ "origin": origin.into() })).send()
}

#[test]
fn sites_are_added_listed_and_removed() {
    let (gateway, ascii) = (Gateway::start(&[HUB]), "https://xn--bcher-kva.example");
    let list = || gateway.request("GET", "/v1/sites").send().json();
    for added in [true, false] {
        let answer = add(&gateway, "https://bücher.example/").json();
        assert_eq!(answer, json!({ "origin": ascii, "added": added }));
    }
    add(&gateway, ACME);
    assert_eq!(list(), json!([ACME, ascii]));
    for removed in [true, false] {
        let answer = gateway.request("DELETE", "/v1/sites?origin=https://b%C3%BCcher.example");
        assert_eq!(answer.send().json(), json!({ "origin": ascii, "removed": removed }));
    }
    assert_eq!(gateway.request("DELETE", "/v1/sites").send().status, 422);
    assert_eq!(list(), json!([ACME]));
}

#[test]
fn a_site_that_cannot_be_added_gets_the_cause() {
    let gateway = Gateway::start(&[HUB]);
    for (origin, cause) in [
        (json!("acme.example"), "origin: it has no scheme"),
        (json!("https://account.example"), "origin: that host is among SESSIONARY_SITES"),
        (json!(7), "origin: expected text"),
    ] {
        let refusal = add(&gateway, origin);
        assert!(refusal.status == 422 && refusal.body.contains(cause), "{refusal:?}");
    }
    let off = add(&Gateway::start(&[]), ACME);
    assert_eq!((off.status, &off.json()["error"]), (403, &json!("sites_off")));
}

#[test]
fn a_customers_cookie_opens_only_with_its_sites_url() {
    let (gateway, browser) = (Gateway::start(&[HUB]), Client::new());
    add(&gateway, ACME);
    let run = |url: &str, op: Value| {
        let cookie = browser.cookie_header("acme.example");
        gateway.post(&json!({ "cookie": cookie, "url": url, "ops": [op] }))
    };
    let put = run(ACME, json!({ "op": "put", "args": ["tea", 2] })).json();
    for cookie in put["set_cookie"].as_array().unwrap() {
        browser.accept_cookie("acme.example", cookie.as_str().unwrap());
    }
    let get = json!({ "op": "get", "args": ["tea"] });
    assert_eq!(run(ACME, get.clone()).json()["results"], json!([2]));
    assert_eq!(run(HUB.1, get).json()["results"], json!([null]));
    let devices = run(ACME, json!({ "op": "devices" }));
    assert_eq!((devices.status, &devices.json()["error"]), (422, &json!("customer_site")));
}
