//! Changes of password, Laravel's marks for them, and confirmation.

use serde_json::Value;
use sessionary::{Login, testing::TestClient};
use sessionary_testkit::Backend;

use super::{DAY, REMEMBER, who, with_only, world};

super::on_every_store! {
    a_change_of_password_ends_the_other_devices,
    a_change_made_elsewhere_is_caught_by_the_mark,
}

async fn verifies(browser: &TestClient, guard: &str, hash: &str) -> bool {
    let verified =
        async |session: sessionary::Session| session.guard(guard).verify_password_hash(hash).await;
    browser.in_session(verified).await
}

fn with_hash(hash: &str) -> Login {
    Login::new(7).remember(true).password_hash(hash)
}

async fn a_change_of_password_ends_the_other_devices(backend: Backend) {
    let world = world(backend, &[]).await;
    let (own, other) = (world.browser(), world.remembered(7).await);
    own.acting_as(with_hash("old")).await;
    let copies = ["session", REMEMBER].map(|cookie| with_only(&own, cookie));
    own.in_session(async |session| session.auth().password_changed("new").await).await;

    for browser in copies.iter().chain([&other]) {
        assert_eq!(who(browser).await, "");
    }
    assert!(verifies(&own, "web", "new").await);
    world.wait_minutes(DAY);
    assert!(verifies(&own, "web", "new").await, "still remembered");
}

async fn a_change_made_elsewhere_is_caught_by_the_mark(backend: Backend) {
    let world = world(backend, &[]).await;
    // In a live session, and in one that a token has just made.
    for minutes in [0, DAY] {
        let browser = world.browser();
        browser.acting_as(with_hash("old")).await;
        let token = with_only(&browser, REMEMBER);
        world.wait_minutes(minutes);
        assert!(!verifies(&browser, "web", "new").await);
        assert_eq!([who(&browser).await, who(&token).await], ["", ""]);
    }
}

#[tokio::test]
async fn both_of_laravels_marks_are_read_and_written() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/vectors/http.json");
    let vectors: Value = serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap();
    let mut is_plain = Vec::new();
    for vector in vectors["auth"].as_array().unwrap() {
        let text = |pointer| vector.pointer(pointer).unwrap().as_str().unwrap();
        let (guard, hash) = (text("/guard"), text("/user/password_hash"));
        let mark = text("/password_hash_value");
        is_plain.push(mark == hash);

        for version in ["8", "13", text("/laravel")] {
            let settings = [("APP_KEY", text("/app_key")), ("LARAVEL_VERSION", version)];
            let world = world(Backend::Memory, &settings).await;
            let browser = world.laravel_session(1, text("/payload"), None).await;
            assert!(verifies(&browser, guard, hash).await);
            assert!(!verifies(&browser, guard, "$2y$04$other").await);
            assert!(!verifies(&browser, guard, hash).await, "signed out");

            if version == text("/laravel") {
                let login = Login::new(1).password_hash(hash);
                browser.in_session(async |it| it.guard(guard).login(login).await).await;
                let page = browser.get("/plain").await;
                page.assert_session_has_value(&format!("password_hash_{guard}"), mark);
            }
        }
    }
    assert!(is_plain.contains(&true) && is_plain.contains(&false));
}

#[tokio::test]
async fn rotating_the_key_is_no_change_of_password() {
    let (old, new) = ("a".repeat(32), "b".repeat(32));
    let before = world(Backend::Memory, &[("APP_KEY", &old)]).await;
    let mut browser = before.browser();
    browser.acting_as(with_hash("hash")).await;

    for previous in [vec![old.as_str().into()], Vec::new()] {
        let mut config = before.sessions.config().clone();
        (config.key, config.previous_keys) = (new.as_str().into(), previous);
        let after = sessionary::Sessions::builder(config).store(before.store.clone());
        let cookie = browser.cookie("session").unwrap();
        browser = TestClient::new(&after.build().await.unwrap(), axum::Router::new());
        browser.set_cookie("session", &cookie);
        assert!(verifies(&browser, "web", "hash").await);
    }
}

#[tokio::test]
async fn a_sensitive_route_wants_a_recent_confirmation() {
    let world = world(Backend::Memory, &[]).await;
    let browser = world.remembered(7).await;
    let sensitive = || browser.get("/do/sensitive");
    sensitive().background().await.assert_status(423);
    sensitive()
        .await
        .assert_redirect("/confirm-password")
        .assert_session_has_value("url.intended", "http://localhost/do/sensitive");

    browser.post("/do/confirm").await;
    world.wait_minutes(10);
    sensitive().await.assert_status(200);
    world.wait_minutes(6);
    sensitive().await.assert_status(302);

    // The next user does not inherit it.
    browser.post("/do/confirm").await;
    browser.post("/do/login?user=8").await;
    sensitive().await.assert_status(302);
}
