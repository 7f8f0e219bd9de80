//! A single-page app with a static shell, under a strict Content Security Policy.

use serde_json::json;
use sessionary_testkit::browser::Browser;

use super::scripted::{Hub, Scripted, assert_stays, send, wait_for_user};

const BACKSPACE: &str = "\u{e003}";

/// Waits until the page shows `user` and has no sync ahead of it.
fn settle<'a>(browser: &'a Browser, user: &str) -> &'a Browser {
    browser.wait_until(&format!(
        "document.querySelector('#user').textContent == '{user}' && {IS_IN_STEP}"
    ))
}

const IS_IN_STEP: &str = "(request => {
    request.open('GET', '/_sessionary/state', false);
    request.send();
    return !JSON.parse(request.responseText).sync;
})(new XMLHttpRequest())";

fn wait_for_event(browser: &Browser, event: &str) {
    browser.wait_until(&format!("document.querySelector('#events').innerText.includes('{event}')"));
}

fn follows_the_hubs_login(browser: &Browser) {
    let app = Scripted::start(Hub::Up);
    let shell = app.url("shop", "/shell?q=a%20b#/orders");
    app.post_on(browser, "account", "/login", "ada");
    assert_eq!(settle(browser.visit(&shell), "ada").url(), shell);

    browser.in_another_tab(|tab| app.post_on(tab, "account", "/login", "grace"));
    assert_eq!(wait_for_user(browser, "grace").url(), shell);
}

#[test]
fn it_follows_the_hubs_login_in_chromium() {
    follows_the_hubs_login(&Browser::chromium());
}

#[test]
fn it_follows_the_hubs_login_in_firefox() {
    follows_the_hubs_login(&Browser::firefox());
}

fn shares_its_own_login(browser: &Browser) {
    let app = Scripted::start(Hub::Up);
    settle(browser.visit(&app.url("shop", "/shell")), "guest").click("#login");
    settle(browser, "grace").in_another_tab(|tab| {
        assert_eq!(["blog", "account"].map(|site| app.user_on(tab, site)), ["grace"; 2]);
        app.post_on(tab, "blog", "/logout", "");
    });
    wait_for_user(browser, "guest");
}

#[test]
fn its_own_login_reaches_the_other_sites_and_ends_with_theirs_in_chromium() {
    shares_its_own_login(&Browser::chromium());
}

#[test]
fn its_own_login_reaches_the_other_sites_and_ends_with_theirs_in_firefox() {
    shares_its_own_login(&Browser::firefox());
}

#[test]
fn a_page_that_cancels_the_events_is_kept_until_it_asks_for_the_sync() {
    let (app, browser) = (Scripted::start(Hub::Up), Browser::chromium());
    app.post_on(&browser, "shop", "/login", "ada");
    assert_eq!(app.user_on(&browser, "shop"), "ada");
    assert_stays(wait_for_user(browser.visit(&app.url("shop", "/shell")), "ada"));
    browser.run("document.body.dataset.cancel = 1", &[]);

    browser.in_another_tab(|tab| app.post_on(tab, "account", "/login", "grace"));
    wait_for_event(&browser, r#"change {"signedIn":null,"unsaved":false}"#);
    assert_stays(&browser);
    wait_for_event(&browser, r#"sync {"unsaved":false}"#);

    browser.run("Sessionary.sync()", &[]);
    wait_for_user(&browser, "grace");
}

#[test]
fn unsaved_input_is_never_left() {
    let (app, browser) = (Scripted::start(Hub::Up), Browser::chromium());
    for (field, keys, value, user) in
        [("#note", "Dear", "Dear", "ada"), ("#title", BACKSPACE, "", "grace")]
    {
        app.user_on(&browser, "shop");
        browser.visit(&app.url("shop", "/shell")).fill(field, keys);
        browser.in_another_tab(|tab| app.post_on(tab, "account", "/login", user));
        wait_for_event(&browser, r#"sync {"unsaved":true}"#);
        assert_stays(&browser);
        let typed = "return document.querySelector(arguments[0]).value";
        assert_eq!(browser.run(typed, &[field.into()]), value);
    }
}

#[test]
fn a_browser_that_refuses_cookies_tries_one_sync() {
    let (app, browser) = (Scripted::start(Hub::Up), Browser::chromium_without_cookies());
    let shell = app.url("shop", "/shell");
    browser.visit(&shell);
    browser
        .wait_until("performance.getEntriesByType('navigation')[0].name.includes('_sessionary=')");
    assert_stays(wait_for_user(&browser, "guest"));
    assert_eq!((browser.url(), app.requests("shop", "/shell")), (shell, 2));
}

#[test]
fn a_hub_that_has_stopped_is_not_visited() {
    let (app, browser) = (Scripted::start(Hub::Stopped), Browser::chromium());
    assert_stays(wait_for_user(browser.visit(&app.url("shop", "/shell")), "guest"));
    wait_for_user(browser.click("#login"), "grace");
    assert_eq!(app.requests("account", "/_sessionary/sync"), 0);
}

#[test]
fn a_hub_that_does_not_answer_costs_one_try() {
    let (app, browser) = (Scripted::start(Hub::InMaintenance), Browser::chromium());
    browser.visit(&app.url("shop", "/shell")).wait_until("document.body.innerText == 'Back soon'");
    // A browser that is back within a second is taken for another tab.
    browser.visit(&app.url("shop", "/blank")).wait_until(IS_IN_STEP);
    assert_stays(wait_for_user(browser.visit(&app.url("shop", "/shell")), "guest"));
    assert_eq!(app.requests("account", "/_sessionary/sync"), 1);
}

#[test]
fn carts_that_a_guest_fills_on_two_unsynced_sites_are_carried_into_the_login() {
    let (app, browser) = (Scripted::start(Hub::Up), Browser::chromium());
    for (site, item) in [("shop", "tea"), ("blog", "book")] {
        send(browser.visit(&app.url(site, "/blank")), "/cart", item);
    }
    assert_eq!(app.requests("account", "/_sessionary/sync"), 0);
    app.post_on(&browser, "account", "/login", "ada");

    for site in ["shop", "blog"] {
        settle(browser.visit(&app.url(site, "/shell")), "ada");
    }
    app.user_on(&browser, "account");
    let state = browser.run("return fetch('/state').then(answer => answer.json())", &[]);
    assert_eq!(state, json!({"user": "ada", "cart": ["tea", "book"]}));
}
