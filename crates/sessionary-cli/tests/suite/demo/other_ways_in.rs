//! The image beacon and the hand-off link, in Chromium.

use serde_json::Value;
use sessionary_testkit::browser::{Browser, ThirdPartyCookies};

use super::{
    Demo,
    browsers::{add, assert_all_show, homes, sign_in},
};
use crate::support::App;

/// Signs in at `site`, lets the beacons load, and returns who each site's `fetch()` then sees.
fn users_after_beacons(site: &str, cookies: ThirdPartyCookies) -> [Value; 3] {
    let demo = Demo::start(&App::bare().with("SESSION_SAME_SITE", "none"));
    let browser = Browser::chromium_with(cookies, &[]);
    sign_in(browser.visit(&demo.url(site, "/")), "ada");
    let widths = "return [...document.images].map(image => image.naturalWidth)";
    assert_eq!(browser.run(widths, &[]), Value::from([1, 1]));
    assert_eq!(browser.visit(&demo.url(site, "/")).texts("img").len(), 0);

    let users = super::SITES.map(|site| {
        // This is no page of the app, so opening it syncs nothing.
        browser.visit(&demo.url(site, "/_sessionary/nothing"));
        let script =
            "return fetch('/state').then(answer => answer.json()).then(state => state.user)";
        browser.run(script, &[])
    });
    assert_all_show(&browser, &homes(&demo), Some("ada"), &[]);
    users
}

#[test]
fn beacons_sync_the_other_sites_where_third_party_cookies_are_allowed() {
    for site in ["account", "shop"] {
        assert_eq!(
            users_after_beacons(site, ThirdPartyCookies::Allowed),
            ["ada"; 3],
            "from {site}"
        );
    }
}

#[test]
fn beacons_change_nothing_where_third_party_cookies_are_blocked() {
    let [account, shop, blog] = users_after_beacons("shop", ThirdPartyCookies::Blocked);
    assert_eq!([account, shop, blog], ["ada".into(), "ada".into(), Value::Null]);
}

#[test]
fn a_hand_off_link_names_the_account_and_works_once_when_accepted() {
    let demo = Demo::start(&App::bare().with("SESSIONARY_HAND_OFF", "true"));
    let (sender, reader, pages) = (Browser::chromium(), Browser::chromium(), homes(&demo));
    sign_in(sender.visit(&pages[1]), "<b>ada</b>");
    add(&sender, "tea");
    let link_to_blog = || {
        let link = sender
            .visit(&pages[1])
            .run("return document.querySelector('#hand-off a:last-child').href", &[]);
        link.as_str().unwrap().to_owned()
    };

    let declined = link_to_blog();
    assert_eq!(reader.visit(&declined).text("h1"), "Continue as user <b>ada</b>?");
    assert!(!reader.url().contains("session_token"));
    assert_eq!(reader.press("form a").url(), pages[2]);
    assert_eq!(reader.visit(&declined).url(), pages[2]);
    assert_all_show(&reader, &pages, None, &[]);

    assert_eq!(reader.visit(&link_to_blog()).press("form button").url(), pages[2]);
    for browser in [&reader, &sender] {
        assert_all_show(browser, &pages, Some("<b>ada</b>"), &["tea"]);
    }
}
