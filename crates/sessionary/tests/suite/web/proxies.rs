//! Forwarding headers count only from trusted proxies.

use http::HeaderMap;
use sessionary::{Route, adapter::ForwardAuth};

use crate::harness::{App, COOKIE, Call, LIFETIME, config, warnings_of};

const TRUSTED: (&str, &str) = ("SESSIONARY_TRUSTED_PROXIES", "10.0.0.0/8, ::1");

#[tokio::test]
async fn the_client_is_the_nearest_hop_that_is_no_proxy_of_ours() {
    let browser = App::new(&[TRUSTED]).await.browser();
    for (peer, forwarded, client) in [
        ("203.0.113.9", "192.0.2.1", "203.0.113.9"),
        ("10.0.0.1", "192.0.2.1", "192.0.2.1"),
        ("::ffff:10.0.0.1", "192.0.2.1:4711", "192.0.2.1"),
        ("::1", "198.51.100.7, 192.0.2.1, 10.0.0.2", "192.0.2.1"),
        ("10.0.0.1", "192.0.2.1, <script>", "192.0.2.1"),
    ] {
        let page = browser.page("/").from(peer).header("x-forwarded-for", forwarded).open().await;
        assert_eq!(page.client().address, client.parse().ok(), "{peer} with {forwarded}");
    }
}

#[tokio::test]
async fn the_scheme_and_host_are_believed_only_from_a_proxy() {
    for (peer, url, secure) in [
        ("10.0.0.1", "https://shop.example/a", Some(true)),
        ("203.0.113.9", "http://app.test/a", None),
    ] {
        let browser = App::new(&[TRUSTED]).await.browser();
        let page = browser
            .page("/a")
            .from(peer)
            .header("x-forwarded-proto", "https")
            .header("x-forwarded-host", "shop.example")
            .open()
            .await;
        page.token();
        assert_eq!(page.finish().await.cookie(COOKIE).unwrap().secure(), secure);
        assert_eq!(browser.form("/").read("_previous.url").await, url);
    }
}

#[tokio::test]
async fn the_first_of_two_proxies_decides_the_secure_flag() {
    let browser = App::new(&[TRUSTED]).await.browser();
    for scheme in ["https,http", "wss"] {
        browser.clear_cookies("app.test");
        let page = browser.page("/").from("10.0.0.1").header("x-forwarded-proto", scheme);
        let page = page.open().await;
        page.token();
        assert_eq!(page.finish().await.cookie(COOKIE).unwrap().secure(), Some(true), "{scheme}");
    }
}

#[tokio::test]
async fn a_prefix_is_part_of_the_previous_url_if_it_is_a_path() {
    let browser = App::new(&[TRUSTED]).await.browser();
    for (prefix, url) in [
        ("/shop/", "http://app.test/shop/a"),
        (".evil.example", "http://app.test/a"),
        ("//evil.example", "http://app.test/a"),
        ("/b?c", "http://app.test/a"),
    ] {
        let page = browser.page("/a").from("10.0.0.1").header("x-forwarded-prefix", prefix);
        page.run(async |session| Ok(session.token())).await;
        assert_eq!(browser.form("/").read("_previous.url").await, url, "{prefix}");
    }
}

#[tokio::test]
async fn a_site_is_found_though_a_proxy_forwards_its_own_port() {
    let sites = ("SESSIONARY_SITES", "https://account.example,https://shop.example");
    let browser = App::new(&[TRUSTED, sites]).await.browser();
    let state = browser.fetch("GET", "https://shop.example/_sessionary/state").from("10.0.0.1");
    let state = state.header("x-forwarded-proto", "https").header("x-forwarded-port", "8080");
    assert!(state.send().await.text().contains("\"login\""));
}

#[tokio::test]
async fn headers_that_disagree_are_refused_by_name() {
    let both = ("SESSIONARY_TRUSTED_HEADERS", "Forwarded, X-Forwarded-Proto");
    let page = App::new(&[TRUSTED, both]).await.browser().page("/").from("10.0.0.1");
    let page = page.header("forwarded", "proto=http").header("x-forwarded-proto", "https");
    let reply = page.send().await;
    assert_eq!(reply.status, 400);
    assert!(reply.text().contains("forwarded and x-forwarded-proto disagree"));

    let unknown = config(&[("SESSIONARY_TRUSTED_HEADERS", "X-Real-IP")]).unwrap_err();
    assert!(unknown.to_string().contains("SESSIONARY_TRUSTED_HEADERS"), "{unknown}");
}

/// The cookies that a proxy is given for its check of `call`.
async fn renewed_by_check(app: &App, call: Call) -> usize {
    let (mut request, _) = call.leave().into_parts();
    request.extensions.insert(Route::new().background().without_csrf());
    request.extensions.insert(ForwardAuth::default());
    let (exchange, mut headers) = (app.sessions.begin(&mut request, None), HeaderMap::new());
    exchange.session().await.unwrap();
    assert!(exchange.finish(&mut headers).await.is_none());
    headers.get_all("set-cookie").iter().count()
}

#[tokio::test]
async fn a_check_puts_off_renewal_where_a_login_is_likely_but_not_for_ever() {
    let app = App::new(&[]).await;
    let browser = app.browser();
    browser.form("/").run(async |session| session.put("tea", 1)).await;
    let callback = || browser.page("/").header("sec-fetch-site", "cross-site");
    app.wait(62);
    assert_eq!(renewed_by_check(&app, browser.page("/")).await, 2);
    assert_eq!(renewed_by_check(&app, browser.form("/")).await, 0);
    assert_eq!(renewed_by_check(&app, callback()).await, 0);
    app.wait(LIFETIME / 4);
    assert_eq!(renewed_by_check(&app, browser.fetch("POST", "/")).await, 2);
    assert_eq!(renewed_by_check(&app, callback()).await, 2);
}

#[tokio::test]
async fn a_sync_and_a_hand_off_return_to_the_page_under_its_prefix() {
    let sites = ("SESSIONARY_SITES", "https://account.example,https://shop.example");
    let app = App::new(&[TRUSTED, sites, ("SESSIONARY_HAND_OFF", "true")]).await;
    app.browser().page("https://account.example/").send().await;
    for query in ["", "?session_token=spent"] {
        let page = app.browser().page(&format!("https://shop.example/cart{query}"));
        let mut first = page.from("10.0.0.1").header("x-forwarded-prefix", "/store");
        let redirect = app.start(first.leave()).await.err().unwrap();
        assert!(first.arrive(&redirect));
        // Only this page's own route has the prefix.
        let landed = first.header("x-forwarded-prefix", "/").open().await;
        assert_eq!(landed.handling.address, "/store/cart", "{query}");
    }
}

#[tokio::test]
async fn trusted_proxies_that_cannot_be_recognised_get_one_warning() {
    let (trusting, other) = (App::new(&[TRUSTED]).await, App::new(&[]).await);
    let warnings = |app: &App, header: &str, peer: Option<[u8; 4]>| {
        let (mut head, ()) =
            http::Request::get("/").header(header, "https").body(()).unwrap().into_parts();
        warnings_of(|| drop(app.sessions.begin(&mut head, peer.map(Into::into))))
    };
    assert_eq!(warnings(&other, "x-forwarded-proto", None), 0);
    assert_eq!(warnings(&trusting, "x-other", None), 0);
    assert_eq!(warnings(&trusting, "x-forwarded-proto", Some([10, 0, 0, 1])), 0);
    assert_eq!([(); 2].map(|()| warnings(&trusting, "x-forwarded-proto", None)), [1, 0]);
}
