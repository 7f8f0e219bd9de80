//! Forwarding headers, side by side with the `Request` of Symfony that Laravel is built on.

use serde_json::{Value, json};
use sessionary::Sessions;
use sessionary_testkit::{output, tool, tool_dir};

use crate::harness::App;

const PROXIES: &str = "10.0.0.0/8,fd00::/8";
const LARAVELS: &str =
    "x-forwarded-for,x-forwarded-host,x-forwarded-proto,x-forwarded-port,x-forwarded-prefix";

/// A header's name, and the values to try. A line break begins another line of the header.
type Choices = (&'static str, &'static [&'static str]);
type Headers = Vec<(&'static str, &'static str)>;

const PROTO: Choices = (
    "x-forwarded-proto",
    &["https", "HTTP", "https,http", "http, https", "https\nhttp", "on", "ssl", "1", "gopher"],
);
const HOST: Choices = (
    "x-forwarded-host",
    &[
        "shop.example",
        "Shop.Example:8443",
        "shop.example:443, inner:8080",
        "shop.example\ninner",
        "[2001:db8::1]",
        "[2001:db8::1]:81",
        "shop.example/path",
        "user@shop.example",
    ],
);
const PORT: Choices = ("x-forwarded-port", &["443", "80", "8443", "8443,80"]);
const PREFIX: Choices = ("x-forwarded-prefix", &["/", "/shop", "/shop/", "/a/b, /b"]);
const FOR: Choices = (
    "x-forwarded-for",
    &[
        "192.0.2.1",
        "192.0.2.1:4711",
        "198.51.100.7, 192.0.2.1, 10.0.0.2",
        "198.51.100.7\n192.0.2.1,10.0.0.2",
        "10.0.0.3, 10.0.0.2",
        "192.0.2.1, unknown",
        "2001:db8::7, fd00::2",
        "[2001:db8::7]:4711",
        "<script>",
        "",
    ],
);
const FORWARDED: Choices = (
    "forwarded",
    &[
        "for=192.0.2.1;proto=https;host=shop.example",
        "For=\"[2001:db8::7]:4711\"; Proto=HTTP; Host=\"shop.example:8443\"",
        "for=192.0.2.1;proto=https, for=10.0.0.2;proto=http;by=10.0.0.1",
        "for=198.51.100.7\nfor=\"192.0.2.1:_port\"",
        "for=_hidden, for=unknown;host=\"[2001:db8::1]\"",
        "note=\"a,for=203.0.113.5;\\\"proto=https\";for=192.0.2.1",
        "proto=http;proto=https",
        ";;,",
    ],
);

/// Every way to give each of `headers` one of its values, or none.
fn combinations(headers: &[Choices]) -> Vec<Headers> {
    headers.iter().fold(vec![vec![("host", "inner.test:8080")]], |cases, (name, values)| {
        let with = |case: &Headers, value: &'static str| {
            case.iter().copied().chain(value.split('\n').map(|line| (*name, line))).collect()
        };
        let given = cases.iter().flat_map(|case| values.iter().map(move |value| with(case, value)));
        given.chain(cases.clone()).collect()
    })
}

fn by_symfony(cases: &[(&str, &Headers)], believed: &str) -> Vec<Value> {
    let cases = cases.iter().map(|(peer, headers)| json!({ "peer": peer, "headers": headers }));
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, Value::from_iter(cases).to_string()).unwrap();
    let mut php = tool("php", "php");
    php.arg(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/suite/web/symfony.php"));
    php.arg(tool_dir("laravel").join("usr/share/php")).arg(file.path()).args([PROXIES, believed]);
    serde_json::from_str(&output(&mut php)).unwrap()
}

async fn by_us(sessions: &Sessions, peer: &str, headers: &Headers) -> Value {
    let request = http::Request::get("/page");
    let request =
        headers.iter().fold(request, |request, (name, line)| request.header(*name, *line));
    let (mut request, ()) = request.body(()).unwrap().into_parts();
    let mut exchange = sessions.begin(&mut request, peer.parse().ok());
    if let Some(refusal) = exchange.admit().await {
        assert_eq!(refusal.status(), 400);
        return Value::Null;
    }
    json!([exchange.url(), exchange.session().await.unwrap().client().address])
}

/// `setting` is `SESSIONARY_TRUSTED_HEADERS`, and `believed` is what Symfony is told.
async fn assert_agreement(setting: &str, believed: &str) {
    let settings =
        [("SESSIONARY_TRUSTED_PROXIES", PROXIES), ("SESSIONARY_TRUSTED_HEADERS", setting)];
    let app = App::new(&settings).await;
    let addresses = combinations(&[FOR, PREFIX, FORWARDED]);
    let places = combinations(&[PROTO, HOST, PORT, FORWARDED]);
    let from_proxy = addresses.iter().chain(&places).map(|headers| ("10.0.0.1", headers));
    let from_stranger = addresses.iter().chain(places.iter().step_by(7));
    let cases: Vec<_> = from_proxy.chain(from_stranger.map(|it| ("203.0.113.9", it))).collect();

    let expected = by_symfony(&cases, believed);
    assert_eq!(expected.len(), cases.len());
    for ((peer, headers), expected) in cases.into_iter().zip(expected) {
        assert_eq!(by_us(&app.sessions, peer, headers).await, expected, "{peer} sent {headers:?}");
    }
}

#[tokio::test]
async fn by_default_a_request_is_read_as_in_laravel() {
    assert_agreement("", LARAVELS).await;
}

#[tokio::test]
async fn each_choice_of_headers_is_read_as_in_symfony() {
    let all = format!("{LARAVELS},forwarded");
    for believed in ["forwarded", "x-forwarded-for,x-forwarded-proto,x-forwarded-port", &all] {
        assert_agreement(believed, believed).await;
    }
}
