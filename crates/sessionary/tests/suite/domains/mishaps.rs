//! Clients without cookies, and a hub or a site that is down.

use super::*;
use crate::harness::LIFETIME;

#[tokio::test]
async fn a_browser_that_refuses_cookies_gets_its_page_and_leaves_nothing_behind() {
    for blocked in [&ALL[..], &[HUB], &[SHOP]] {
        let app = sites().await;
        let browser = app.browser();
        blocked.iter().for_each(|site| browser.block_cookies(host(site)));
        for site in ALL {
            let page = browser.page(&format!("{site}/a?b=1")).open().await;
            assert!(page.call.redirects <= 4);
            assert_eq!(page.handling.address, "/a?b=1", "the app sees the marker");
            page.finish().await;
        }
        app.wait(61);
        assert_eq!(app.records().await, usize::from(!blocked.contains(&HUB)));
    }
}

#[tokio::test]
async fn people_can_log_in_on_a_site_although_the_hub_refuses_cookies() {
    let browser = sites().await.browser();
    browser.block_cookies(host(HUB));
    browser.page(SHOP).send().await;
    log_in(&browser, SHOP, "ada").await;
    for _ in 0..2 {
        assert_eq!(browser.page(SHOP).user().await.as_deref(), Some("ada"));
    }
}

#[tokio::test]
async fn the_marker_in_a_shared_address_expires() {
    let app = sites().await;
    let without = app.browser();
    without.block_cookies(host(SHOP));
    let marked = without.page(SHOP).open().await.call.url.to_string();
    assert_eq!(app.browser().page(&marked).send().await.redirects, 0);
    app.wait(61);
    for url in [marked, format!("{SHOP}/?_sessionary=99999999999")] {
        assert_eq!(app.browser().page(&url).open().await.call.url.to_string(), format!("{SHOP}/"));
    }
}

#[tokio::test]
async fn only_a_person_opening_a_page_is_redirected() {
    let app = sites().await;
    let browser = app.browser();
    for call in [
        browser.page(SHOP).header("user-agent", "Mozilla/5.0 (compatible; Googlebot/2.1)"),
        browser.page(SHOP).header("sec-purpose", "prefetch"),
        browser.page(&format!("{SHOP}/?q={}", "x".repeat(4000))),
        browser.call("GET", SHOP).header("accept", "*/*"),
        browser.call("HEAD", SHOP).header("accept", "text/html"),
        browser.image(SHOP),
        browser.form(SHOP),
    ] {
        assert_eq!(call.send().await.redirects, 0);
    }
    assert_eq!(app.records().await, 0);
    assert_eq!(browser.call("GET", SHOP).header("accept", "text/html").send().await.redirects, 4);
}

#[tokio::test]
async fn with_the_hub_down_sites_serve_and_people_log_in_and_out() {
    let hub = sites().await;
    let site = hub.beside(&[SITES]).await;
    let browser = joined(&hub).await.on(&site);
    log_in(&browser, BLOG, "bob").await;
    drop(hub);
    site.wait(31);

    let user = async || {
        let page = browser.page(SHOP).open().await;
        assert_eq!(page.call.redirects, 0);
        let user = page.user();
        page.finish().await;
        user
    };
    assert_eq!(user().await, None);
    log_in(&browser, SHOP, "ada").await;
    assert_eq!(user().await, Some("ada".into()));
    log_out(&browser, SHOP).await;
    assert_eq!(user().await, None);
}

#[tokio::test]
async fn a_site_that_is_down_does_not_hold_up_the_others_for_long() {
    let app = sites().await;
    let browser = joined(&app).await;
    log_in(&browser, SHOP, "ada").await;
    assert_eq!(browser.page(BLOG).until("/_sessionary/offer").await.host(), host(SHOP));

    app.wait(31);
    assert_eq!(browser.page(BLOG).user().await, None);
    assert_from(SHOP, &browser, Some("ada")).await;
}

#[tokio::test]
async fn a_hub_whose_cookies_were_purged_learns_the_login_at_the_next_recheck() {
    let app = sites().await;
    let browser = joined(&app).await;
    log_in(&browser, SHOP, "ada").await;
    assert_everywhere(&browser, Some("ada")).await;
    browser.clear_cookies(host(HUB));
    assert_eq!(browser.page(HUB).user().await, None);
    for _ in 0..2 {
        app.wait(LIFETIME / 2 + 1);
        browser.page(SHOP).send().await;
    }
    assert_everywhere(&browser, Some("ada")).await;
}

#[tokio::test]
async fn an_outage_at_any_step_logs_nobody_out() {
    for step in
        ["/", "/_sessionary/sync", "/_sessionary/offer", "/_sessionary/merge", "/_sessionary/land"]
    {
        let app = sites().await;
        let browser = joined(&app).await;
        log_in(&browser, SHOP, "ada").await;
        let call = browser.page(BLOG).until(step).await;
        app.store.fail_after(0);
        assert_eq!(call.send().await.status, 503, "at {step}");
        assert_eq!(browser.page(&format!("{BLOG}/plain")).send().await.status, 200);
        app.store.recover();
        assert_from(BLOG, &browser, Some("ada")).await;
    }
}

#[tokio::test]
async fn the_link_cookie_is_for_one_host_and_no_script() {
    let app = App::new(&[
        SITES,
        SERVES_HUB,
        ("SESSION_DOMAIN", "shop.example"),
        ("SESSION_HTTP_ONLY", "false"),
    ])
    .await;
    let landing = app.browser().page(BLOG).until("/_sessionary/land").await;
    let response = app.start(landing.leave()).await.err().unwrap();
    let lines: Vec<_> = response
        .headers()
        .get_all("set-cookie")
        .iter()
        .map(|line| line.to_str().unwrap())
        .collect();
    let link = lines.iter().find(|line| line.starts_with("__Host-laravel-session_link=")).unwrap();
    assert!(link.ends_with("; HttpOnly; SameSite=Lax; Secure; Path=/; Max-Age=34560000"), "{link}");
    assert!(
        lines.iter().all(|line| !line.contains("Domain")),
        "a browser would refuse another site's domain"
    );
}
