//! Each line is a forwarding header: a byte that picks its name, and its value.

use std::{net::IpAddr, sync::LazyLock};

use http::{HeaderValue, Request, Uri};
use sessionary::Sessions;

use super::app::{self, PROXY, RUNTIME};

const NAMES: [&str; 6] = [
    "forwarded",
    "x-forwarded-for",
    "x-forwarded-host",
    "x-forwarded-proto",
    "x-forwarded-port",
    "x-forwarded-prefix",
];

const VISITOR: &str = "203.0.113.9";

static APP: LazyLock<Sessions> = LazyLock::new(|| {
    let proxies = ("SESSIONARY_TRUSTED_PROXIES", "127.0.0.1,10.0.0.0/8,fd00::/8");
    app::alone(&[proxies, ("SESSIONARY_TRUSTED_HEADERS", &NAMES.join(","))])
});

pub(super) fn run(input: &[u8]) {
    let header = |line: &[u8]| {
        let (pick, value) = line.split_first()?;
        Some((NAMES[usize::from(*pick) % NAMES.len()], HeaderValue::from_bytes(value).ok()?))
    };
    let mut headers: Vec<_> = input.split(|byte| *byte == b'\n').filter_map(header).collect();
    let visitor = VISITOR.parse().ok();

    let direct = seen(&headers, visitor);
    assert_eq!(direct, Some(("http://shop.test/page?a=b".to_owned(), visitor)));

    if let Some((url, _)) = seen(&headers, Some(PROXY)) {
        let url: Uri = url.parse().unwrap_or_else(|why| panic!("{url}: {why}"));
        assert!(matches!(url.scheme_str(), Some("http" | "https")), "{url}");
        assert!(!url.authority().unwrap().as_str().contains('@'), "{url}");
        assert!(url.path().ends_with("/page") && !url.path().starts_with("//"), "{url}");
        assert_eq!(url.query(), Some("a=b"));
    }

    // Whatever the visitor sends, the proxy adds their address after it.
    headers.push(("x-forwarded-for", HeaderValue::from_static(VISITOR)));
    assert!(seen(&headers, Some(PROXY)).is_none_or(|(_, client)| client == visitor));
}

/// The URL and the client that a handler finds, unless the request is refused.
fn seen(headers: &[(&str, HeaderValue)], peer: Option<IpAddr>) -> Option<(String, Option<IpAddr>)> {
    let request = Request::get("/page?a=b").header("host", "shop.test");
    let request =
        headers.iter().fold(request, |request, (name, value)| request.header(*name, value));
    let mut exchange = APP.begin(&mut request.body(()).unwrap().into_parts().0, peer);
    RUNTIME.block_on(async {
        if let Some(refusal) = exchange.admit().await {
            assert_eq!(refusal.status(), 400);
            return None;
        }
        Some((exchange.url(), exchange.session().await.unwrap().client().address))
    })
}
