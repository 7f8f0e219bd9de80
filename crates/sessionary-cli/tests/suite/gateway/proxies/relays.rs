//! The gateway's own answers and cookies, beside the app's.

use std::{thread, time::Duration};

use serde_json::{Value, json};
use sessionary_testkit::http::Client;

use super::stack::{HOSTS, Nginx, Proxy, Stack, behind_each};
use crate::gateway::{
    COOKIE, cookies_set, fixture,
    relayed::{Sites, assert_html},
};

#[test]
fn scripts_visits_and_customers_sites_work_behind_each_proxy() {
    behind_each(&[], |stack| {
        Sites { gateway: &stack.gateway, port: stack.port }.assert_all_is_relayed();
        let refused = Client::new().get(&stack.origins[2]).send();
        assert_eq!(refused.header("sessionary-sync"), Some("/_sessionary/sync?to=%2F"));
        assert_eq!(refused.header("content-type"), Some("text/plain; charset=utf-8"));
        assert_eq!(refused.status, 401);
    });
}

#[test]
fn a_proxy_that_cannot_relay_a_reload_lets_the_visit_through() {
    let first = Nginx { recipe: fixture("nginx-0.1"), ..Nginx::default() };
    let stack = Stack::start(Proxy::Nginx, &first, &[]);
    let other = stack.gateway.request("GET", "/auth/optional");
    let other = other.header("X-Forwarded-Host", &stack.origins[1]["http://".len()..]);
    for name in ["HX-Request", "X-Inertia", "X-Turbo-Request-Id"] {
        let visit = Client::new().get(&stack.origins[1]).header(name, "true").send();
        assert_eq!((visit.status, &visit.json()["user"]), (200, &Value::Null), "{name}");
        assert_eq!(other.clone().header(name, "true").send().status, 200, "{name}");
    }
}

#[test]
fn a_post_that_a_login_overtook_gets_a_page_with_a_way_on() {
    behind_each(&[], |stack| {
        let browser = Client::new();
        stack.gateway.run_on(&browser, HOSTS[1], json!([["put", "tea", 1]]));
        stack.gateway.run_on(&browser.fork(), HOSTS[1], json!([["login", 7]]));
        let post = browser.post(&format!("{}/cart.json", stack.origins[1]));
        let page = post.clone().header("Accept", "text/html").send();
        assert_html(&page, 419, r#"<a href="/">"#);
        let htmx = post.header("HX-Request", "true").send();
        assert_eq!(htmx.header("hx-redirect"), Some("/_sessionary/sync?to=%2F"));
    });
}

#[test]
fn a_login_through_the_api_stands_though_the_check_renews_the_old_cookie() {
    behind_each(&[("SESSION_LIFETIME", "1")], |stack| {
        let (browser, shop) = (Client::new(), &stack.origins[1]);
        browser.visit(&format!("{shop}/"));
        stack.gateway.run_on(&browser, HOSTS[1], json!([["put", "role", "guest"]]));
        // With this lifetime, a cookie is due after a second.
        thread::sleep(Duration::from_millis(1100));
        let login = browser.post(&format!("{shop}/login")).header("Origin", shop).send();
        let sent = cookies_set(&login);
        assert_eq!(sent.iter().filter(|name| **name == COOKIE).count(), 2, "{sent:?}");

        let member = json!({ "user": "7", "data": { "role": "guest" }, "body": "" });
        assert_eq!(browser.get(shop).send().json(), member);
        for origin in &stack.origins {
            assert_eq!(browser.visit(&format!("{origin}/")).json(), member, "{origin}");
        }
    });
}
