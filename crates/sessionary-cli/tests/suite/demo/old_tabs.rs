//! A tab that stays open until its site's session cookie has expired, in Chromium and in real time.

use std::{thread, time::Duration};

use serde_json::{Value, json};
use sessionary_testkit::browser::Browser;

use super::{
    COOKIE, Demo,
    browsers::{add, assert_all_show, homes, sign_in},
};
use crate::support::App;

/// Nine seconds, which is far longer than any one step takes on a busy machine.
const LIFETIME: (&str, &str) = ("SESSION_LIFETIME", "0.15");

/// The browser starts on the shop.
fn start() -> (Demo, Browser) {
    let (demo, browser) =
        (Demo::start(&App::bare().with(LIFETIME.0, LIFETIME.1)), Browser::chromium());
    browser.visit(&demo.url("shop", "/"));
    (demo, browser)
}

fn wait_for_the_cookie_to_expire(browser: &Browser) {
    for _ in 0..300 {
        if browser.cookies().iter().all(|(name, _)| name != COOKIE) {
            return;
        }
        thread::sleep(Duration::from_millis(200));
    }
    panic!("the session cookie never expired");
}

/// Leaves a new tab on the blog for one lifetime and then returns to it. The shop's tab goes on
/// polling, so the session cannot end of its own accord. Gives what the shop last saw.
fn use_the_shop_beside_a_blog_tab(demo: &Demo, browser: &Browser) -> Value {
    let shop = browser.tabs().remove(0);
    browser.run("setInterval(() => fetch('/state'), 500)", &[]);
    browser.run("open(arguments[0], '_blank', 'noopener')", &[demo.url("blog", "/").into()]);
    let blog = loop {
        if let Some(tab) = browser.tabs().into_iter().find(|tab| *tab != shop) {
            break tab;
        }
    };
    browser.switch_to(&blog).wait_until("document.querySelector('footer')");
    // Sessionary's script would otherwise renew the tab as soon as it is shown again.
    browser.run(
        "for (const name of ['change', 'sync'])
            document.addEventListener(`sessionary:${name}`, event => event.preventDefault())",
        &[],
    );
    wait_for_the_cookie_to_expire(browser);
    let state =
        browser.switch_to(&shop).run("return fetch('/state').then(answer => answer.json())", &[]);
    browser.switch_to(&blog);
    state
}

#[test]
fn signing_out_in_an_old_tab_signs_out_of_every_site() {
    let (demo, browser) = start();
    sign_in(&browser, "ada");
    assert_eq!(use_the_shop_beside_a_blog_tab(&demo, &browser)["user"], "ada");

    browser.press("#logout button");
    assert_all_show(&browser, &homes(&demo), None, &[]);
}

#[test]
fn signing_out_in_an_old_tab_ends_a_remembered_login_whose_session_has_expired() {
    let (demo, browser) = start();
    sign_in(browser.click("[name=remember]"), "ada");
    assert_eq!(browser.visit(&demo.url("blog", "/")).text("#user"), "ada");
    wait_for_the_cookie_to_expire(&browser);
    // The store counts in whole seconds, so the record may outlast the cookie a little.
    thread::sleep(Duration::from_secs(2));

    browser.press("#logout button");
    assert_all_show(&browser, &homes(&demo), None, &[]);
}

#[test]
fn a_form_in_an_old_tab_adds_to_the_guests_cart() {
    let (demo, browser) = start();
    add(&browser, "tea");
    add(&browser, "socks");
    assert_eq!(use_the_shop_beside_a_blog_tab(&demo, &browser)["cart"], json!(["tea", "socks"]));

    add(&browser, "book");
    assert_all_show(&browser, &homes(&demo), None, &["tea", "socks", "book"]);
}
