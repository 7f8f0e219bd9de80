//! Unicode hosts in the settings, and what is said of a text that is no origin.

use sessionary::{Sessions, config::Origin};

use crate::harness::{App, COOKIE, config};

const BOOKS: &str = "https://xn--bcher-kva.example";

#[test]
fn an_origin_is_kept_as_browsers_spell_it() {
    for (text, expected) in [
        ("https://bücher.example", BOOKS),
        ("HTTPS://BÜCHER。example:443/", BOOKS),
        ("https://bu\u{308}cher.example", BOOKS),
        ("http://faß.example:8080", "http://xn--fa-hia.example:8080"),
        (BOOKS, BOOKS),
        ("http://[::1]:80//", "http://[::1]"),
        ("http://my_app:0", "http://my_app:0"),
        ("http://xn--.example", "http://xn--.example"),
    ] {
        assert_eq!(text.parse::<Origin>().unwrap().as_str(), expected);
    }
}

#[test]
fn the_error_for_a_bad_origin_names_the_cause() {
    for (text, cause) in [
        ("", "no scheme"),
        ("shop.example:8080", "no scheme"),
        ("//shop.example", "no scheme"),
        ("https:/shop.example", "no scheme"),
        ("shop.example/?next=https://a.example", "no scheme"),
        ("ftp://shop.example", "must be https or http"),
        ("https://bücher.example/cart", "a path"),
        ("https://shop.example/?a=b", "a query"),
        ("https://shop.example#top", "a fragment"),
        ("https://ada:s3cret@shop.example", "a user name"),
        ("https://*.shop.example", "a wildcard"),
        ("https://shop.example:", "port"),
        ("https://shop.example:65536", "port"),
        ("https://[::1]:http", "port"),
        ("https://", "no host"),
        ("https://:443", "no host"),
        ("https://shop!.example", "host is not"),
        ("https://[::1", "host is not"),
        ("https://\u{ad}", "host is not"),
        ("https://shop.example／cart", "host is not"),
        ("https://a.example https://b.example", "a space"),
        ("https://shop.example\u{a0}", "a space"),
        (&format!("https://{}.example", "ü".repeat(60)), "too long"),
        (&format!("https://{}example", "ü.".repeat(2000)), "too long"),
        (&format!("https://{}", "a".repeat(70_000)), "too long"),
    ] {
        let error = text.parse::<Origin>().unwrap_err().to_string();
        assert!(error.contains(cause) && !error.contains("s3cret"), "{text:.80}: {error}");
    }
}

#[tokio::test]
async fn a_site_with_a_unicode_host_shares_the_session_and_takes_hand_offs() {
    let app = App::new(&[
        ("SESSIONARY_SITES", "https://bücher.example,https://shop.example"),
        ("APP_URL", "https://bücher.example/app"),
        ("SESSIONARY_HAND_OFF", "true"),
    ])
    .await;
    let browser = app.browser();
    browser.page(BOOKS).send().await;
    browser.form(BOOKS).run(async |session| session.login("ada").await).await;
    assert_eq!(browser.page("https://shop.example").user().await.as_deref(), Some("ada"));

    let url = "https://bücher.example/post?id=1";
    let link = browser.page(BOOKS).run(async |session| app.sessions.hand_off(session, url)).await;
    assert!(link.starts_with(&format!("{BOOKS}/post?id=1&")));
    assert!(app.browser().page(&link).send().await.text().contains("user ada"));
}

#[tokio::test]
async fn a_unicode_cookie_domain_is_sent_in_ascii() {
    let app = App::new(&[("SESSION_DOMAIN", ".bücher.example")]).await;
    let page = app.browser().page(BOOKS).open().await;
    page.token();
    let reply = page.finish().await;
    assert_eq!(reply.cookie(COOKIE).unwrap().domain(), Some("xn--bcher-kva.example"));
}

#[test]
fn only_the_host_of_a_login_or_confirm_url_is_converted() {
    for (url, expected) in [
        ("https://bücher.example:8443/In?a=b", "https://xn--bcher-kva.example:8443/In?a=b"),
        ("//bücher.example/login", "//xn--bcher-kva.example/login"),
        ("/login?from=https://bücher.example", "/login?from=https://bücher.example"),
        ("https://Shop.example:443", "https://Shop.example:443"),
    ] {
        let settings = [("SESSIONARY_LOGIN_URL", url), ("SESSIONARY_CONFIRM_URL", url)];
        let users = config(&settings).unwrap().users;
        assert_eq!([users.login_url, users.confirm_url], [expected; 2]);
    }
}

#[tokio::test]
async fn unicode_hosts_that_are_set_in_code_are_converted_too() {
    let mut config = config(&[]).unwrap();
    config.cookie.domain = Some("bücher.example".into());
    config.users.login_url = "https://bücher.example".into();
    config.check().unwrap();
    let sessions = Sessions::builder(config).build().await.unwrap();
    assert_eq!(sessions.config().cookie.domain.as_deref(), Some("xn--bcher-kva.example"));
    assert_eq!(sessions.config().users.login_url, BOOKS);
}

#[cfg(all(feature = "postgres", feature = "mysql", feature = "redis", feature = "memcached"))]
#[tokio::test]
async fn a_store_with_a_unicode_host_is_dialled_by_its_ascii_form() {
    // Full-width digits need converting, as any Unicode host does, but no name server.
    const HOST: &str = "１２７。０。０。１";
    for (driver, setting, value) in [
        ("database", "DB_HOST", HOST.to_owned()),
        ("database", "DB_URL", format!("mysql://{HOST}/app")),
        ("redis", "REDIS_HOST", HOST.to_owned()),
        ("redis", "REDIS_URL", format!("redis://{HOST}/0")),
        ("memcached", "MEMCACHED_HOST", HOST.to_owned()),
    ] {
        let server = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
        let port = server.local_addr().unwrap().port().to_string();
        let config = config(&[
            ("SESSION_DRIVER", driver),
            ("DB_CONNECTION", "pgsql"),
            ("DB_PORT", &port),
            ("REDIS_PORT", &port),
            ("MEMCACHED_PORT", &port),
            (setting, &value),
        ]);
        tokio::select! {
            biased;
            accepted = server.accept() => drop(accepted.unwrap()),
            built = Sessions::builder(config.unwrap()).build() => panic!("{setting}: {built:?}"),
        }
    }
}
