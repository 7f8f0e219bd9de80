//! Data, logins and logouts follow the browser from site to site.

use serde_json::json;
use sessionary::Route;

use super::*;
use crate::harness::{COOKIE, KEY, LIFETIME, NEW_KEY};

#[tokio::test]
async fn a_guests_cart_follows_within_the_promised_redirects() {
    let app = sites().await;
    let browser = app.browser();
    assert_eq!(browser.page(SHOP).send().await.redirects, 4);
    browser.form(SHOP).run(async |session| session.push("cart", "tea")).await;
    assert_eq!(browser.page(BLOG).send().await.redirects, 3);
    for site in ALL {
        assert_eq!(browser.page(site).read("cart").await, json!(["tea"]));
    }
    log_in(&browser, SHOP, "ada").await;
    assert_eq!(browser.page(SHOP).send().await.redirects, 5);
    assert_eq!(app.records().await, 1);
}

#[tokio::test]
async fn a_site_that_is_in_step_makes_no_redirect_and_no_extra_call() {
    let app = sites().await;
    let browser = joined(&app).await;
    log_in(&browser, SHOP, "ada").await;
    assert_everywhere(&browser, Some("ada")).await;
    for site in ALL {
        browser.page(site).send().await;
        app.store.take_counts();
        assert_eq!(browser.page(site).send().await.redirects, 0);
        assert_eq!(app.store.take_counts(), (1, 0), "on {site}");
    }
}

#[tokio::test]
async fn a_login_and_a_logout_anywhere_are_seen_everywhere() {
    // No page of its own site need follow either, as after `fetch()` or a redirect elsewhere.
    for ((login_site, logout_site), first) in
        pairs().flat_map(|pair| ALL.map(|first| (pair, first)))
    {
        for seen_before in [&ALL[..], &[login_site]] {
            let browser = sites().await.browser();
            for site in seen_before {
                browser.page(site).send().await;
            }
            browser.fetch("POST", login_site).run(async |session| session.login("ada").await).await;
            assert_from(first, &browser, Some("ada")).await;
            log_out(&browser, logout_site).await;
            assert_from(first, &browser, None).await;
        }
    }
}

#[tokio::test]
async fn several_changes_of_id_between_two_pages_are_followed() {
    let browser = joined(&sites().await).await;
    log_in(&browser, SHOP, "ada").await;
    log_out(&browser, SHOP).await;
    log_in(&browser, SHOP, "bob").await;
    browser.form(SHOP).run(async |session| session.regenerate().await).await;
    assert_from(BLOG, &browser, Some("bob")).await;
}

#[tokio::test]
async fn the_page_gets_its_own_address_and_its_flash_message() {
    let browser = joined(&sites().await).await;
    browser
        .form(SHOP)
        .run(async |session| session.login("ada").await.and(session.flash("status", "Welcome")))
        .await;
    let page = browser.page(&format!("{BLOG}/a%20b/?q=x+y&m=1&&z")).open().await;
    assert_eq!(
        (page.call.host(), page.handling.address.as_str()),
        ("blog.example", "/a%20b/?q=x+y&m=1&&z")
    );
    assert!(page.has("status"));
}

#[tokio::test]
async fn a_script_on_a_site_that_is_behind_neither_writes_nor_gets_a_cookie() {
    let app = sites().await;
    let browser = joined(&app).await;
    log_in(&browser, SHOP, "ada").await;
    app.wait(300);
    let poll = browser.fetch("GET", BLOG).open().await;
    poll.put("seen", true).unwrap();
    assert!(poll.finish().await.cookies().is_empty());
    assert_eq!(browser.fetch("POST", BLOG).send().await.status, 419);
    assert_from(BLOG, &browser, Some("ada")).await;
}

#[tokio::test]
async fn turning_the_feature_on_keeps_existing_logins() {
    for (site, first) in pairs() {
        let before = App::new(&[]).await;
        let browser = before.browser();
        for other in ALL {
            browser.form(other).run(async |session| session.put("seen", true)).await;
        }
        log_in(&browser, site, "ada").await;

        let browser = browser.on(&before.beside(&[SITES, SERVES_HUB]).await);
        browser.page(first).send().await;
        assert_from(site, &browser, Some("ada")).await;
    }
}

#[tokio::test]
async fn activity_on_one_site_keeps_all_signed_in() {
    for site in ALL {
        let app = sites().await;
        let browser = joined(&app).await;
        log_in(&browser, BLOG, "ada").await;
        for _ in 0..10 {
            assert_eq!(browser.page(site).user().await.as_deref(), Some("ada"));
            app.wait(LIFETIME / 2);
        }
        assert_everywhere(&browser, Some("ada")).await;
    }
}

#[tokio::test]
async fn an_expired_id_is_never_handed_out_again() {
    let app = sites().await;
    let browser = joined(&app).await;
    log_in(&browser, SHOP, "ada").await;
    assert_everywhere(&browser, Some("ada")).await;
    let expired = browser.id(host(HUB));
    app.wait(LIFETIME + 1);
    assert_from(SHOP, &browser, None).await;
    assert_ne!(browser.id(host(HUB)), expired);
}

#[tokio::test]
async fn a_remembered_device_is_signed_in_on_whichever_site_it_opens_first() {
    for (site, first) in pairs() {
        let app = sites().await;
        let browser = joined(&app).await;
        log_in_for_good(&browser, site, "ada").await;
        browser.page(site).send().await;
        app.wait(LIFETIME * 10);
        assert_from(first, &browser, Some("ada")).await;
        assert_eq!(app.sessions.devices("ada").list().await.unwrap().len(), 1);

        log_out(&browser, first).await;
        assert_everywhere(&browser, None).await;
        app.wait(LIFETIME * 10);
        assert_everywhere(&browser, None).await;
    }
}

#[tokio::test]
async fn a_login_as_somebody_else_ends_the_remembered_device_on_every_site() {
    let app = sites().await;
    let browser = joined(&app).await;
    log_in_for_good(&browser, SHOP, "ada").await;
    assert_everywhere(&browser, Some("ada")).await;
    log_in(&browser, BLOG, "bob").await;
    assert_everywhere(&browser, Some("bob")).await;
    app.wait(LIFETIME * 2);
    assert_from(SHOP, &browser, None).await;
}

#[tokio::test]
async fn on_demand_only_routes_that_ask_are_synced() {
    let settings = [SITES, SERVES_HUB, ("SESSIONARY_SYNC", "on-demand")];
    let app =
        App::with(&settings, |builder| builder.route("/account", Route::new().sync(true))).await;
    let browser = app.browser();
    assert!(browser.page(HUB).send().await.cookies().is_empty());
    log_in(&browser, HUB, "ada").await;

    let public = browser.page(BLOG).send().await;
    assert_eq!((public.redirects, public.cookies().len()), (0, 0));
    assert_eq!(browser.page(&format!("{BLOG}/account")).user().await.as_deref(), Some("ada"));
    assert_eq!(browser.page(BLOG).user().await.as_deref(), Some("ada"));
}

#[tokio::test]
async fn beacons_are_rendered_once_and_save_the_later_redirects() {
    let app = App::new(&[SITES, SERVES_HUB, ("SESSION_SAME_SITE", "none")]).await;
    let browser = app.browser();
    log_in(&browser, SHOP, "ada").await;
    let render =
        async || browser.page(SHOP).run(async |session| Ok(app.sessions.beacons(session))).await;
    let html = render().await;
    assert_eq!(render().await, "");

    let sources: Vec<_> =
        html.split("src=\"").skip(1).filter_map(|rest| rest.split('"').next()).collect();
    assert_eq!(sources.len(), 2);
    for source in sources {
        assert_eq!(browser.image(source).send().await.headers["content-type"], "image/png");
    }
    let page = browser.page(BLOG).open().await;
    assert_eq!((page.call.redirects, page.user()), (0, Some("ada".into())));
}

#[tokio::test]
async fn a_beacon_that_gets_no_cookies_changes_nothing() {
    let app = sites().await;
    let browser = app.browser();
    for site in ALL {
        let reply = browser.image(&format!("{site}/_sessionary/beacon")).cross_site().send().await;
        assert_eq!(reply.headers["content-type"], "image/png");
        assert_eq!(browser.cookie(host(site), COOKIE), None);
    }
    assert_eq!(app.records().await, 0);
}

#[tokio::test]
async fn a_new_key_keeps_the_sites_together() {
    let app = sites().await;
    let browser = joined(&app).await;
    log_in(&browser, SHOP, "ada").await;
    let rotated = app.beside(&[SITES, SERVES_HUB, NEW_KEY, ("APP_PREVIOUS_KEYS", KEY)]).await;
    assert_from(BLOG, &browser.on(&rotated), Some("ada")).await;
}
