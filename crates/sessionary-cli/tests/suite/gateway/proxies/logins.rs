//! An app that signs users in and out through the API, while the check has cookies of its own to send.

use std::{
    io::{BufReader, Write},
    thread,
};

use serde_json::{Value, json};
use sessionary_testkit::http::{Client, Response};

use super::stack::{
    NO_SYNC, SHORT_LIFETIME, Stack, behind_each, read_head, wait_until_cookies_are_due,
};
use crate::gateway::{COOKIE, cookies_set, spell};

/// Has the shop's app run `ops`.
fn ask(stack: &Stack, browser: &Client, method: &str, ops: Value) -> Response {
    let shop = &stack.origins[1];
    let request = browser.request(method, &format!("{shop}/account")).header("Origin", shop);
    let response = request.header("X-Ops", &spell(&ops).to_string()).send();
    assert_eq!(response.status, 200, "{response:?}");
    response
}

fn user(stack: &Stack, browser: &Client) -> Value {
    browser.get(&stack.origins[1]).send().json()["user"].take()
}

/// The browser must hold exactly what the app sent it.
#[track_caller]
fn assert_only_the_apps_cookies(response: &Response) {
    let sent = response.headers.get_all("set-cookie").iter().map(|it| it.to_str().unwrap());
    assert_eq!(Value::from_iter(sent), response.json()["set_cookie"]);
    assert!(cookies_set(response).contains(&COOKIE));
}

#[test]
fn a_posted_login_or_logout_gets_no_cookie_from_the_check() {
    behind_each(&[SHORT_LIFETIME], |stack| {
        let guest = stack.shopper(json!([["put", "role", "buyer"]]));
        let member = stack.shopper(json!([["login", 8, true]]));
        guest.visit(&format!("{}/", stack.origins[1]));
        guest.retain_cookies(|_, name| name != "XSRF-TOKEN");
        wait_until_cookies_are_due();

        assert_only_the_apps_cookies(&ask(stack, &guest, "POST", json!([["login", 7, true]])));
        assert_only_the_apps_cookies(&ask(stack, &member, "POST", json!([["logout"]])));
        assert_eq!(user(stack, &member), Value::Null);
        let seen = json!({ "user": "7", "data": { "role": "buyer" }, "body": "" });
        for origin in &stack.origins {
            assert_eq!(guest.visit(&format!("{origin}/")).json(), seen, "{origin}");
        }
    });
}

#[test]
fn a_login_or_logout_by_a_link_stands_though_the_check_renews_the_old_cookie() {
    behind_each(&[&[SHORT_LIFETIME], &NO_SYNC[..]].concat(), |stack| {
        let [guest, renamed] = [(); 2].map(|()| stack.shopper(json!([["put", "role", "buyer"]])));
        let member = stack.shopper(json!([["login", 9, true]]));
        let remembered = stack.remembered();
        wait_until_cookies_are_due();

        ask(stack, &guest, "GET", json!([["login", 7, true]]));
        assert_eq!(user(stack, &guest), "7");
        // That page has put the session cookie right, and the login's token has come through.
        for name in [COOKIE, "laravel_session_remember"] {
            let browser = guest.fork();
            browser.retain_cookies(|_, other| other == name);
            assert_eq!(user(stack, &browser), "7", "{name}");
        }

        ask(stack, &renamed, "GET", json!([["regenerate"]]));
        assert_eq!(renamed.get(&stack.origins[1]).send().json()["data"]["role"], "buyer");

        // The next login must not be taken for a post that the logout overtook.
        for browser in [member, remembered] {
            ask(stack, &browser, "GET", json!([["logout"]]));
            assert_eq!(user(stack, &browser), Value::Null);
            let shop = &stack.origins[1];
            let login = browser.post(&format!("{shop}/login")).header("Origin", shop);
            let ops = spell(&json!([["login", 10]])).to_string();
            assert_eq!(login.header("X-Ops", &ops).send().status, 200);
            assert_eq!(user(stack, &browser), "10");
        }
    });
}

#[test]
fn a_slow_page_undoes_neither_a_login_nor_a_logout() {
    behind_each(&[SHORT_LIFETIME], |stack| {
        let guest = stack.shopper(json!([["put", "role", "buyer"]]));
        let member = stack.shopper(json!([["login", 8, true]]));
        wait_until_cookies_are_due();
        for (browser, op, then) in
            [(guest, json!(["login", 7]), json!("7")), (member, json!(["logout"]), Value::Null)]
        {
            let page = browser.get(&format!("{}/raw", stack.origins[1]));
            let slow = thread::spawn(move || page.send());
            let mut app = BufReader::new(stack.raw.accept().unwrap().0);
            read_head(&mut app);
            ask(stack, &browser, "POST", json!([op]));
            let answer = b"HTTP/1.1 200 OK\r\nContent-Length: 0\r\nConnection: close\r\n\r\n";
            app.get_mut().write_all(answer).unwrap();
            assert!(cookies_set(&slow.join().unwrap()).contains(&COOKIE));

            let next = browser.post(&format!("{}/cart", stack.origins[1])).send();
            assert_eq!(next.json()["user"], then);
        }
    });
}
