//! Sites share a session only within one realm.

use super::{ALL, BLOG, HUB, SERVES_HUB, SHOP, SITES, log_in, log_out};
use crate::harness::App;

#[tokio::test]
async fn a_login_and_a_logout_reach_the_sites_of_a_realm() {
    let app = App::with(&[SITES, SERVES_HUB], |it| it.realm_of(|_| Some("acme".into()))).await;
    let browser = app.browser();
    log_in(&browser, SHOP, "ada").await;
    for site in [SHOP, BLOG, HUB] {
        assert_eq!(browser.page(site).user().await.as_deref(), Some("ada"), "on {site}");
    }
    assert_eq!(app.sessions.devices("ada").list().await.unwrap(), []);
    assert_eq!(app.sessions.realm("acme").devices("ada").list().await.unwrap().len(), 1);
    log_out(&browser, BLOG).await;
    for site in ALL {
        assert_eq!(browser.page(site).user().await, None, "on {site}");
    }
}

#[tokio::test]
async fn a_site_in_another_realm_than_the_hubs_is_an_error_that_says_so() {
    let app = App::with(&[SITES, SERVES_HUB], |builder| {
        builder.realm_of(|request| {
            let host = request.uri.host().or(request.headers.get("host")?.to_str().ok())?;
            host.starts_with("shop").then(|| "acme".into())
        })
    });
    let browser = app.await.browser();
    log_in(&browser, HUB, "ada").await;
    let answer = browser.page(SHOP).send().await;
    assert_eq!(answer.status, 400);
    assert!(answer.text().contains("realm"), "{}", answer.text());
    assert_eq!(browser.id("shop.example"), None);
    assert_eq!(browser.page(BLOG).user().await.as_deref(), Some("ada"));
}
