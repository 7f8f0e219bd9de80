//! `POST /v1/session` with `method` and `headers`, called as a middleware would.

use serde_json::{Value, json};
use sessionary_testkit::http::Client;

use super::{Gateway, spell};

const HOST: &str = "127.0.0.1";

/// One request of a browser, in the hands of an app.
struct Visit<'a> {
    gateway: &'a Gateway,
    browser: Client,
    fields: Value,
}

impl Gateway {
    fn page(&self, browser: &Client, method: &str, path: &str) -> Visit<'_> {
        let headers = json!({
            "cookie": browser.cookie_header(HOST),
            "sec-fetch-dest": "document",
            "sec-fetch-site": "same-origin",
        });
        let url = format!("http://{HOST}{path}");
        let fields = json!({ "method": method, "url": url, "headers": headers });
        Visit { gateway: self, browser: browser.clone(), fields }
    }
}

impl Visit<'_> {
    fn with(mut self, name: &str, value: impl Into<Value>) -> Self {
        self.fields[name] = value.into();
        self
    }

    fn header(mut self, name: &str, value: &str) -> Self {
        self.fields["headers"][name] = value.into();
        self
    }

    fn call(&self, ops: Value, pause: bool) -> Value {
        let mut body = self.fields.clone();
        (body["ops"], body["pause"]) = (spell(&ops), pause.into());
        let response = self.gateway.post(&body);
        let answer = response.json();
        assert_eq!(response.status == 200, answer.get("error").is_none(), "{answer}");
        answer
    }

    fn pause(&mut self, ops: Value) -> Value {
        let answer = self.call(ops, true);
        self.fields["note"] = answer.get("note").unwrap_or_else(|| panic!("{answer}")).clone();
        answer
    }

    /// The last call, whose cookies alone reach the browser.
    fn finish(self, ops: Value) -> Value {
        let answer = self.call(ops, false);
        for cookie in answer["set_cookie"].as_array().into_iter().flatten() {
            self.browser.accept_cookie(HOST, cookie.as_str().unwrap());
        }
        answer
    }
}

#[track_caller]
fn assert_no_cookie(answer: &Value) {
    assert!(answer["set_cookie"].as_array().is_none_or(Vec::is_empty), "{answer}");
}

#[test]
fn a_payment_page_that_posts_back_leaves_the_user_signed_in() {
    let (gateway, browser) = (Gateway::start(&[]), Client::new());
    gateway.run(&browser, json!([["login", 7]]));
    let post = || {
        let post = gateway.page(&browser, "POST", "/paid").header("cookie", "");
        post.header("sec-fetch-site", "cross-site")
    };
    let write = || json!([["put", "paid", true], ["refusal"]]);
    assert_eq!(post().finish(write())["response"]["status"], 419);

    let whole = post().with("csrf", false).finish(write());
    assert_eq!(whole["results"][1], "cross_site");
    let mut in_two = post().with("csrf", false);
    in_two.pause(write());
    [whole, in_two.finish(write())].iter().for_each(assert_no_cookie);
    assert_eq!(gateway.run(&browser, json!([]))["user"], 7);

    post().with("cross_site", true).finish(json!([["login", 8]]));
    assert_eq!(gateway.run(&browser, json!([]))["user"], 8);
}

#[test]
fn a_post_needs_the_token_unless_the_browser_vouches_for_it() {
    let (gateway, browser) = (Gateway::start(&[]), Client::new());
    let token = gateway.run(&browser, json!([["token"]]))["results"][0].take();
    let post = || gateway.page(&browser, "POST", "/").header("sec-fetch-site", "same-site");
    let cases = [
        (post(), false),
        (post().with("form", json!({ "_token": "wrong" })), false),
        (post().with("form", json!({ "_token": [token] })), false),
        (post().with("form", json!({ "a": ["b"], "_token": token })), true),
        (post().header("X-CSRF-TOKEN", token.as_str().unwrap()), true),
        (post().header("sec-fetch-site", "same-origin"), true),
    ];
    for (visit, passes) in cases {
        let answer = visit.finish(json!([["increment", "n"]]));
        assert_eq!(answer["error"], if passes { Value::Null } else { "csrf_token".into() });
    }
    assert_eq!(gateway.get(&browser, "n"), 3);
}

#[test]
fn the_calls_of_a_first_visit_make_one_session() {
    let (gateway, browser) = (Gateway::start(&[]), Client::new());
    let mut visit = gateway.page(&browser, "GET", "/");
    let token = visit.pause(json!([]))["data"]["_token"].take();
    assert_eq!(gateway.redis(&["dbsize"]), "0");
    visit.pause(json!([["put", "a", 1]]));
    assert_eq!(visit.finish(json!([["put", "b", 2], ["token"]]))["results"][1], token);

    assert_eq!(gateway.redis(&["dbsize"]), "1");
    let found = gateway.run(&browser, json!([["only", "a", "b"], ["token"]]));
    assert_eq!(found["results"], json!([{ "a": 1, "b": 2 }, token]));
}

#[test]
fn flash_data_ages_once_for_a_page_and_not_for_background_traffic() {
    let (gateway, browser) = (Gateway::start(&[]), Client::new());
    let mut post = gateway.page(&browser, "POST", "/form");
    post.pause(json!([["flash", "status", "Saved"]]));
    post.pause(json!([]));
    post.finish(json!([]));

    let shown = |path: &str, destination: &str| {
        let mut visit = gateway.page(&browser, "GET", path).header("sec-fetch-dest", destination);
        let (first, second) = (visit.pause(json!([])), visit.pause(json!([])));
        assert_eq!(first["data"]["status"], second["data"]["status"]);
        if second["due"] == true {
            visit.finish(json!([]));
        }
        first["data"]["status"] == "Saved"
    };
    let visits = [("/a.png", "image"), ("/poll", "empty"), ("/done", "document"), ("/b", "image")];
    assert_eq!(visits.map(|(path, kind)| shown(path, kind)), [true, true, true, false]);
    assert_eq!(gateway.get(&browser, "_previous.url"), "http://127.0.0.1/done");
}

#[test]
fn a_request_that_a_login_overtakes_sends_no_cookie_and_its_write_is_refused() {
    let (gateway, browser) = (Gateway::start(&[]), Client::new());
    let (mut slow, tab) = (gateway.page(&browser, "POST", "/cart"), Client::new());
    // Its own first cookie is still waiting in the note.
    let first = slow.pause(json!([["put", "a", 1]]));
    tab.accept_cookie(HOST, first["set_cookie"][0].as_str().unwrap());
    gateway.run(&tab, json!([["login", 7]]));

    let [read, midway, last] = [
        slow.call(json!([]), false),
        slow.call(json!([["put", "b", 1]]), true),
        slow.call(json!([["put", "b", 1]]), false),
    ];
    assert_eq!(read["error"], Value::Null);
    for refusal in [&midway, &last] {
        assert_eq!(refusal["response"]["status"], 419);
        assert_eq!(refusal["response"]["headers"]["content-type"], "text/html; charset=utf-8");
    }
    [read, midway, last].iter().for_each(assert_no_cookie);
    assert_eq!(gateway.run(&tab, json!([["only", "a", "b"]]))["results"][0], json!({ "a": 1 }));
}

#[test]
fn a_write_after_a_logout_brings_nothing_back() {
    let (gateway, browser) = (Gateway::start(&[]), Client::new());
    gateway.run(&browser, json!([["login", 7]]));
    let (mut slow, copy) = (gateway.page(&browser, "POST", "/cart"), browser.fork());
    assert_eq!(slow.pause(json!([]))["user"], 7);
    gateway.run(&browser, json!([["logout"]]));
    assert_no_cookie(&slow.finish(json!([["put", "a", 1]])));
    let found = gateway.run(&copy, json!([["get", "a"]]));
    assert_eq!(found, json!({ "user": null, "results": [null], "set_cookie": [] }));
}

#[test]
fn the_cookies_of_a_login_reach_the_browser_however_a_later_call_ends() {
    let mut gateway = Gateway::start(&[("SESSIONARY_STORE_TIMEOUT", "3")]);
    let mut visit = gateway.page(&Client::new(), "POST", "/login");
    let cookies = visit.pause(json!([["login", 7, true]]))["set_cookie"].take();
    let wrong = visit.call(json!([["put", "a", "b"], ["increment", "a"]]), true);
    assert_eq!((&wrong["field"], &wrong["set_cookie"]), (&json!("ops[1]"), &cookies));
    let next = visit.call(json!([["has", "a"]]), true);
    assert_eq!((&next["results"], &next["set_cookie"]), (&json!([false]), &cookies));

    let fields = visit.fields;
    gateway.store.kill();
    let outage = gateway.post(&fields);
    let answer = outage.json();
    assert_eq!((outage.status, &answer["response"]["status"]), (503, &json!(503)));
    assert_eq!(answer["set_cookie"], cookies);
}

#[test]
fn a_response_is_private_unless_the_app_says_otherwise_and_it_has_no_cookie() {
    let (gateway, browser) = (Gateway::start(&[]), Client::new());
    let public = json!({
        "Cache-Control": "public, max-age=60", "CDN-Cache-Control": "max-age=60",
        "Set-Cookie": ["own=1"],
    });
    let headers = |given: &Value, ops: Value| {
        let mut visit = gateway.page(&browser, "GET", "/");
        assert_eq!(visit.pause(ops)["headers"], json!({ "cache-control": "no-cache, private" }));
        visit.with("response_headers", given.clone()).finish(json!([]))["headers"].take()
    };
    let with_cookie = json!({ "cache-control": "max-age=60, private", "cdn-cache-control": null });
    assert_eq!(headers(&public, json!([])), json!({}));
    assert_eq!(headers(&public, json!([["token"]])), with_cookie);
    let undecided = json!({ "cache-control": "max-age=5" });
    assert_eq!(headers(&undecided, json!([]))["cache-control"], "max-age=5, private");
    assert_eq!(browser.cookie(HOST, "own"), None);
}

#[test]
fn a_guest_is_sent_to_sign_in_and_then_back() {
    let (gateway, browser) = (Gateway::start(&[]), Client::new());
    let ops = || json!([["requireUser"], ["devices"], ["put", "secret", 1]]);
    let script = gateway.page(&browser, "GET", "/orders").header("sec-fetch-dest", "empty");
    assert_eq!(script.finish(ops())["response"]["status"], 401);
    let mut page = gateway.page(&browser, "GET", "/orders?a=b c");
    page.pause(json!([]));
    assert_eq!(page.finish(ops())["response"]["headers"]["location"], "/login");

    let login = json!([["login", 7], ["intended"], ["has", "secret"]]);
    let login = gateway.page(&browser, "POST", "/login").finish(login);
    assert_eq!(login["results"], json!([null, "http://127.0.0.1/orders?a=b%20c", false]));
    let confirm = json!([["requirePasswordConfirmed", 900]]);
    let confirm = gateway.page(&browser, "GET", "/keys").finish(confirm);
    assert_eq!(confirm["error"], "password_unconfirmed");
}

#[test]
fn a_form_that_finds_no_user_in_a_later_call_is_kept_unless_its_fields_were_not_given() {
    let gateway = super::relayed::gateway_for(8000);
    let location = |form: Value| {
        let post = gateway.page(&Client::new(), "POST", "/").with("form", form);
        let mut post = post.with("url", "http://shop.localhost:8000/order");
        post.pause(json!([]));
        post.finish(json!([["requireUser"]]))["response"]["headers"]["location"].to_string()
    };
    assert!(location(json!({ "note": "Ring twice" })).contains("/_sessionary/form?f="));
    assert_eq!(location(Value::Null), r#""/login""#);
}
