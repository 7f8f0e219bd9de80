//! What a guest had stored, when two of a browser's sessions meet.

use serde_json::json;
use sessionary::Session;

use super::*;
use crate::harness::config;

const CARRY: (&str, &str) = ("SESSIONARY_CARRY", "cart,prefs.theme");

async fn add(browser: &Browser, site: &str, item: &str) {
    browser.fetch("POST", site).run(async |session| session.push("cart", item)).await;
}

#[tokio::test]
async fn the_listed_keys_are_carried_into_the_winner_and_lists_are_joined() {
    let browser = App::new(&[SITES, SERVES_HUB, CARRY]).await.browser();
    add(&browser, SHOP, "tea").await;
    add(&browser, BLOG, "tea").await;
    add(&browser, BLOG, "book").await;
    let more = async |session: &Session| {
        session.put("prefs", json!({ "theme": "dark", "other": "x" }))?;
        session.put("oauth_state", "x")
    };
    browser.fetch("POST", BLOG).run(more).await;
    log_in(&browser, HUB, "ada").await;

    assert_everywhere(&browser, Some("ada")).await;
    assert_eq!(browser.page(HUB).read("cart").await, json!(["tea", "tea", "book"]));
    assert_eq!(browser.page(HUB).read("prefs").await, json!({ "theme": "dark" }));
    assert_eq!(browser.page(HUB).read("oauth_state").await, json!(null));
}

#[tokio::test]
async fn an_outage_at_any_call_carries_each_item_once() {
    for calls in 0..20 {
        let app = App::new(&[SITES, SERVES_HUB, CARRY, ("SESSIONARY_STORE_TIMEOUT", "0.01")]).await;
        let browser = app.browser();
        add(&browser, HUB, "jam").await;
        add(&browser, SHOP, "tea").await;
        let merge = browser.page(SHOP).until("/_sessionary/merge").await;
        app.store.fail_after(calls);
        merge.send().await;
        app.store.recover();
        app.wait(11);
        assert_eq!(browser.page(SHOP).read("cart").await, json!(["jam", "tea"]), "{calls} calls");
    }
}

#[tokio::test]
async fn one_users_data_never_goes_to_another() {
    let browser = App::new(&[SITES, SERVES_HUB, CARRY]).await.browser();
    for site in [SHOP, BLOG] {
        log_in(&browser, site, "ada").await;
        add(&browser, site, "a secret").await;
    }
    // Laravel's logout keeps the data.
    let key = sessionary::wire::names::login_key("web");
    browser.form(BLOG).run(async |session| session.pull::<String>(&key)).await;
    log_in(&browser, HUB, "bo").await;
    assert_everywhere(&browser, Some("bo")).await;
    assert_eq!(browser.page(HUB).read("cart").await, json!(null));
}

#[tokio::test]
async fn a_hook_can_carry_more() {
    let hook = |builder: sessionary::Builder| {
        builder.on_merge(async |session, guest| {
            session.put("theirs", guest.as_array().unwrap().get("cart"))
        })
    };
    let browser = App::with(&[SITES, SERVES_HUB], hook).await.browser();
    add(&browser, SHOP, "tea").await;
    log_in(&browser, HUB, "ada").await;
    assert_eq!(browser.page(SHOP).read("theirs").await, json!(["tea"]));
}

#[test]
fn a_key_that_would_carry_a_login_is_refused_by_name() {
    for setting in ["SESSIONARY_CARRY", "SESSIONARY_CUSTOMER_KEYS"] {
        for key in ["_token", "login_web_x", "auth", "*", "cart."] {
            let error = config(&[SITES, (setting, key)]).unwrap().check().unwrap_err().to_string();
            assert!(error.contains(setting) && error.contains(key), "{error}");
        }
    }
}
