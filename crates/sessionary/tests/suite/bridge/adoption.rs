//! Moving from an old store signs nobody out.

use axum::Router;
use serde_json::json;
use sessionary::bridge::OldSessions;
use tower_sessions::{
    MemoryStore, SessionManagerLayer, SessionStore,
    cookie::{Cookie, CookieJar, Key},
};

use super::{Played, logins::SITES};
use crate::harness::{App, Browser, Outcome};

const LOGIN: &str = "axum-login.data";

/// A browser that the app signed in while it was on tower-sessions.
async fn veteran(app: &App, url: &str, layers: impl FnOnce(Router) -> Router) -> Browser {
    let before = App::new(&[]).await;
    let played = Played::under(&before, |routes| layers(routes).layer(before.sessions.layer()));
    let browser = played.app.browser();
    let (session, request) = played.open(browser.form(url)).await;
    session.insert(LOGIN, json!({ "user_id": 1, "auth_hash": b"Ada" })).await.unwrap();
    session.insert("cart", json!({})).await.unwrap();
    request.finish().await;
    browser.on(app)
}

fn adopting(app: &App, old: OldSessions) -> Played {
    Played::under(app, |routes| routes.layer(app.sessions.tower_sessions_layer().adopt(old)))
}

async fn moved(settings: &[(&str, &str)], url: &str) -> (Played, Browser, MemoryStore) {
    let store = MemoryStore::default();
    let played = adopting(&App::new(settings).await, OldSessions::new(store.clone()));
    let stock = SessionManagerLayer::new(store.clone());
    let browser = veteran(&played.app, url, |routes| routes.layer(stock)).await;
    (played, browser, store)
}

#[tokio::test(flavor = "multi_thread")]
async fn parallel_requests_to_several_processes_adopt_a_session_once() -> Outcome {
    let (played, browser, store) = moved(&[], "/").await;
    let old_id = browser.cookie("app.test", "id").unwrap().parse()?;
    let other = adopting(&played.app.beside(&[]).await, OldSessions::new(store.clone()));
    let tabs = (0..20).map(|number| {
        let tab = browser.copy().on(if number % 2 == 0 { &played.app } else { &other.app });
        tokio::spawn(async move {
            let request = tab.fetch("POST", "/").open().await;
            request.increment("count").unwrap();
            (request.user(), request.finish().await.status, tab.id("app.test"))
        })
    });
    let outcomes = futures_util::future::try_join_all(tabs).await?;

    // None of those answers has reached this browser.
    assert_eq!(played.read(&browser, "count").await, Some(json!(20)));
    assert_eq!(outcomes, vec![(Some(1.into()), 200, browser.id("app.test")); 20]);
    assert_eq!(played.read(&browser, "cart").await, Some(json!({})));
    assert_eq!(
        (played.app.records().await, played.app.sessions.devices(1).list().await?.len()),
        (1, 1)
    );
    assert!(store.load(&old_id).await?.is_none() && browser.cookie("app.test", "id").is_none());
    Ok(())
}

#[tokio::test]
async fn the_old_cookie_is_worthless_after_a_logout() {
    let (played, browser, _) = moved(&[], "/").await;
    let thief = browser.copy();
    played.run(&browser, async |session| session.flush().await).await;
    for seconds in [0, 60, 1_000_000] {
        played.app.wait(seconds);
        assert_eq!(thief.copy().page("/").user().await, None);
    }
}

#[tokio::test]
async fn an_outage_puts_the_adoption_off() {
    let (played, browser, _) = moved(&[], "/").await;
    for calls in 0..3 {
        played.app.store.fail_after(calls);
        assert_eq!(browser.page("/").send().await.status, 503);
    }
    played.app.store.recover();
    assert_eq!(played.read(&browser, LOGIN).await.unwrap()["user_id"], 1);
}

#[tokio::test]
async fn an_adopted_login_reaches_the_other_domains() {
    let (_, browser, _) = moved(&SITES, "https://shop.example/").await;
    for site in ["shop", "shop", "account", "shop"] {
        let user = browser.page(&format!("https://{site}.example/")).user().await;
        assert_eq!(user.as_deref(), Some("1"), "{site}");
    }
}

#[tokio::test]
async fn a_signed_cookie_of_another_name_is_opened_by_the_app() {
    let (store, key) = (MemoryStore::default(), Key::from(&[7; 64]));
    let stock = SessionManagerLayer::new(store.clone()).with_name("sid").with_signed(key.clone());
    let old = OldSessions::new(store).with_name("sid").opened_by(move |value| {
        let cookie = CookieJar::new().signed(&key).verify(Cookie::new("sid", value.to_owned()))?;
        Some(cookie.value().to_owned())
    });
    let played = adopting(&App::new(&[]).await, old);
    let browser = veteran(&played.app, "/", |routes| routes.layer(stock)).await;
    assert_eq!(browser.page("/").user().await.as_deref(), Some("1"));
}
