//! Stolen cookies, stolen tickets and links from elsewhere.

use super::*;
use crate::harness::{Call, LIFETIME};

const LAND: &str = "/_sessionary/land";

/// A signed-in browser, and its request that is about to redeem a ticket on the blog.
async fn about_to_land(app: &App) -> (Browser, Call) {
    let browser = app.browser();
    log_in(&browser, HUB, "ada").await;
    let landing = browser.page(BLOG).until(LAND).await;
    (browser, landing)
}

#[tokio::test]
async fn whoever_holds_the_cookies_from_before_a_login_neither_gains_it_nor_ends_it() {
    for ((site, first), pause) in pairs().flat_map(|pair| [(pair, 0), (pair, 60)]) {
        let app = sites().await;
        let victim = joined(&app).await;
        let thief = victim.copy();
        log_in(&victim, site, "ada").await;
        app.wait(pause);

        assert_eq!(thief.page(first).user().await, None);
        app.wait(11);
        assert_from(first, &thief, None).await;
        log_in(&thief, SHOP, "eve").await;
        log_out(&thief, SHOP).await;
        assert_everywhere(&thief, None).await;
        assert_from(first, &victim, Some("ada")).await;
    }
}

#[tokio::test]
async fn a_ticket_fails_in_another_browser_and_is_burnt_by_the_attempt() {
    let app = sites().await;
    let (browser, landing) = about_to_land(&app).await;
    assert_eq!(app.browser().page(&landing.url.to_string()).user().await, None);
    assert_eq!(landing.user().await, None);
    assert_eq!(browser.page(BLOG).user().await.as_deref(), Some("ada"));
}

#[tokio::test]
async fn a_ticket_fails_on_replay_even_with_its_nonce() {
    let (browser, landing) = about_to_land(&sites().await).await;
    let (thief, url) = (browser.copy(), landing.url.to_string());
    thief.clear_cookies(host(HUB));
    assert_eq!(landing.user().await.as_deref(), Some("ada"));
    assert_eq!(thief.page(&url).user().await, None);
}

#[tokio::test]
async fn a_ticket_fails_on_another_site_even_with_its_nonce() {
    let (browser, landing) = about_to_land(&sites().await).await;
    let nonce = landing.leave().headers()["cookie"].to_str().unwrap().to_owned();
    browser
        .page(&landing.url.to_string().replace(BLOG, SHOP))
        .header("cookie", &nonce)
        .send()
        .await;
    assert_eq!((browser.id(host(SHOP)), browser.id(host(BLOG))), (None, None));
}

#[tokio::test]
async fn a_ticket_fails_after_thirty_seconds() {
    for (pause, user) in [(20, Some("ada")), (30, None)] {
        let app = sites().await;
        let (_, landing) = about_to_land(&app).await;
        app.wait(pause);
        assert_eq!(landing.user().await.as_deref(), user);
    }
}

#[tokio::test]
async fn no_link_or_post_to_a_step_of_somebody_elses_handshake_swaps_or_ends_a_session() {
    for (step, user) in ["sync", "offer", "merge", "land"]
        .into_iter()
        .flat_map(|step| [(step, Some("ada")), (step, None)])
    {
        let app = sites().await;
        let (victim, attacker) = (joined(&app).await, joined(&app).await);
        if let Some(name) = user {
            log_in(&victim, SHOP, name).await;
            assert_everywhere(&victim, user).await;
        }
        let id = victim.id(host(SHOP));
        log_in(&attacker, SHOP, "eve").await;
        let url = attacker.page(SHOP).until(&format!("/_sessionary/{step}")).await.url.to_string();

        victim.page(&url).header("sec-fetch-site", "cross-site").send().await;
        victim.form(&url).cross_site().send().await;
        victim.image(&url).cross_site().send().await;
        assert_everywhere(&victim, user).await;
        assert_eq!(victim.id(host(SHOP)), id, "after {step}");
        assert_everywhere(&attacker, Some("eve")).await;
    }
}

#[tokio::test]
async fn our_routes_do_nothing_with_a_message_that_is_not_theirs() {
    let app = sites().await;
    let (browser, landing) = about_to_land(&app).await;
    let flow = browser.page(SHOP).until("/_sessionary/sync").await.url;
    // A flow is no ticket and a ticket is no flow, although both are ours.
    for (url, query) in [
        (format!("{BLOG}{LAND}"), flow.query()),
        (format!("{HUB}/_sessionary/sync"), landing.url.query()),
    ] {
        for query in [query.unwrap(), "", "m=", "m=%FF%00", &format!("m={}", "A".repeat(100))] {
            let reply = browser.page(&format!("{url}?{query}")).send().await;
            assert_eq!((reply.status, reply.cookies().len()), (400, 0), "{url}?{query}");
        }
    }
    assert_eq!(browser.page(&format!("{SHOP}/_sessionary/sync")).send().await.status, 404);
}

#[tokio::test]
async fn a_cross_site_post_or_frame_logs_nobody_out() {
    let browser = joined(&sites().await).await;
    log_in(&browser, SHOP, "ada").await;
    for site in ALL {
        for call in [browser.form(site), browser.page(site).header("sec-fetch-dest", "iframe")] {
            assert!(call.cross_site().send().await.cookies().is_empty());
        }
    }
    assert_everywhere(&browser, Some("ada")).await;
}

#[tokio::test]
async fn no_path_leads_off_the_site() {
    for path in ["//evil.example/", "/\\evil.example", "/@evil.example", "/%0d%0aLocation:%20x"] {
        for site in [HUB, SHOP] {
            let page = sites().await.browser().page(&format!("{site}{path}")).open().await;
            assert!(page.call.redirects > 0);
            assert_eq!((page.call.host(), page.call.url.path()), (host(site), path));
        }
    }
}

#[tokio::test]
async fn a_target_that_is_no_path_is_not_joined_to_the_host() {
    let app = sites().await;
    let mut request = app.browser().page(SHOP).leave();
    *request.uri_mut() = "*".parse().unwrap();
    let mut call = app.browser().page(SHOP);
    if let Err(response) = app.start(request).await {
        assert!(call.arrive(&response));
        assert_eq!(call.open().await.call.host(), host(SHOP));
    }
}

#[tokio::test]
async fn an_old_link_does_not_lead_to_a_site_that_has_left_the_list() {
    let before = sites().await;
    let link = before.browser().page(BLOG).until("/_sessionary/sync").await;
    let app = before.beside(&[(SITES.0, &format!("{HUB},{SHOP}")), SERVES_HUB]).await;
    for pause in [0, LIFETIME] {
        app.wait(pause);
        let reply = app.browser().page(&link.url.to_string()).send().await;
        assert_eq!((reply.status, reply.redirects), (400, 0));
    }
}

#[tokio::test]
async fn a_host_that_is_not_listed_takes_no_part() {
    let browser = sites().await.browser();
    assert_eq!(
        browser
            .page("https://evil.example/")
            .header("x-forwarded-host", host(SHOP))
            .send()
            .await
            .redirects,
        0
    );
    assert_eq!(browser.page("https://shop.example:8443/").send().await.redirects, 0);
}

#[tokio::test]
async fn a_site_that_missed_a_logout_does_not_bring_its_login_back() {
    let app = sites().await;
    let browser = joined(&app).await;
    log_in(&browser, SHOP, "ada").await;
    assert_everywhere(&browser, Some("ada")).await;
    // The hub's cookies are purged, so its logout does not reach the shop's session.
    browser.clear_cookies(host(HUB));
    log_in(&browser, HUB, "ada").await;
    browser.page(HUB).send().await;
    log_out(&browser, HUB).await;
    for _ in 0..2 {
        browser.page(SHOP).send().await;
        app.wait(LIFETIME / 2 + 1);
        browser.page(HUB).send().await;
    }
    assert_from(SHOP, &browser, None).await;
}
