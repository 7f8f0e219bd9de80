//! The demo in real browsers, which block third-party cookies.

use serde_json::json;
use sessionary_testkit::browser::{Browser, ThirdPartyCookies};

use super::{COOKIE, Demo, SITES, Secure};
use crate::support::App;

pub(super) fn add(browser: &Browser, item: &str) {
    browser.fill("#add [name=item]", item).press("#add button");
}

pub(super) fn sign_in(browser: &Browser, name: &str) {
    browser.fill("#login [name=user]", name).press("#login button");
}

/// Opens each of `pages`, which must end at its own address and show this user and cart.
#[track_caller]
pub(super) fn assert_all_show(
    browser: &Browser,
    pages: &[String],
    user: Option<&str>,
    cart: &[&str],
) {
    for page in pages {
        assert_eq!(browser.visit(page).url(), *page);
        assert_eq!(browser.texts("#user"), user.as_slice(), "on {page}");
        assert_eq!(browser.texts("#cart li"), cart, "on {page}");
    }
}

pub(super) fn homes(demo: &Demo) -> [String; 3] {
    SITES.map(|site| demo.url(site, "/"))
}

/// Fills the cart, signs in and signs out, each on another site, and with each site in each part.
fn tour(browser: &Browser, pages: &[String]) {
    for first in [1, 2, 0] {
        let page = |step: usize| &pages[(first + step) % pages.len()];
        add(browser.visit(page(0)), "tea");
        assert_eq!(browser.text("#status"), "Added “tea” to your cart.");
        assert_all_show(browser, pages, None, &["tea"]);

        sign_in(browser.visit(page(1)), "ada");
        // The script must not take the page for an old one: a reload would use up the message.
        let is_taken_for_old = "let told = false;
            document.addEventListener('sessionary:change', () => told = true);
            return Sessionary.check().then(() => told)";
        assert_eq!(browser.run(is_taken_for_old, &[]), false);
        assert!(browser.text("#status").starts_with("Welcome, ada."));
        assert_all_show(browser, pages, Some("ada"), &["tea"]);

        browser.visit(page(2)).press("#logout button");
        assert_eq!(browser.text("#status"), "You are signed out of every site.");
        assert_all_show(browser, pages, None, &[]);
        assert_eq!(browser.texts("#status"), [""; 0]);
    }
}

#[test]
fn a_cart_a_login_and_a_logout_reach_every_site_in_chromium() {
    let demo = Demo::start(&App::bare());
    tour(&Browser::chromium(), &homes(&demo));
}

#[test]
fn a_cart_a_login_and_a_logout_reach_every_site_in_firefox() {
    let demo = Demo::start(&App::bare());
    tour(&Browser::firefox(), &homes(&demo));
}

#[test]
fn a_cart_a_login_and_a_logout_reach_every_site_in_webkit() {
    let demo = Demo::start(&App::bare());
    tour(&Browser::webkit(), &homes(&demo));
}

const UNRELATED: [&str; 3] = ["accounts.test", "shop.example", "www.blog.invalid"];

fn chromium_for_unrelated_hosts() -> Browser {
    let flags = ["--host-resolver-rules=MAP * 127.0.0.1", "--ignore-certificate-errors"];
    Browser::chromium_with(ThirdPartyCookies::Blocked, &flags)
}

#[test]
fn they_reach_unrelated_hosts_over_https() {
    let secure = Secure::start(&App::bare(), &UNRELATED);
    let browser = chromium_for_unrelated_hosts();
    let pages: Vec<_> = secure.sites.iter().map(|site| format!("{site}/")).collect();
    tour(&browser, &pages);

    let mut jar = browser.devtools("Storage.getCookies", json!({}));
    let cookies = jar["cookies"].as_array_mut().unwrap();
    assert!(cookies.iter().all(|cookie| cookie["secure"] == true), "{cookies:#?}");
    cookies.retain(|cookie| cookie["name"] == format!("__Host-{COOKIE}_link"));
    assert_eq!(cookies.len(), 3);
}

/// There browsers send no `Sec-Fetch-*`, so the sync goes by `Accept` and forms by their token.
#[test]
fn they_reach_unrelated_hosts_over_plain_http() {
    let app = App::bare();
    let origins = |port: u16| UNRELATED.map(|host| format!("http://{host}:{port}"));
    let launch = move |_: &_, port: u16| {
        let app = app.with("SESSIONARY_SITES", &origins(port).join(","));
        app.command(&["demo", "--port", &port.to_string()])
    };
    let server = sessionary_testkit::Server::start(launch, sessionary_testkit::is_listening);
    tour(&chromium_for_unrelated_hosts(), &origins(server.port()).map(|site| site + "/"));
}

#[test]
fn a_login_and_a_logout_by_fetch_reach_every_site() {
    let (demo, browser) = (Demo::start(&App::bare()), Browser::chromium());
    let pages = homes(&demo);
    let post = |path: &str, body: &str| {
        // Sessionary's script would otherwise leave the page for a sync of its own.
        let script = "for (const name of ['sessionary:sync', 'sessionary:change'])
                document.addEventListener(name, event => event.preventDefault());
            return fetch(arguments[0], {method: 'POST', body: new URLSearchParams(arguments[1])})
            .then(() => fetch('/state')).then(answer => answer.json())";
        browser.run(script, &[path.into(), body.into()])
    };
    assert_all_show(&browser, &pages, None, &[]);
    // No page loads on the site that signs in before the others are opened.
    for (here, elsewhere) in [(1, [2, 0]), (2, [0, 1]), (0, [1, 2])] {
        let others = elsewhere.map(|site| pages[site].clone());
        browser.visit(&pages[here]);
        post("/cart", "item=tea");
        assert_eq!(post("/login", "user=ada"), json!({"user": "ada", "cart": ["tea"]}));
        assert_all_show(&browser, &others, Some("ada"), &["tea"]);

        assert_eq!(post("/logout", ""), json!({"user": null, "cart": []}));
        assert_all_show(&browser, &pages, None, &[]);
    }
}

#[test]
fn tabs_that_a_fresh_browser_opens_at_once_share_one_session() {
    let (demo, browser) = (Demo::start(&App::bare()), Browser::chromium());
    let (pages, opener) = (homes(&demo), browser.tabs().remove(0));
    for round in 0..4 {
        browser.switch_to(&opener).devtools("Storage.clearCookies", json!({}));
        let before = browser.tabs();
        // With the server stopped, the first requests wait for each other.
        demo.server.freeze();
        browser.run(
            "for (const page of arguments) open(page, '_blank', 'noopener')",
            &[json!(pages[1]), json!(pages[2])],
        );
        let tabs = loop {
            let mut tabs = browser.tabs();
            tabs.retain(|tab| !before.contains(tab));
            if tabs.len() == 2 {
                break tabs;
            }
        };
        demo.server.thaw();

        for tab in &tabs {
            browser.switch_to(tab).wait_until("document.querySelector('footer')");
        }
        // Neither tab loads a page in between, which would give it another chance to sync.
        for tab in &tabs {
            let script = "return fetch('/cart', {method: 'POST', body: new URLSearchParams({item: 'tea'})}).then(answer => answer.status)";
            assert_eq!(browser.switch_to(tab).run(script, &[]), 200, "round {round}");
        }
        assert_all_show(&browser, &pages, None, &["tea", "tea"]);
    }
}

#[test]
fn the_address_survives_the_sync() {
    let (demo, browser) = (Demo::start(&App::bare()), Browser::chromium());
    let page = demo.url("blog", "/?q=a%20b&q=%2F%2F#cart");
    assert_eq!(browser.visit(&page).url(), page);
    assert!(browser.cookies().iter().any(|(name, _)| name == COOKIE));
}

#[test]
fn a_session_survives_kill_9() {
    let (mut demo, browser) = (Demo::start(&App::bare()), Browser::chromium());
    sign_in(browser.visit(&demo.url("shop", "/")), "ada");
    add(&browser, "tea");
    demo.server.restart();
    assert_all_show(&browser, &homes(&demo), Some("ada"), &["tea"]);
}

/// As when a browser is opened again weeks later: only the remember-me cookies still count.
fn keep_only_remember_cookies(browser: &Browser) {
    let jar = browser.devtools("Storage.getCookies", json!({}));
    for cookie in jar["cookies"].as_array().unwrap() {
        if cookie["name"] != format!("{COOKIE}_remember") {
            let which = json!({"name": cookie["name"], "domain": cookie["domain"]});
            browser.devtools("Network.deleteCookies", which);
        }
    }
}

#[test]
fn a_remembered_device_comes_back_on_any_site_until_another_revokes_it() {
    let demo = Demo::start(&App::bare());
    let (laptop, phone, mut pages) = (Browser::chromium(), Browser::chromium(), homes(&demo));
    for browser in [&laptop, &phone] {
        sign_in(browser.visit(&pages[1]).click("[name=remember]"), "ada");
    }
    // The blog comes first: it has no cookie of its own to go by.
    pages.reverse();
    keep_only_remember_cookies(&phone);
    assert_all_show(&phone, &pages, Some("ada"), &[]);

    let devices = laptop.press("[href='/devices']").texts("#devices li");
    assert!(
        devices.len() == 2 && devices.iter().all(|device| device.contains("remembered")),
        "{devices:?}"
    );
    assert!(devices[0].contains("Chrome on Linux this device"), "{devices:?}");
    assert_eq!(laptop.press("#devices button").texts("#devices li").len(), 1);

    for browser in [&laptop, &phone] {
        let user = std::ptr::eq(browser, &laptop).then_some("ada");
        assert_all_show(browser, &pages, user, &[]);
        keep_only_remember_cookies(browser);
        assert_all_show(browser, &pages, user, &[]);
    }
}

#[test]
fn a_login_without_remember_me_ends_with_its_cookies() {
    let (demo, browser) = (Demo::start(&App::bare()), Browser::chromium());
    sign_in(browser.visit(&demo.url("shop", "/")), "ada");
    keep_only_remember_cookies(&browser);
    assert_all_show(&browser, &homes(&demo), None, &[]);
}

#[test]
fn every_page_fits_a_small_phone() {
    let (demo, browser) = (Demo::start(&App::bare()), Browser::chromium());
    let screen = json!({"width": 320, "height": 640, "deviceScaleFactor": 1, "mobile": true});
    browser.devtools("Emulation.setDeviceMetricsOverride", screen);
    let width = |path| {
        browser
            .visit(&demo.url("account", path))
            .run("return document.documentElement.scrollWidth", &[])
    };
    assert_eq!([width("/login"), width("/")], [320, 320]);
    add(&browser, &"tea".repeat(30));
    sign_in(&browser, &"ada".repeat(30));
    assert_eq!([width("/"), width("/devices")], [320, 320]);
}
