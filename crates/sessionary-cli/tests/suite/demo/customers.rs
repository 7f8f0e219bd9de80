//! A customer's own domain, in real browsers.

use std::fs;

use sessionary::{Config, Sessions, config::Env};
use sessionary_testkit::browser::Browser;
use tokio::runtime::Runtime;

use super::{
    Demo,
    browsers::{assert_all_show, homes, sign_in},
    scripted::{Hub, Scripted},
};
use crate::support::App;

/// Adds a site through the library, on the demo's store, and returns its home page.
fn add_site(demo: &Demo, site: &str) -> String {
    let folder = demo.app.dir().join(".sessionary-demo");
    let env = Env::new(demo.app.dir())
        .with("APP_KEY", fs::read_to_string(folder.join("key")).unwrap().trim())
        .with("SESSION_DRIVER", "database")
        .with("DB_CONNECTION", "sqlite")
        .with("DB_DATABASE", folder.join("sessions.sqlite").display())
        .with("SESSIONARY_STORE_TIMEOUT", 60)
        .with("SESSIONARY_SITES", demo.sites());
    Runtime::new().unwrap().block_on(async {
        let sessions = Sessions::builder(Config::read(&env).unwrap()).build().await.unwrap();
        assert!(sessions.sites().add(&demo.url(site, "").parse().unwrap()).await.unwrap());
    });
    demo.url(site, "/")
}

fn a_login_and_a_logout_reach_it(browser: &Browser) {
    let demo = Demo::start(&App::bare());
    let mut pages = homes(&demo).to_vec();
    pages.insert(0, add_site(&demo, "acme"));
    assert_all_show(browser, &pages[..1], None, &[]);
    // The logout is made on the blog, and then on the customer's site itself.
    for leaving in [&pages[3], &pages[0]] {
        sign_in(browser.visit(&demo.url("shop", "/")), "ada");
        assert_all_show(browser, &pages, Some("ada"), &[]);
        browser.visit(leaving).press("#logout button");
        assert_all_show(browser, &pages, None, &[]);
    }
}

#[test]
fn a_login_and_a_logout_reach_it_in_chromium() {
    a_login_and_a_logout_reach_it(&Browser::chromium());
}

#[test]
fn a_login_and_a_logout_reach_it_in_firefox() {
    a_login_and_a_logout_reach_it(&Browser::firefox());
}

fn the_hub_asks_once(browser: &Browser) {
    let app = Scripted::start(Hub::Up);
    app.post_on(browser, "account", "/login", "ada");
    for (site, choice, user) in [("acme", "button", "ada"), ("globex", "a", "guest")] {
        let page = app.url(site, "/?from=mail");
        app.add_site(site);
        assert_eq!(browser.visit(&page).text("h1"), format!("Sign in to {site}.localhost?"));
        assert_eq!(browser.press(choice).url(), page);
        assert_eq!([browser.text("#user"), app.user_on(browser, site)], [user; 2]);
    }

    app.post_on(browser, "blog", "/logout", "");
    assert_eq!(app.user_on(browser, "acme"), "guest");
    app.post_on(browser, "account", "/login", "ada");
    assert_eq!(app.user_on(browser, "acme"), "ada");
}

#[test]
fn without_a_hook_the_hub_asks_once_in_chromium() {
    the_hub_asks_once(&Browser::chromium());
}

#[test]
fn without_a_hook_the_hub_asks_once_in_firefox() {
    the_hub_asks_once(&Browser::firefox());
}
