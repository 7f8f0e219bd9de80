//! The previous URL, which a cookie holds where the answer can take one.

use sessionary_testkit::http::Client;

use super::Site;
use crate::gateway::{COOKIE, cookies_set};

fn signed_in() -> (Site, Client) {
    let (site, browser) = (Site::start(), Client::new());
    site.get(&browser, "/login");
    site.get(&browser, "/");
    (site, browser)
}

#[track_caller]
fn assert_previous(site: &Site, browser: &Client, path: &str) {
    let url = format!("http://127.0.0.1:{}{path}", site.port);
    assert_eq!(site.gateway.get(browser, "_previous.url"), url);
}

#[test]
fn a_new_page_is_one_call_and_no_write() {
    let (site, browser) = signed_in();
    let gateway = &site.gateway;
    let calls = || (gateway.calls("/v1/php/begin"), gateway.calls("/v1/php/save"));
    let (record, (begun, saved)) = (gateway.record(&browser), calls());
    for path in ["/tea", "/socks?page=2", "/flush", "/cart", "/tea"] {
        assert!(cookies_set(&site.get(&browser, path)).contains(&&*format!("{COOKIE}_previous")));
        assert_previous(&site, &browser, path);
    }
    // One save is allowed for, in case the cookie falls due meanwhile.
    assert!(calls().0 == begun + 5 && calls().1 <= saved + 1, "{:?}", calls());
    assert_eq!(gateway.record(&browser), record);
}

#[test]
fn a_page_for_shared_caches_stays_so_and_is_still_the_previous_one() {
    let (site, browser) = signed_in();
    let page = site.get(&browser, "/public");
    assert_eq!(page.header("cache-control"), Some("public, max-age=60"));
    assert!(cookies_set(&page).is_empty());
    assert_previous(&site, &browser, "/public");
}

#[test]
fn a_page_is_the_previous_one_however_late_it_is_stored() {
    let (site, browser) = signed_in();
    for path in ["/own-header-callback", "/tea", "/stream", "/socks", "/put?key=tea"] {
        site.get(&browser, path);
        assert_previous(&site, &browser, path);
    }
}
