//! Forward-auth, through the very files in `deploy/`.

mod caches;
mod entry_points;
mod logins;
mod relays;
mod setup;
mod stack;
mod surroundings;
mod traffic;

use std::{io::Read, thread};

use serde_json::{Value, json};
use sessionary_testkit::http::Client;

use self::{
    setup::{HOSTS, PROTOCOLS, Proxy, Setup},
    stack::{SHORT_LIFETIME, Stack, behind_each, wait_until_cookies_are_due},
};
use super::{COOKIE, Gateway, TOKEN, cookies_set, form_action};

#[test]
fn the_user_and_chosen_keys_reach_the_app_on_every_domain() {
    behind_each(&[], |Stack { origins: [hub, shop, admin], gateway, .. }| {
        let browser = Client::new();
        let guest = json!({ "user": null, "data": {}, "body": "" });
        assert_eq!(browser.visit(&format!("{shop}/a?b=c")).json(), guest);
        assert_eq!(browser.visit(&format!("{admin}/orders?page=2")).url, format!("{hub}/login"));
        assert_eq!(browser.get(admin).send().status, 401);

        let data = json!({ "role": "a\r\n{b}", "profile.name": "Zoë 🦀" });
        let ops = json!([
            ["login", "zoë 1"],
            ["put", data],
            ["put", "secret", 1],
            ["flash", "status", "Hi"]
        ]);
        gateway.run_on(&browser, HOSTS[0], ops);
        let member = json!({ "user": "zo%C3%AB%201", "data": data, "body": "" });
        for origin in [&*admin, &*shop, &*hub] {
            assert_eq!(browser.visit(&format!("{origin}/")).json(), member);
        }
        assert_eq!(browser.post(admin).body("a=b").send().json()["body"], "a=b");

        let ops = json!([["get", "status"], ["get", "url.intended"], ["logout"]]);
        let results = gateway.run_on(&browser, HOSTS[1], ops)["results"].take();
        assert_eq!(results, json!(["Hi", format!("{admin}/orders?page=2"), null]));
        assert_eq!(browser.visit(&format!("{admin}/")).url, format!("{hub}/login"));
    });
}

#[test]
fn a_user_who_is_only_ever_checked_gets_renewed_cookies() {
    behind_each(&[SHORT_LIFETIME], |stack| {
        let browser = stack.member();
        wait_until_cookies_are_due();
        let response = browser.get(&stack.origins[2]).send();
        assert_eq!(cookies_set(&response), [COOKIE, "XSRF-TOKEN"]);
        assert!(response.header("cache-control").unwrap().contains("private"));
        assert_eq!(browser.get(&stack.origins[2]).send().json()["user"], "7");
    });
}

#[test]
fn a_clients_own_headers_are_never_believed() {
    behind_each(&[], |stack| {
        let (guest, member) = (Client::new(), stack.member());
        let seen = |user: Value| json!({ "user": user, "data": {}, "body": "" });
        let send = |browser: &Client, site: usize, name: &str, value: &str| {
            let request = browser.get(&stack.origins[site]).header(name, value);
            request.header("X-Session-Data", r#"{"role":"admin"}"#).send()
        };
        for (name, value) in
            [("X-Session-User", "1"), ("Connection", "x-session-user, X-Session-Data")]
        {
            assert_eq!(send(&guest, 1, name, value).json(), seen(Value::Null));
            assert_eq!(send(&member, 2, name, value).json(), seen(json!("7")));
            assert_eq!(send(&guest, 2, name, value).status, 401);
        }
        // PHP reads each of these as X-Session-User. nginx drops them, and the others do not.
        for name in ["X_Session_User", "x_session-user", "X.Session.User"] {
            let response = send(&member, 2, name, "1");
            match stack.proxy {
                Proxy::Nginx => assert_eq!(response.json(), seen(json!("7")), "{name}"),
                _ => assert_eq!(response.status, 400, "{name}"),
            }
        }

        // A recall notes the address and sets cookies, and a handshake ends at the page.
        let browser = stack.remembered();
        let forged = |url: &str, accept| {
            let headers = [
                ("For", "203.0.113.9"),
                ("Host", "elsewhere.localhost"),
                ("Proto", "https"),
                ("Port", "1"),
                ("Prefix", "/forged"),
                ("Uri", "/forged"),
                ("Method", "POST"),
            ];
            let request = browser.get(url).header("Accept", accept);
            headers.iter().fold(request, |request, (name, value)| {
                request.header(&format!("X-Forwarded-{name}"), value)
            })
        };
        let page = format!("{}/page", stack.origins[1]);
        let recalled = forged(&page, "*/*").send();
        assert!(!recalled.header("set-cookie").unwrap().contains("Secure"));
        assert_eq!(stack.remembered_address(), "127.0.0.1");
        let synced = forged(&page, "text/html").follow();
        assert!(synced.redirects > 0 && synced.url == page, "{}", synced.url);
    });
}

#[test]
fn a_clients_own_headers_get_through_in_no_protocol_of_nginx() {
    let stack = Stack::start(Proxy::Nginx, &Setup::default(), &[]);
    for protocol in PROTOCOLS {
        let raw = stack.raw.try_clone().unwrap();
        let app = thread::spawn(move || {
            let mut bytes = [0; 4096];
            let length = raw.accept().unwrap().0.read(&mut bytes).unwrap();
            String::from_utf8_lossy(&bytes[..length]).into_owned()
        });
        let request = Client::new().get(&format!("{}/{protocol}", stack.origins[1]));
        let request = request.header("X-Session-User", "forged");
        // The app hangs up without an answer.
        let response = request.header("X-Session-Data", "forged").send();
        assert_eq!(response.status, 502);
        let seen = app.join().unwrap();
        assert!(seen.contains("HTTP_X_SESSION_DATA"), "{seen:?}");
        assert!(!seen.contains("forged"), "{seen:?}");
    }
}

#[test]
fn of_two_forwarding_lines_the_proxys_own_counts() {
    let gateway = Gateway::start(&[]);
    let check = gateway.request("GET", "/auth/required");
    let check = check.header("Accept", "text/html");
    let check = check.header("X-Forwarded-Method", "GET");
    // Only a GET is sent to the login page.
    assert_eq!(check.send().status, 302);
    assert_eq!(check.header("X-Forwarded-Method", "POST").send().status, 401);
}

#[test]
fn the_gateways_own_pages_are_relayed_and_are_no_pass() {
    behind_each(&[("SESSIONARY_HAND_OFF", "true")], |stack| {
        let (admin, reader) = (&stack.origins[2], Client::new());
        let beacon = reader.get(&format!("{admin}/_sessionary/beacon")).follow();
        assert_eq!((beacon.status, beacon.header("content-type")), (200, Some("image/png")));

        let ops = json!([["handOff", format!("{admin}/orders")]]);
        let link = stack.gateway.run_on(&stack.member(), HOSTS[2], ops)["results"][0].take();
        let question = reader.visit(link.as_str().unwrap());
        assert_eq!(question.status, 200);
        let accept = reader.post(&format!("{admin}{}", form_action(&question)));
        assert_eq!(accept.header("Accept", "text/html").follow().json()["user"], "7");

        let check = stack.gateway.request("GET", "/auth/required");
        let check = check.header("X-Forwarded-Host", &stack.origins[0]["http://".len()..]);
        assert_eq!(check.header("X-Forwarded-Uri", "/_sessionary/beacon").send().status, 404);
    });
}

#[test]
fn the_api_is_out_of_reach() {
    behind_each(&[], |stack| {
        for path in [
            "/v1/session",
            "/_sessionary/../v1/session",
            "/_sessionary/..%2f..%2fv1/session",
            "/_sessionary/%2e%2e/%2e%2e/v1/session",
            "/v1/session/../../_sessionary/a",
            "/_sessionary_check",
            "/_sessionary_check/../v1/session",
        ] {
            let request = Client::new().post(&format!("{}{path}", stack.origins[2]));
            let response =
                request.header("Authorization", &format!("Bearer {TOKEN}")).json(&json!({})).send();
            assert!(
                (400..500).contains(&response.status),
                "{:?} {path}: {}",
                stack.proxy,
                response.status
            );
        }
        assert_eq!(stack.gateway.calls("/v1/session") + stack.gateway.calls("other"), 0);
    });
}

#[test]
fn an_outage_lets_nobody_in_and_logs_nobody_out() {
    behind_each(&[("SESSIONARY_STORE_TIMEOUT", "3")], |stack| {
        let request = stack.member().get(&stack.origins[2]);
        let fails_with = |status| {
            let response = request.send();
            assert_eq!((response.status, cookies_set(&response)), (status, vec![]));
        };
        stack.gateway.store.kill();
        fails_with(503);
        stack.gateway.server.kill();
        fails_with(match stack.proxy {
            Proxy::Nginx => 503,
            Proxy::DebiansCaddy | Proxy::Caddy => 502,
            Proxy::Traefik => 500,
        });
        stack.gateway.store.restart();
        stack.gateway.server.restart();
        assert_eq!(request.send().json()["user"], "7");
    });
}
