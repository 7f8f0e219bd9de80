//! Tabs that stay open while the session goes on elsewhere, and sites that have yet to sync.

use serde_json::json;
use sessionary::Session;

use super::*;
use crate::harness::{KEY, LIFETIME, NEW_KEY};

/// Uses the shop until the other sites' session cookies, and any retired mark, have expired.
async fn keep_shopping(app: &App, browser: &Browser) {
    for _ in 0..3 {
        browser.page(SHOP).send().await;
        app.wait(LIFETIME / 2);
    }
    assert_eq!(browser.id(host(BLOG)), None);
}

async fn signing_out(session: &Session) -> sessionary::Result<()> {
    session.logout().await
}

#[tokio::test]
async fn an_old_tab_signs_out_of_every_site() {
    for syncs_after_login in [true, false] {
        let app = sites().await;
        let browser = joined(&app).await;
        log_in_for_good(&browser, BLOG, "ada").await;
        if syncs_after_login {
            browser.page(BLOG).send().await;
        }
        keep_shopping(&app, &browser).await;
        log_out(&browser, BLOG).await;
        app.wait(11);
        assert_everywhere(&browser, None).await;
    }
}

#[tokio::test]
async fn an_old_tab_signs_out_a_user_who_is_only_remembered() {
    for was_recalled_meanwhile in [false, true] {
        let app = sites().await;
        let browser = joined(&app).await;
        log_in_for_good(&browser, HUB, "ada").await;
        assert_everywhere(&browser, Some("ada")).await;
        app.wait(2 * LIFETIME);
        if was_recalled_meanwhile {
            assert_eq!(browser.page(SHOP).user().await.as_deref(), Some("ada"));
        }
        log_out(&browser, BLOG).await;
        assert_everywhere(&browser, None).await;
        assert!(app.sessions.devices("ada").list().await.unwrap().is_empty());
    }
}

#[tokio::test]
async fn an_old_link_neither_ends_a_later_login_nor_says_that_it_has() {
    let app = sites().await;
    let browser = joined(&app).await;
    log_in(&browser, HUB, "ada").await;
    assert_everywhere(&browser, Some("ada")).await;
    log_in(&browser, HUB, "ada").await;
    keep_shopping(&app, &browser).await;
    assert_eq!(browser.fetch("POST", BLOG).status(signing_out).await, 419);
    assert_everywhere(&browser, Some("ada")).await;
}

#[tokio::test]
async fn an_old_tab_adds_to_the_shared_cart() {
    let app = sites().await;
    let browser = joined(&app).await;
    browser.form(SHOP).run(async |session| session.put("cart", ["tea", "socks"])).await;
    keep_shopping(&app, &browser).await;
    browser.form(BLOG).run(async |session| session.push("cart", "book")).await;
    for site in ALL {
        assert_eq!(browser.page(site).read("cart").await, json!(["tea", "socks", "book"]));
    }
}

#[tokio::test]
async fn the_later_of_two_separate_logins_wins() {
    for (earlier, later) in [(HUB, BLOG), (BLOG, HUB)] {
        let app = sites().await;
        let browser = app.browser();
        log_in_for_good(&browser, earlier, "ada").await;
        log_in(&browser, later, "bo").await;
        assert_from(BLOG, &browser, Some("bo")).await;
        assert!(app.sessions.devices("ada").list().await.unwrap().is_empty());
    }
}

#[tokio::test]
async fn an_earlier_login_does_not_come_back_once_the_later_has_ended() {
    // By its session, and by its remember-me cookie.
    for away in [0, 2 * LIFETIME] {
        let app = sites().await;
        let browser = app.browser();
        log_in_for_good(&browser, BLOG, "ada").await;
        log_in(&browser, HUB, "bo").await;
        browser.page(HUB).send().await;
        log_out(&browser, HUB).await;
        app.wait(away);
        assert_from(BLOG, &browser, None).await;
    }
}

#[tokio::test]
async fn a_link_moves_to_a_new_key_without_a_page() {
    let old = sites().await;
    let both = old.beside(&[SITES, SERVES_HUB, NEW_KEY, ("APP_PREVIOUS_KEYS", KEY)]).await;
    let new = old.beside(&[SITES, SERVES_HUB, NEW_KEY]).await;
    let browser = joined(&old).await;
    browser.on(&both).fetch("GET", BLOG).send().await;
    assert_eq!(browser.on(&new).page(BLOG).send().await.redirects, 0);
}
