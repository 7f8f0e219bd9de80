//! Every way into the gateway makes the same of the same forwarding headers.

use serde_json::{Value, json};
use sessionary_testkit::{
    Server,
    http::{Client, Request},
    is_listening, program,
};

use crate::gateway::{COOKIE, Gateway, TOKEN, fixture, shipped};

type Headers = &'static [(&'static str, &'static str)];

const CASES: [(Headers, &str); 4] = [
    (&[("x-forwarded-proto", "https,http")], "https://inner.test/page"),
    (
        &[("x-forwarded-host", "shop.example, inner"), ("x-forwarded-port", "8080")],
        "http://shop.example:8080/page",
    ),
    (&[("x-forwarded-prefix", "/shop")], "http://inner.test/shop/page"),
    (&[("forwarded", "proto=https;host=shop.example, proto=http")], "https://shop.example/page"),
];

/// The URL that a new session has under `key`. Its cookie must be as secure as that.
fn noted(gateway: &Gateway, cookies: &[&str], key: &str) -> Value {
    let cookie = cookies.iter().find(|cookie| cookie.starts_with(&format!("{COOKIE}="))).unwrap();
    let browser = Client::new();
    browser.accept_cookie("127.0.0.1", cookie);
    let url = gateway.get(&browser, key);
    assert_eq!(cookie.contains("; Secure"), url.as_str().unwrap().starts_with("https:"), "{url}");
    url
}

fn noted_for(gateway: &Gateway, request: Request, headers: Headers, key: &str) -> Value {
    let request = request.header("Host", "inner.test").header("Accept", "text/html");
    let answer = headers.iter().fold(request, |it, (name, value)| it.header(name, value)).send();
    let cookies = answer.headers.get_all("set-cookie").iter().map(|it| it.to_str().unwrap());
    noted(gateway, &cookies.collect::<Vec<_>>(), key)
}

#[test]
fn the_check_the_api_and_plain_php_see_the_same_url() {
    let believed =
        "Forwarded,X-Forwarded-Proto,X-Forwarded-Host,X-Forwarded-Port,X-Forwarded-Prefix";
    let gateway = Gateway::start(&[
        ("SESSIONARY_TRUSTED_PROXIES", "127.0.0.1"),
        ("SESSIONARY_TRUSTED_HEADERS", believed),
    ]);
    let url = gateway.url();
    let launch = move |_: &_, port| {
        let mut php = program("php", "php-cli");
        php.envs([("SESSIONARY_URL", &*url), ("SESSIONARY_API_TOKEN", TOKEN)]);
        php.env("PACKAGE", shipped("php"));
        php.args(["-S", &format!("127.0.0.1:{port}")]).arg(fixture("one-write.php"));
        php
    };
    let php = Server::start(launch, is_listening);

    for (headers, url) in CASES {
        let check = gateway.request("GET", "/auth/required").header("X-Forwarded-Uri", "/page");
        assert_eq!(noted_for(&gateway, check, headers, "url.intended"), url);

        let page = Client::new().get(&format!("http://127.0.0.1:{}/page", php.port()));
        assert_eq!(noted_for(&gateway, page, headers, "_previous.url"), url);

        let call = json!({
            "method": "GET",
            "url": "http://inner.test/page",
            "address": "127.0.0.1",
            "headers": Value::from_iter(headers.iter().copied()),
            "ops": [{ "op": "put", "args": ["tea", 1] }],
        });
        let answer = gateway.post(&call).json();
        let cookies = answer["set_cookie"].as_array().unwrap().iter().filter_map(Value::as_str);
        assert_eq!(noted(&gateway, &cookies.collect::<Vec<_>>(), "_previous.url"), url);
    }
}
