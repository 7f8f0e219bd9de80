//! What a process of the first release began, ours carries on.

use http::HeaderMap;
use serde_json::{Value as Json, json};
use sessionary::{Refusal, adapter::Stage};

use super::{BLOG, HUB, SHOP, UNDER_WAY, assert_everywhere, device_count, head_of};
use crate::harness::{Outcome, restore};

#[tokio::test]
async fn a_guests_link_leads_to_the_cart_after_the_session_cookie_has_expired() {
    for (site, host) in [(HUB, "account.example"), (BLOG, "blog.example")] {
        let (_, browser, _) = restore(UNDER_WAY, "guest on the shop").await;
        assert_eq!(browser.id(host), None);
        assert_eq!(browser.page(site).read("cart").await, json!(["tea"]));
        assert_eq!(browser.id(host), browser.id("shop.example"));
    }
}

#[tokio::test]
async fn a_remembered_device_whose_session_has_expired_comes_back_as_itself() -> Outcome {
    let (app, browser, _) = restore(UNDER_WAY, "remembered").await;
    let before = app.sessions.devices("ada").list().await?;
    assert_everywhere(&browser, Some("ada")).await;
    let after = app.sessions.devices("ada").list().await?;
    assert_eq!((after.len(), &after[0].handle), (1, &before[0].handle));

    let copy = browser.copy();
    browser.form(BLOG).run(async |session| session.logout().await).await;
    app.wait(60);
    assert_everywhere(&copy, None).await;
    Ok(())
}

#[tokio::test]
async fn a_remembered_device_whose_session_has_expired_can_be_revoked() -> Outcome {
    let (app, browser, _) = restore(UNDER_WAY, "remembered").await;
    assert_eq!(app.sessions.devices("ada").revoke_all().await?, 1);
    assert_everywhere(&browser, None).await;
    Ok(())
}

#[tokio::test]
async fn a_logout_and_a_revocation_stay_final() {
    for (name, user) in [("before its logout", "bo"), ("revoked", "cy")] {
        let (app, browser, _) = restore(UNDER_WAY, name).await;
        // Only the mark tells an id that has just ended from one that has expired.
        let found = app.sessions.inspect(browser.id("shop.example").unwrap()).await.unwrap();
        assert_eq!(found.unwrap_err(), Refusal::Retired, "{name}");
        app.wait(60);
        assert_everywhere(&browser, None).await;
        assert_eq!(device_count(&app, user).await, 0);
    }
}

#[tokio::test]
async fn a_handshake_that_is_fetching_a_sites_login_finishes() {
    for step in ["offer", "merge"] {
        let (_, browser, fixture) = restore(UNDER_WAY, step).await;
        let page = browser.page(fixture["urls"][step].as_str().unwrap()).open().await;
        assert_eq!((page.call.host(), &*page.handling.address), ("blog.example", "/post?id=1"));
        assert_eq!(page.user(), Some("di".into()), "from {step}");
        assert!(page.has("cart"));
    }
}

#[tokio::test]
async fn an_unused_hand_off_link_asks_its_reader() {
    let (_, reader, fixture) = restore(UNDER_WAY, "new").await;
    let question = reader.page(fixture["urls"]["hand-off"].as_str().unwrap()).send().await;
    assert!(question.text().contains("user ed"), "{}", question.text());
}

#[tokio::test]
async fn a_suspended_page_stores_its_changes_and_uses_up_its_flash_data() -> Outcome {
    let (app, browser, fixture) = restore(UNDER_WAY, "suspended").await;
    let mut exchange = app.sessions.begin(&mut head_of(&browser.page(SHOP)), None);
    let session = exchange.resume(fixture["notes"]["suspended"].as_str().unwrap()).await?;
    assert_eq!((session.user(), session.has("status")), (Some("ed".into()), true));
    session.put("seen", true)?;
    exchange.suspend(Stage::Answered, &mut HeaderMap::new()).await?;

    assert_eq!(browser.fetch("GET", SHOP).read("status").await, Json::Null);
    assert_eq!(browser.page(SHOP).read("seen").await, true);
    Ok(())
}

#[tokio::test]
async fn a_suspended_first_request_starts_its_session_with_the_token_that_it_showed() -> Outcome {
    let (app, browser, fixture) = restore(UNDER_WAY, "new").await;
    let (mut form, mut response) = (browser.form(SHOP), axum::response::Response::default());
    let mut exchange = app.sessions.begin(&mut head_of(&form), None);
    exchange.resume(fixture["notes"]["new"].as_str().unwrap()).await?.push("cart", "tea")?;
    exchange.suspend(Stage::Answered, response.headers_mut()).await?;
    form.arrive(&response);

    assert_eq!(browser.fetch("GET", SHOP).read("cart").await, json!(["tea"]));
    assert_eq!(browser.fetch("GET", SHOP).read("_token").await, fixture["tokens"]["new"]);
    Ok(())
}
