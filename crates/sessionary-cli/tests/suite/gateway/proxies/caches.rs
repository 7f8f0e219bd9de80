//! Caches in and around the proxy, which must never give one visitor what was made for another.

use std::{
    io::{Read, Write},
    net::TcpListener,
    thread,
};

use serde_json::json;
use sessionary_testkit::http::{Client, Response};

use super::{
    setup::{PROTOCOLS, Proxy, Setup},
    stack::{Stack, behind_each},
};
use crate::gateway::{Gateway, fixture};

/// nginx with each of its caches on for every location, whatever the status.
fn caching() -> Setup {
    let cache = |kind: &&str| {
        format!(
            "{kind}_cache_path {kind}_cache keys_zone={kind}:1m; {kind}_cache {kind};
            {kind}_cache_key $scheme$proxy_host$uri; {kind}_cache_valid any 10m;\n"
        )
    };
    Setup { http: ["proxy"].iter().chain(&PROTOCOLS).map(cache).collect(), ..Setup::default() }
}

fn is_private(response: &Response) -> bool {
    let mut values = response.headers.get_all("cache-control").iter();
    values.any(|value| value.to_str().unwrap().contains("private"))
}

/// Each visitor asks for a page of their own, so that only the check could come from a cache.
fn assert_each_visitor_is_checked(nginx: &Setup) {
    let stack = Stack::start(Proxy::Nginx, nginx, &[]);
    let visitors = [None, Some("ada"), Some("bob"), None].map(|user| {
        (user, user.map_or_else(Client::new, |user| stack.shopper(json!([["login", user]]))))
    });
    for (page, (user, browser)) in visitors.iter().enumerate() {
        let seen = browser.get(&format!("{}/{page}", stack.origins[1])).send().json();
        assert_eq!(seen["user"], json!(user));
    }

    let relayed = stack.gateway.calls("/auth/relay");
    for _ in 0..2 {
        Client::new().get(&format!("{}/_sessionary/nothing", stack.origins[1])).send();
    }
    assert_eq!(stack.gateway.calls("/auth/relay"), relayed + 2);
}

#[test]
fn an_nginx_that_ignores_cache_headers_checks_each_visitor() {
    let mut nginx = caching();
    nginx.http += "proxy_ignore_headers X-Accel-Expires Expires Cache-Control Set-Cookie Vary;";
    assert_each_visitor_is_checked(&nginx);
}

#[test]
fn a_caching_nginx_with_the_first_releases_recipe_checks_each_visitor() {
    assert_each_visitor_is_checked(&Setup { recipe: fixture("nginx-0.1"), ..caching() });
}

#[test]
fn every_answer_to_a_proxy_forbids_shared_caches() {
    let gateway = Gateway::start(&[]);
    for (path, cache_control) in [
        ("/auth/optional", "private"),
        ("/auth/optional?nginx", "private"),
        ("/auth/optional?caddy", "private"),
        ("/auth/optional?traefik=laravel_session", "private"),
        ("/auth/required", "no-store, private"),
        ("/auth/relay", "no-store"),
        ("/auth/misspelt", "no-store"),
    ] {
        let answer = gateway.request("GET", path).send();
        let headers = ["cache-control", "x-accel-expires"].map(|name| answer.header(name));
        assert_eq!(headers, [Some(cache_control), Some("0")], "{path}");
    }
}

#[test]
fn nginx_caches_the_apps_answers_for_plain_guests_alone() {
    let stack = Stack::start(Proxy::Nginx, &caching(), &[]);
    let member = stack.shopper(json!([["login", "ada"]]));
    let known = stack.shopper(json!([["put", "role", "buyer"]]));
    let seen = |browser: &Client, body: &str| {
        let page = browser.get(&format!("{}/page?public", stack.origins[1]));
        page.body(body).send().json()
    };
    // The second round finds the guest's answer in the cache.
    for round in ["first", "second"] {
        assert_eq!(seen(&member, round), json!({ "user": "ada", "data": {}, "body": round }));
        assert_eq!(seen(&known, round)["data"], json!({ "role": "buyer" }));
        let guest = json!({ "user": null, "data": {}, "body": "first" });
        assert_eq!(seen(&Client::new(), round), guest);
    }
}

/// Answers the next `count` requests in `protocol`, each with its number.
fn count_requests(app: TcpListener, protocol: &'static str, count: usize) {
    let record = |kind: u8, content: &[u8]| {
        [&[1, kind, 0, 1, 0, content.len().try_into().unwrap(), 0, 0], content].concat()
    };
    thread::spawn(move || {
        for (number, stream) in (1..=count).zip(app.incoming()) {
            let mut stream = stream.unwrap();
            assert_ne!(stream.read(&mut [0; 8192]).unwrap(), 0);
            let answer = format!("Status: 200 OK\r\nContent-Length: 1\r\n\r\n{number}");
            let answer = match protocol {
                // Its output, and then the end of the request.
                "fastcgi" => [record(6, answer.as_bytes()), record(3, &[0; 8])].concat(),
                _ => answer.into_bytes(),
            };
            stream.write_all(&answer).unwrap();
        }
    });
}

#[test]
fn nginx_keeps_a_members_answers_out_of_its_cache_in_every_protocol() {
    for protocol in PROTOCOLS {
        let stack = Stack::start(Proxy::Nginx, &caching(), &[]);
        count_requests(stack.raw.try_clone().unwrap(), protocol, 3);
        let (member, guest) = (stack.shopper(json!([["login", "ada"]])), Client::new());
        let url = format!("{}/{protocol}", stack.origins[1]);
        let answers = [&member, &guest, &member, &guest].map(|who| who.get(&url).send().body);
        assert_eq!(answers, ["1", "2", "3", "2"], "{protocol}");
    }
}

#[test]
fn caches_further_on_are_told_which_answers_are_private() {
    behind_each(&[], |stack| {
        let open = |browser: Client| browser.get(&format!("{}/?public", stack.origins[1])).send();
        assert!(is_private(&open(stack.shopper(json!([["login", "ada"]])))));
        assert!(is_private(&open(stack.shopper(json!([["put", "role", "buyer"]])))));
        // Traefik marks all answers or none.
        let marks_all = stack.proxy == Proxy::Traefik;
        assert_eq!(is_private(&open(stack.shopper(json!([["put", "secret", 1]])))), marks_all);
        assert_eq!(is_private(&open(Client::new())), marks_all);
    });
}

#[test]
fn a_cache_in_front_gives_nobody_a_members_page() {
    let front = "proxy_cache front; proxy_cache_key $host$request_uri; proxy_cache_valid any 10m;";
    for proxy in Proxy::ALL {
        let stack = Stack::start(proxy, &Setup { front: Some(front), ..Setup::default() }, &[]);
        let page = format!("{}/page?public", stack.origins[1]);
        for user in [Some("ada"), Some("bob"), None] {
            let browser = user.map_or_else(Client::new, |it| stack.shopper(json!([["login", it]])));
            assert_eq!(browser.get(&page).send().json()["user"], json!(user));
        }
        let admin = format!("{}/page?public", stack.origins[2]);
        assert_eq!(stack.member().visit(&admin).json()["user"], "7");
        assert_eq!(Client::new().get(&admin).send().status, 401);
    }
}
