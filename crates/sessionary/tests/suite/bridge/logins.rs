//! The example app, on unmodified axum-login and axum-messages.

#[path = "../../../examples/axum_login.rs"]
#[expect(dead_code, reason = "its `main` only listens")]
pub(super) mod example;

use crate::harness::{App, Browser, Outcome, Reply};

pub(super) const SITES: [(&str, &str); 2] = [
    ("SESSIONARY_SITES", "https://account.example,https://shop.example"),
    ("SESSIONARY_SERVES_HUB", "true"),
];

async fn app(settings: &[(&str, &str)]) -> App {
    let app = App::new(settings).await;
    app.serving(example::app(&app.sessions))
}

async fn sign_in(browser: &Browser, url: &str, name: &str) -> Reply {
    let form = "application/x-www-form-urlencoded";
    browser.form(url).body(form, format!("name={name}"), 64).send().await
}

pub(super) async fn home(browser: &Browser, url: &str) -> String {
    browser.page(url).send().await.text()
}

#[tokio::test]
async fn a_user_signs_in_and_out_and_sees_each_message_once() {
    let app = app(&[]).await;
    let browser = app.browser();
    assert!(sign_in(&browser, "/login", "Eve").await.text().contains("no such user"));
    let guest = browser.copy();

    let page = sign_in(&browser, "/login", "Ada").await.text();
    assert!(page.contains("Welcome back") && page.contains("Ada is signed in on 1"), "{page}");
    assert!(!home(&browser, "/").await.contains("Welcome back"));
    let thief = browser.copy();

    assert!(browser.form("/logout").send().await.text().contains("You have signed out"));
    for browser in [browser, guest, thief] {
        assert!(home(&browser, "/").await.contains("Ada or Bob?"));
    }
}

#[tokio::test]
async fn a_login_is_a_device_that_can_be_revoked() -> Outcome {
    let app = app(&[]).await;
    let (laptop, phone) = (app.browser(), app.browser());
    sign_in(&laptop, "/login", "Ada").await;
    assert!(sign_in(&phone, "/login", "Ada").await.text().contains("on 2 device"));
    assert!(phone.form("/logout-others").send().await.text().contains("on 1 device"));
    assert!(home(&laptop, "/").await.contains("Ada or Bob?"));

    // axum-login keeps the id when one user follows another.
    let id = phone.id("app.test");
    assert!(sign_in(&phone, "/login", "Bob").await.text().contains("Bob is signed in"));
    assert!(phone.id("app.test") != id && app.sessions.devices(1).list().await?.is_empty());
    assert_eq!(app.sessions.devices(2).revoke_all().await?, 1);
    assert!(home(&phone, "/").await.contains("Ada or Bob?"));
    Ok(())
}

#[tokio::test]
async fn a_login_past_the_limit_on_devices_signs_nobody_in() {
    let app =
        app(&[("SESSIONARY_MAX_DEVICES", "1"), ("SESSIONARY_AT_MAX_DEVICES", "refuse")]).await;
    let (laptop, phone) = (app.browser(), app.browser());
    sign_in(&laptop, "/login", "Ada").await;
    assert_eq!(sign_in(&phone, "/login", "Ada").await.status, 409);
    assert!(home(&phone, "/").await.contains("Ada or Bob?"));
}

#[tokio::test]
async fn another_apps_logout_counts_though_it_leaves_the_data() {
    let plain = App::new(&[]).await;
    let browser = plain.serving(example::app(&plain.sessions)).browser();
    sign_in(&browser, "/login", "Ada").await;
    let elsewhere = browser.on(&plain);
    elsewhere
        .form("/")
        .run(async |it| it.guard("admin").login(9).await.and(it.logout().await))
        .await;
    assert_eq!(elsewhere.page("/").read("axum-login.data").await["user_id"], 1);
    assert!(home(&browser, "/").await.contains("Ada or Bob?"));
}

#[tokio::test]
async fn a_login_and_a_logout_reach_the_other_domains() {
    let browser = app(&SITES).await.browser();
    home(&browser, "https://shop.example/").await;
    sign_in(&browser, "https://shop.example/login", "Ada").await;
    assert!(home(&browser, "https://account.example/").await.contains("Ada is signed in"));
    browser.form("https://account.example/logout").send().await;
    assert!(home(&browser, "https://shop.example/").await.contains("Ada or Bob?"));
}

#[tokio::test]
async fn an_outage_is_a_503_and_no_logout() {
    let app = app(&[]).await;
    let browser = app.browser();
    sign_in(&browser, "/login", "Ada").await;
    app.store.fail_after(0);
    assert_eq!(browser.page("/").send().await.status, 503);
    app.store.recover();
    assert!(home(&browser, "/").await.contains("Ada is signed in"));
}

#[tokio::test]
async fn our_own_calls_come_after_what_the_tower_session_has_done() -> Outcome {
    let played = super::Played::bridged(&[]).await;
    let login = |user: u32| serde_json::json!({ "user_id": user });
    let mut browsers = Vec::new();
    for user in [1, 2, 1] {
        let browser = played.app.browser();
        played.run(&browser, async |it| it.insert("axum-login.data", login(user)).await).await;
        browsers.push(browser);
    }

    let (tower, request) = played.open(browsers[2].form("/")).await;
    tower.insert("axum-login.data", login(2)).await?;
    let devices = request.devices()?;
    assert_eq!(devices.list().await?.len(), 2);
    assert_eq!(devices.revoke_others().await?, 1);
    request.finish().await;
    let mut users = Vec::new();
    for browser in &browsers {
        users.push(browser.page("/").user().await.unwrap_or_default());
    }
    assert_eq!(users, ["1", "", "2"]);

    let guest = played.app.browser();
    let (tower, request) = played.open(guest.form("/")).await;
    tower.insert("axum-login.data", login(3)).await?;
    tower.insert("secret", 1).await?;
    request.logout().await?;
    tower.insert("goodbye", 1).await?;
    request.finish().await;
    assert_eq!(guest.page("/").user().await, None);
    assert_eq!(played.read(&guest, "secret").await, None);
    assert_eq!(played.read(&guest, "goodbye").await, Some(1.into()));
    Ok(())
}
