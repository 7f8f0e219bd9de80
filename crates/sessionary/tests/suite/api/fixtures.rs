//! What earlier releases stored still opens. A fixture is never edited: a new format gets a new one.

use serde_json::Value as Json;
use sessionary::Refusal;

use crate::harness::restore;

const FORMAT_1: &str = include_str!("../../../../../tests/fixtures/format-1.json");

#[tokio::test]
async fn a_session_opens_with_its_login_data_flash_and_limits() {
    let (app, browser, _) = restore(FORMAT_1, "signed in").await;
    let page = browser.page("https://shop.example/").open().await;
    assert_eq!((page.call.redirects, page.user()), (0, Some("ada".into())));
    assert_eq!(page.get("cart").unwrap(), Some(vec!["tea".to_owned()]));
    assert_eq!(page.time_left().as_secs(), 600);
    assert_eq!(app.sessions.beacons(&page), "");
    assert!(page.has("status"));
    page.finish().await;
    assert_eq!(browser.page("https://shop.example/").read("status").await, Json::Null);

    let xsrf = browser.cookie("shop.example", "XSRF-TOKEN").unwrap().replace("%3D", "=");
    assert_eq!(
        browser
            .call("POST", "https://shop.example/")
            .header("x-xsrf-token", &xsrf)
            .send()
            .await
            .status,
        200
    );
}

#[tokio::test]
async fn a_device_is_listed_recalled_and_revoked() {
    let (app, browser, _) = restore(FORMAT_1, "signed in").await;
    let devices = app.sessions.devices("ada").list().await.unwrap();
    assert_eq!(
        devices.iter().map(|device| (device.to_string(), device.address)).collect::<Vec<_>>(),
        [("Firefox on Linux".to_owned(), "192.0.2.1".parse().ok())]
    );

    app.wait(86_400);
    assert_eq!(browser.page("https://account.example/").user().await.as_deref(), Some("ada"));
    app.sessions.devices("ada").revoke(&devices[0].handle).await.unwrap();
    assert_eq!(browser.page("https://shop.example/").user().await, None);
}

#[tokio::test]
async fn what_had_ended_stays_ended() {
    let (app, browser, _) = restore(FORMAT_1, "before its login").await;
    assert_eq!(
        browser.fetch("GET", "https://shop.example/").open().await.refusal(),
        Some(Refusal::Retired)
    );

    let login = sessionary::Login::new("bob").from_laravel_cookie();
    assert!(app.browser().form("https://shop.example/").open().await.login(login).await.is_err());
}

#[tokio::test]
async fn a_handshake_and_a_hand_off_that_were_under_way_finish() {
    let (_, browser, fixture) = restore(FORMAT_1, "landing").await;
    let url = |name: &str| fixture["urls"][name].as_str().unwrap();
    assert_eq!(browser.page(url("ticket")).user().await.as_deref(), Some("ada"));

    let (_, browser, _) = restore(FORMAT_1, "minting").await;
    assert_eq!(browser.page(url("sync")).send().await.redirects, 2);

    let (app, browser, _) = restore(FORMAT_1, "asked").await;
    assert!(
        browser
            .page("https://blog.example/_sessionary/hand-off")
            .send()
            .await
            .text()
            .contains("user ada")
    );
    assert_eq!(app.browser().page(url("used hand-off")).open().await.user(), None);
}
