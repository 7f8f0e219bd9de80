//! Pages that a browser fetches ahead of a click, or keeps for its Back button.

use std::{
    thread,
    time::{Duration, Instant},
};

use sessionary_testkit::browser::{Browser, ThirdPartyCookies};

use super::scripted::{Hub, Scripted, assert_stays, wait_for_user};

/// `hint` is the markup that has the shop's home page fetched ahead.
fn a_prefetched_page_is_the_users(hint: &str) {
    let (app, browser) = (Scripted::start(Hub::Up), Browser::chromium());
    app.post_on(&browser, "account", "/login", "ada");
    browser.visit(&app.url("shop", "/blank")).run(
        "document.body.append(document.createRange().createContextualFragment(arguments[0]))",
        &[format!(r#"{hint}<a href="/">Home</a>"#).into()],
    );
    let start = Instant::now();
    while !app.has_prefetched(&app.url("shop", "/")) {
        assert!(start.elapsed() < Duration::from_secs(60), "the page was never prefetched");
        thread::sleep(Duration::from_millis(50));
    }
    assert_eq!(browser.press("a").text("#user"), "ada");
}

#[test]
fn a_page_that_speculation_rules_prefetch_is_the_users() {
    a_prefetched_page_is_the_users(
        r#"<script type="speculationrules">{"prefetch": [{"urls": ["/"]}]}</script>"#,
    );
}

#[test]
fn a_page_that_a_link_prefetches_is_the_users() {
    a_prefetched_page_is_the_users(r#"<link rel="prefetch" href="/">"#);
}

/// Returns whether the page came out of the back/forward cache.
fn go_back_after_a_logout(app: &Scripted, browser: &Browser, path: &str) -> bool {
    let page = app.url("shop", path);
    app.post_on(browser, "account", "/login", "ada");
    assert_eq!(browser.visit(&page).text("#user"), "ada");
    assert_stays(browser);
    browser.run(
        "sessionStorage.restored = false;
        addEventListener('pageshow', event => sessionStorage.restored = event.persisted)",
        &[],
    );
    app.post_on(browser, "blog", "/logout", "");

    // The driver runs a script again if its page leaves before the result is in.
    browser.run("setTimeout(() => history.back(), 100)", &[]);
    browser.wait_until(&format!("location.href == '{page}'"));
    assert_eq!(wait_for_user(browser, "guest").url(), page);
    browser.run("return sessionStorage.restored", &[]) == "true"
}

#[test]
fn back_after_a_logout_elsewhere_reloads_a_page_from_the_back_forward_cache() {
    let (app, browser) = (Scripted::start(Hub::Up), Browser::chromium());
    go_back_after_a_logout(&app, &browser, "/no-store");
    for path in ["/no-cache", "/cacheable"] {
        assert!(go_back_after_a_logout(&app, &browser, path), "{path} was not restored");
    }
}

#[test]
fn back_after_a_logout_elsewhere_reloads_a_page_from_the_http_cache() {
    let app = Scripted::start(Hub::Up);
    let browser =
        Browser::chromium_with(ThirdPartyCookies::Blocked, &["--disable-back-forward-cache"]);
    for path in ["/no-cache", "/cacheable"] {
        assert!(!go_back_after_a_logout(&app, &browser, path), "{path} was restored");
    }
}
