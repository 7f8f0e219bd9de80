//! The gateway's own answers.

use serde_json::{Value, json};
use sessionary_testkit::http::Client;

use super::{
    setup::{HOSTS, Proxy, Setup},
    stack::{Stack, behind_each},
};
use crate::gateway::{
    fixture,
    relayed::{Sites, assert_html},
};

#[test]
fn scripts_visits_and_customers_sites_work_behind_each_proxy() {
    behind_each(&[], |stack| {
        let sites = Sites { gateway: &stack.gateway, port: stack.port };
        match stack.proxy {
            Proxy::Traefik => sites.assert_all_but_successes_are_relayed(),
            _ => sites.assert_all_is_relayed(),
        }
        let refused = Client::new().get(&stack.origins[2]).send();
        assert_eq!(refused.header("sessionary-sync"), Some("/_sessionary/sync?to=%2F"));
        assert_eq!(refused.header("content-type"), Some("text/plain; charset=utf-8"));
        assert_eq!(refused.status, 401);
    });
}

#[test]
fn a_proxy_that_cannot_relay_a_reload_lets_the_visit_through() {
    let first = Setup { recipe: fixture("nginx-0.1"), ..Setup::default() };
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
