//! A hub whose process runs, and which does not answer.

use sessionary::Sessions;

use super::*;
use crate::harness::config;

/// All sites behind one gateway.
async fn relayed() -> App {
    let (mut app, mut config) = (App::new(&[]).await, config(&[SITES, SERVES_HUB]).unwrap());
    config.domains.relayed = true;
    let builder = Sessions::builder(config).store(app.store.clone());
    app.sessions = builder.clock(app.sessions.clock().clone()).build().await.unwrap();
    app.serving(App::routes().layer(app.sessions.layer()))
}

/// Opens the shop, and follows no redirect.
async fn is_sent_away(app: &App, browser: &Browser) -> bool {
    let mut page = browser.page(SHOP);
    match app.start(page.leave()).await {
        Ok(handling) => page.arrive(&handling.finish().await),
        Err(answer) => page.arrive(&answer),
    }
}

#[tokio::test]
async fn it_costs_a_visitor_one_try_and_others_soon_none() {
    let app = relayed().await;
    let first = app.browser();
    assert!(is_sent_away(&app, &first).await);
    app.wait(2);
    assert!(!is_sent_away(&app, &first).await);
    app.wait(20);
    assert!(!is_sent_away(&app, &app.browser()).await);
    assert!(!app.sessions.is_hub_up().await.unwrap());

    // One new visitor a minute finds out whether it is back.
    app.wait(40);
    assert!(!is_sent_away(&app, &first).await);
    assert!(is_sent_away(&app, &app.browser()).await);
    assert!(!is_sent_away(&app, &app.browser()).await);
    app.wait(60);
    assert_eq!(app.browser().page(SHOP).send().await.redirects, 4);
    assert_eq!(first.page(SHOP).send().await.redirects, 4);
}

#[tokio::test]
async fn one_client_that_follows_no_redirect_does_not_stop_an_apps_own_hub() {
    let app = sites().await;
    let first = app.browser();
    assert!(is_sent_away(&app, &first).await);
    app.wait(2);
    assert!(!is_sent_away(&app, &first).await);
    app.wait(30);
    assert!(is_sent_away(&app, &first).await);
    assert_eq!(app.browser().page(SHOP).send().await.redirects, 4);
}
