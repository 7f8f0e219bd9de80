//! Scripts, static pages, and libraries that fetch pages.

use serde_json::{Value, json};

use super::*;

async fn state(browser: &Browser, site: &str) -> Value {
    let answer = browser.fetch("GET", &format!("{site}/_sessionary/state")).send().await;
    assert!(answer.cookies().is_empty());
    serde_json::from_slice(&answer.body).unwrap()
}

fn sync_to(browser: &Browser, site: &str, to: &str) -> Call {
    browser.page(&format!("{site}/_sessionary/sync?to={to}"))
}

#[tokio::test]
async fn a_static_page_takes_part_by_the_header_and_the_address() {
    for (own, other) in [(SHOP, HUB), (HUB, SHOP)] {
        let browser = sites().await.browser();
        let advice =
            async || browser.fetch("GET", own).send().await.headers.get("sessionary-sync").cloned();
        browser.page(other).send().await;
        log_in(&browser, other, "ada").await;
        assert_eq!(advice().await.unwrap(), "/_sessionary/sync?to=%2F");
        assert_eq!(state(&browser, own).await, json!({ "sync": true, "login": null }));

        let back = sync_to(&browser, own, "%2Fplain%3Fa%3D1").until("/plain").await;
        assert_eq!(back.url.to_string(), format!("{own}/plain?a=1"));
        assert_eq!(browser.fetch("GET", own).user().await.as_deref(), Some("ada"));
        assert_eq!(advice().await, None);
        assert!(state(&browser, own).await["login"].is_string());

        // Its own login reaches the others, and ends with a logout there.
        browser.fetch("POST", own).run(async |session| session.login("bo").await).await;
        assert!(advice().await.is_some());
        sync_to(&browser, own, "/plain").send().await;
        assert_eq!(browser.page(other).user().await.as_deref(), Some("bo"));
        log_out(&browser, other).await;
        assert_eq!(state(&browser, own).await, json!({ "sync": true, "login": null }));
    }
}

#[tokio::test]
async fn the_address_leads_only_to_a_page_of_its_own_site() {
    let browser = joined(&sites().await).await;
    for to in ["https://evil.example", "@evil.example", ".evil.example", "/_sessionary/sync"] {
        assert_eq!(sync_to(&browser, SHOP, to).send().await.status, 400, "{to}");
    }
    for to in ["//evil.example", "/%5Cevil.example", "/%0D%0Ax:%20%C3%A9"] {
        assert_eq!(sync_to(&browser, SHOP, to).open().await.call.host(), host(SHOP), "{to}");
    }
}

#[tokio::test]
async fn with_the_hub_down_scripts_are_not_told_to_sync() {
    let browser = App::new(&[SITES]).await.browser();
    assert!(!browser.fetch("GET", SHOP).send().await.headers.contains_key("sessionary-sync"));
    assert_eq!(state(&browser, SHOP).await["sync"], false);
    let back = sync_to(&browser, SHOP, "/plain").until("/plain").await;
    assert!(back.url.query().unwrap().starts_with("_sessionary="));
}

#[tokio::test]
async fn htmx_inertia_and_turbo_are_told_to_reload_in_their_own_ways() {
    let browser = joined(&sites().await).await;
    log_in(&browser, HUB, "ada").await;
    let call = |method, header| {
        let call = browser.fetch(method, &format!("{SHOP}/next")).header(header, "true");
        call.header("referer", &format!("{SHOP}/here"))
    };
    let (next, here) = ("/_sessionary/sync?to=%2Fnext", "/_sessionary/sync?to=%2Fhere");
    for (call, status, header, address) in [
        (call("GET", "hx-request").header("hx-boosted", "true"), 200, "hx-redirect", next),
        (call("GET", "hx-request"), 200, "hx-redirect", here),
        (call("POST", "hx-request"), 419, "hx-redirect", here),
        (call("GET", "x-inertia"), 409, "x-inertia-location", next),
        (call("POST", "x-inertia"), 409, "x-inertia-location", here),
    ] {
        let answer = call.send().await;
        assert_eq!((answer.status, answer.headers[header].to_str().unwrap()), (status, address));
    }
    let frame =
        call("GET", "x-turbo-request-id").header("turbo-frame", "cart").until("/here").await;
    assert!(frame.send().await.text().contains("turbo-visit-control"));
    let refused = call("POST", "x-plain").send().await;
    assert_eq!((refused.status, refused.headers["sessionary-sync"].to_str().unwrap()), (419, here));
    assert!(call("GET", "x-turbo-request-id").send().await.text().contains("turbo-visit-control"));

    // A page that has just failed to sync is left alone, and so is one that is in step.
    let failed =
        call("GET", "hx-request").header("hx-current-url", &format!("{SHOP}/?_sessionary=1"));
    assert_eq!(failed.user().await, None);
    browser.page(SHOP).send().await;
    for header in ["hx-request", "x-inertia", "x-turbo-request-id"] {
        assert_eq!(call("GET", header).user().await.as_deref(), Some("ada"));
    }
}

#[tokio::test]
async fn a_prefetch_is_declined_rather_than_given_a_guests_page() {
    let browser = sites().await.browser();
    log_in(&browser, HUB, "ada").await;
    let prefetch = || browser.page(SHOP).header("sec-purpose", "prefetch");
    let declined = prefetch().send().await;
    assert_eq!(
        (declined.status, declined.headers["cache-control"].as_bytes()),
        (503, &b"no-store"[..])
    );
    browser.page(SHOP).send().await;
    assert_eq!(prefetch().user().await.as_deref(), Some("ada"));
}
