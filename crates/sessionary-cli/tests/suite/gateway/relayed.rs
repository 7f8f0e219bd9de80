//! What must reach the browser, whatever stands between it and the gateway.

use serde_json::json;
use sessionary_testkit::http::{Client, Response};

use super::{Gateway, form_action};

pub(super) const CUSTOMER: &str = "acme.localhost";

/// The hub, the shop and a customer's site on one port, where `/user` says who is signed in.
pub(super) struct Sites<'a> {
    pub(super) gateway: &'a Gateway,
    pub(super) port: u16,
}

/// A gateway for [`Sites`] on `port`.
pub(super) fn gateway_for(port: u16) -> Gateway {
    let sites = format!("http://account.localhost:{port},http://shop.localhost:{port}");
    Gateway::start(&[("SESSIONARY_SITES", &sites), ("SESSIONARY_SERVES_HUB", "true")])
}

#[track_caller]
fn assert_signed_in(page: &Response) {
    let user = &page.json()["user"];
    assert!(user == 7 || user == "7", "{page:?}");
}

#[track_caller]
pub(super) fn assert_html(page: &Response, status: u16, text: &str) {
    let types: Vec<_> = page.headers.get_all("content-type").iter().collect();
    assert!(matches!(types[..], [only] if only.as_bytes().starts_with(b"text/html")), "{page:?}");
    assert!(page.status == status && page.body.contains(text), "{page:?}");
}

impl Sites<'_> {
    pub(super) fn assert_all_is_relayed(&self) {
        self.assert_a_script_can_sync(Some("/_sessionary/sync?to=%2F"));
        self.assert_visits_are_told_to_reload(200);
        self.assert_turbo_is_told_to_reload();
        self.assert_a_user_can_join_a_customers_site();
    }

    /// For a proxy that takes every 2xx for a pass, and then sends the browser none of its headers.
    pub(super) fn assert_all_but_successes_are_relayed(&self) {
        self.assert_a_script_can_sync(None);
        self.assert_visits_are_told_to_reload(409);
        assert_eq!(self.visit("X-Turbo-Request-Id", "1").json()["user"], json!(null));
        self.assert_a_user_can_join_a_customers_site();
    }

    fn url(&self, site: &str, path: &str) -> String {
        format!("http://{site}.localhost:{}{path}", self.port)
    }

    /// A browser that is signed in on the hub alone.
    fn member(&self) -> Client {
        let browser = Client::new();
        self.gateway.run_on(&browser, "account.localhost", json!([["login", 7]]));
        browser
    }

    fn assert_a_script_can_sync(&self, advice: Option<&str>) {
        let browser = self.member();
        let fetch =
            |path| browser.get(&self.url("shop", path)).header("Sec-Fetch-Dest", "empty").send();
        let script = fetch("/_sessionary/script.js");
        assert!(script.status == 200 && script.body.contains("Sessionary-Sync"), "{script:?}");
        assert!(script.header("content-type").unwrap().starts_with("text/javascript"));
        assert_eq!(fetch("/_sessionary/state").json(), json!({ "sync": true, "login": null }));
        assert_eq!(fetch("/user").header("sessionary-sync"), advice);

        let page = browser.visit(&self.url("shop", "/_sessionary/sync?to=%2Fuser%3Fa%3Db"));
        assert_eq!(page.url, self.url("shop", "/user?a=b"));
        assert_signed_in(&page);
        assert_eq!(fetch("/user").header("sessionary-sync"), None);
        assert_eq!(fetch("/_sessionary/state").json()["sync"], false);
    }

    /// A member's first request to the shop, with one more header.
    fn visit(&self, name: &str, value: &str) -> Response {
        let request = self.member().get(&self.url("shop", "/user")).header("Accept", "text/html");
        request.header("Referer", &self.url("shop", "/user")).header(name, value).send()
    }

    fn assert_visits_are_told_to_reload(&self, htmx_status: u16) {
        let sync = Some("/_sessionary/sync?to=%2Fuser");
        let htmx = self.visit("HX-Request", "true");
        assert_eq!((htmx.status, htmx.header("hx-redirect")), (htmx_status, sync));
        let inertia = self.visit("X-Inertia", "true");
        assert_eq!((inertia.status, inertia.header("x-inertia-location")), (409, sync));
        let prefetch = self.visit("Sec-Purpose", "prefetch");
        assert_eq!(
            (prefetch.status, &*prefetch.body),
            (503, "This page cannot be fetched ahead.\n")
        );
    }

    fn assert_turbo_is_told_to_reload(&self) {
        let turbo = self.visit("X-Turbo-Request-Id", "1");
        assert_html(&turbo, 200, r#"<meta name="turbo-visit-control" content="reload">"#);
        assert!(turbo.header("cache-control").unwrap().contains("no-store"));
    }

    fn assert_a_user_can_join_a_customers_site(&self) {
        let (browser, site) = (self.member(), json!({ "origin": self.url("acme", "") }));
        assert_eq!(self.gateway.request("POST", "/v1/sites").json(&site).send().status, 200);
        let question = browser.visit(&self.url("acme", "/user"));
        assert_html(&question, 200, &format!("Sign in to {CUSTOMER}?"));
        assert!(question.header("content-security-policy").is_some());

        let yes = browser.post(&self.url("account", form_action(&question)));
        let page = yes.header("Accept", "text/html").follow();
        assert_eq!(page.url, self.url("acme", "/user"));
        assert_signed_in(&page);
    }
}
