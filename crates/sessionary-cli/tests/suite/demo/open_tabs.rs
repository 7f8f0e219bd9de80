//! A tab of the shop that is open during a login on the hub.

use sessionary_testkit::browser::Browser;

use super::{
    Demo,
    browsers::{assert_all_show, homes, sign_in},
    scripted::assert_stays,
};
use crate::support::App;

/// Types into the cart's form, which keeps the page, and signs in in another tab.
fn type_and_sign_in_elsewhere(demo: &Demo, browser: &Browser, user: &str) {
    browser.fill("#add [name=item]", "crème & tea");
    browser.in_another_tab(|tab| sign_in(tab.visit(&demo.url("account", "/login")), user));
    assert_stays(browser);
}

fn its_forms_go_through(browser: &Browser) {
    let demo = Demo::start(&App::bare());
    let shop = demo.url("shop", "/");
    type_and_sign_in_elsewhere(&demo, browser.visit(&shop), "ada");
    assert_eq!(browser.press("#add button").text("h1"), "Continue as user ada?");
    assert_eq!(browser.press("button").url(), shop);
    assert_all_show(browser, &homes(&demo), Some("ada"), &["crème & tea"]);

    type_and_sign_in_elsewhere(&demo, browser.visit(&shop), "ada");
    // It may go through at once, or ask first.
    if browser.press("#logout button").url() != shop {
        browser.press("button");
    }
    assert_eq!(browser.text("#status"), "You are signed out of every site.");
    assert_all_show(browser, &homes(&demo), None, &[]);
}

#[test]
fn what_was_typed_and_sign_out_go_through_after_one_click_in_chromium() {
    its_forms_go_through(&Browser::chromium());
}

#[test]
fn what_was_typed_and_sign_out_go_through_after_one_click_in_firefox() {
    its_forms_go_through(&Browser::firefox());
}

#[test]
fn a_tab_with_nothing_typed_shows_the_login_by_itself() {
    let (demo, browser) = (Demo::start(&App::bare()), Browser::chromium());
    browser.visit(&demo.url("shop", "/"));
    browser.in_another_tab(|tab| sign_in(tab.visit(&demo.url("account", "/")), "ada"));
    assert_eq!(browser.wait_until("document.querySelector('#user')").text("#user"), "ada");
}
