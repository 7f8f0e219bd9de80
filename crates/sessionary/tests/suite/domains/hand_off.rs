//! Links that carry a session to another browser.

use super::*;
use crate::harness::{LIFETIME, Reply};

const ON: (&str, &str) = ("SESSIONARY_HAND_OFF", "true");

/// A link to `site` from a browser in which `user` is signed in.
async fn link(app: &App, user: &str, site: &str) -> (Browser, String) {
    let sender = joined(app).await;
    log_in(&sender, SHOP, user).await;
    let url = sender
        .page(SHOP)
        .from("192.0.2.1")
        .run(async |session| app.sessions.hand_off(session, &format!("{site}/post?id=1")))
        .await;
    (sender, url)
}

fn action(site: &str, page: &Reply) -> String {
    format!(
        "{site}{}",
        page.text().split("action=\"").nth(1).expect("a form").split('"').next().unwrap()
    )
}

#[tokio::test]
async fn the_reader_is_shown_the_account_and_signed_in_only_on_accepting() {
    for site in [HUB, BLOG] {
        let app = App::new(&[SITES, SERVES_HUB, ON]).await;
        let (sender, url) = link(&app, "<b>{decline}", site).await;
        let reader = app.browser();
        let page = reader.page(&url).send().await;
        assert!(page.text().contains("user &#60;b&#62;&#123;decline&#125;"), "{}", page.text());
        assert_eq!(reader.fetch("GET", site).user().await, None);

        let forged = reader.form(&action(site, &page)).header("sec-fetch-site", "same-site");
        assert_eq!(forged.send().await.status, 403);
        let landed = reader.form(&action(site, &page)).open().await;
        assert_eq!(landed.handling.address, "/post?id=1");
        assert_everywhere(&reader, Some("<b>{decline}")).await;
        assert_everywhere(&sender, Some("<b>{decline}")).await;
    }
}

#[tokio::test]
async fn it_never_beats_the_readers_own_login() {
    for (login_site, site) in pairs() {
        let app = App::new(&[SITES, SERVES_HUB, ON]).await;
        let (sender, url) = link(&app, "eve", site).await;
        let reader = joined(&app).await;
        log_in(&reader, login_site, "ada").await;
        let page = reader.page(&url).send().await;
        assert_eq!(
            reader.form(&action(site, &page)).user().await.as_deref(),
            Some("ada"),
            "from {login_site} on {site}"
        );
        assert_everywhere(&reader, Some("ada")).await;
        assert_everywhere(&sender, Some("eve")).await;
    }
}

#[tokio::test]
async fn it_never_beats_a_login_that_is_only_remembered() {
    for (login_site, site) in pairs() {
        let app = App::new(&[SITES, SERVES_HUB, ON]).await;
        let reader = joined(&app).await;
        log_in_for_good(&reader, login_site, "ada").await;
        assert_everywhere(&reader, Some("ada")).await;
        app.wait(2 * LIFETIME);

        let (sender, url) = link(&app, "eve", site).await;
        let page = reader.page(&url).send().await;
        assert_eq!(
            reader.form(&action(site, &page)).user().await.as_deref(),
            Some("ada"),
            "from {login_site} on {site}"
        );
        assert_everywhere(&reader, Some("ada")).await;
        assert_everywhere(&sender, Some("eve")).await;
    }
}

#[tokio::test]
async fn it_is_for_one_use_one_minute_one_site_and_one_address() {
    let app =
        App::new(&[SITES, SERVES_HUB, ON, ("SESSIONARY_HAND_OFF_SAME_ADDRESS", "true")]).await;
    let assert_ignored = async |url: &str, address| {
        let page = app.browser().page(url).from(address).open().await;
        assert_eq!((page.user(), page.handling.address.as_str()), (None, "/post?id=1"));
    };

    let (sender, url) = link(&app, "ada", BLOG).await;
    sender.page(BLOG).send().await;
    assert_eq!(sender.page(&url).from("192.0.2.1").open().await.handling.address, "/post?id=1");
    assert_ignored(&url, "192.0.2.1").await;
    assert_ignored(&link(&app, "ada", BLOG).await.1.replace(BLOG, SHOP), "192.0.2.1").await;
    assert_ignored(&link(&app, "ada", BLOG).await.1, "192.0.2.2").await;
    let (_, url) = link(&app, "ada", BLOG).await;
    app.wait(60);
    assert_ignored(&url, "192.0.2.1").await;
}

#[tokio::test]
async fn it_is_off_by_default_and_leads_only_to_our_sites() {
    for (settings, url, setting) in [
        (&[SITES][..], BLOG, "SESSIONARY_HAND_OFF"),
        (&[SITES, ON], "https://evil.example/", "SESSIONARY_SITES"),
    ] {
        let app = App::new(settings).await;
        let session = app.browser().form(SHOP).open().await;
        assert!(app.sessions.hand_off(&session, url).unwrap_err().to_string().contains(setting));
    }
}
