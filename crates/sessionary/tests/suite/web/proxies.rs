//! Forwarding headers count only from trusted proxies.

use crate::harness::{App, COOKIE};

const TRUSTED: (&str, &str) = ("SESSIONARY_TRUSTED_PROXIES", "10.0.0.0/8, ::1");

#[tokio::test]
async fn the_client_is_the_nearest_hop_that_is_no_proxy_of_ours() {
    let browser = App::new(&[TRUSTED]).await.browser();
    for (peer, forwarded, client) in [
        ("203.0.113.9", "192.0.2.1", "203.0.113.9"),
        ("10.0.0.1", "192.0.2.1", "192.0.2.1"),
        ("::ffff:10.0.0.1", "192.0.2.1:4711", "192.0.2.1"),
        ("::1", "198.51.100.7, 192.0.2.1, 10.0.0.2", "192.0.2.1"),
        ("10.0.0.1", "192.0.2.1, <script>", "10.0.0.1"),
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
