//! What a recipe meets around it: the server's own settings, and a second proxy in front.

use serde_json::{Value, json};
use sessionary_testkit::http::Client;

use super::{
    setup::{Proxy, Setup},
    stack::{NO_SYNC, Stack},
};
use crate::gateway::{Gateway, relayed::Sites};

#[test]
fn a_second_proxy_tells_the_scheme_and_the_address_and_no_more() {
    let front = "proxy_set_header X-Forwarded-Proto https,http;
        proxy_set_header X-Forwarded-For 203.0.113.9;";
    let setup = Setup { front: Some(front), ..Setup::default() };
    let settings = [&NO_SYNC[..], &[("SESSIONARY_LOGIN_URL", "/login")]].concat();
    for proxy in Proxy::ALL {
        let stack = Stack::start(proxy, &setup, &settings);
        let (browser, page) = (Client::new(), format!("{}/orders?page=2", stack.origins[2]));
        let request = browser.get(&page).header("Accept", "text/html");
        let refused = request.header("X-Forwarded-Uri", "/forged").send();
        assert_eq!((refused.status, refused.header("location")), (302, Some("/login")));
        assert!(refused.header("set-cookie").unwrap().contains("Secure"));
        assert_eq!(refused.header("x-session-cookie-1"), None, "a script could read it");
        let ops = json!([["get", "url.intended"]]);
        let intended = stack.gateway.run_on(&browser, "admin.localhost", ops)["results"][0].take();
        assert_eq!(intended, page.replace("http:", "https:"));

        assert_eq!(stack.remembered().get(&stack.origins[1]).send().json()["user"], "8");
        assert_eq!(stack.remembered_address(), "203.0.113.9");

        let posing = browser.get(&page).header("X-Forwarded-Method", "OPTIONS");
        let posing = posing.header("Origin", "null").header("Access-Control-Request-Method", "PUT");
        assert_eq!(posing.send().status, 401);
    }
}

#[test]
fn nginx_hands_none_of_its_proxy_settings_down_to_the_gateways_calls() {
    let http = "proxy_pass_request_headers off; proxy_method PUT; proxy_set_body inherited;
        proxy_hide_header Set-Cookie; proxy_hide_header Location; proxy_redirect http:// https://;
        proxy_cookie_path / /elsewhere; proxy_cookie_domain ~. elsewhere; proxy_cookie_flags ~ secure;
        proxy_buffer_size 128k; proxy_buffers 4 256k; proxy_busy_buffers_size 256k;
        proxy_bind 127.0.0.3; proxy_intercept_errors on; error_page 404 =200 /; expires 1h;";
    let setup = Setup { http: http.to_owned(), ..Setup::default() };
    let stack = Stack::start(Proxy::Nginx, &setup, &[]);
    Sites { gateway: &stack.gateway, port: stack.port }.assert_all_is_relayed();

    let browser = Client::new();
    let open = |url: &str| browser.get(url).header("Accept", "text/html").send();
    let to_hub = open(&format!("{}/", stack.origins[1]));
    let from_hub = open(to_hub.header("location").unwrap());
    for step in [to_hub, from_hub] {
        let cookie = step.header("set-cookie").unwrap();
        assert!(!cookie.contains("elsewhere") && !cookie.contains("Secure"), "{cookie}");
        assert!(step.header("cache-control").unwrap().contains("no-store"), "{step:?}");
        assert_eq!(step.header("expires"), None);
    }
}

#[test]
fn no_rewrite_or_allow_of_an_nginx_server_lets_a_guest_past_the_check() {
    for site in [
        "if (!-e $request_filename) { rewrite ^ /index.php last; }",
        "satisfy any; allow all;",
        "set $sessionary optional;",
    ] {
        let stack = Stack::start(Proxy::Nginx, &Setup { site, ..Setup::default() }, &[]);
        let page = format!("{}/orders", stack.origins[2]);
        assert_eq!(Client::new().get(&page).send().status, 401, "{site}");
        assert_eq!(stack.member().visit(&page).json()["user"], "7", "{site}");
    }
}

#[test]
fn a_check_that_nginx_rewrites_to_the_app_is_no_pass() {
    let setup = Setup { above: "rewrite ^ /index.php last;", ..Setup::default() };
    let stack = Stack::start(Proxy::Nginx, &setup, &[]);
    assert_eq!(Client::new().get(&stack.origins[2]).send().status, 500);
}

#[test]
fn nginx_still_asks_for_the_servers_password() {
    let site = "satisfy any; auth_basic staging; auth_basic_user_file config;";
    let setup = Setup { site, ..Setup::default() };
    let stack = Stack::start(Proxy::Nginx, &setup, &[]);
    let asked = Client::new().get(&stack.origins[1]).send();
    assert_eq!(asked.header("www-authenticate"), Some("Basic realm=\"staging\""));
    assert_eq!(asked.status, 401);
}

#[test]
fn caddys_own_rewrites_and_headers_leave_the_check_as_it_is() {
    let site =
        "rewrite * /index.php\nhandle /index.php {\nheader Cache-Control public\nrespond ok\n}";
    for proxy in [Proxy::DebiansCaddy, Proxy::Caddy] {
        let stack = Stack::start(proxy, &Setup { site, ..Setup::default() }, &[]);
        let page = format!("{}/orders?page=2", stack.origins[2]);
        assert_eq!(Client::new().get(&page).send().status, 401);
        let seen = stack.member().visit(&page);
        assert_eq!((&seen.url, &*seen.body), (&page, "ok"));
        assert!(seen.headers.get_all("cache-control").iter().any(|it| it == "private"));
    }
}

#[test]
fn a_proxy_without_a_recipe_is_given_the_login_pages_whole_address() {
    let gateway = Gateway::start(&[]);
    let request = gateway.request("GET", "/auth/required").header("Accept", "text/html");
    assert_eq!(request.send().header("location"), Some("/login"));
    let request = request.header("X-Forwarded-Proto", "https,http");
    let refused = request.header("X-Forwarded-Host", "wiki.example, inner").send();
    assert_eq!(refused.header("location"), Some("https://wiki.example/login"));
}

#[test]
fn a_traefik_that_would_drop_the_cookie_is_told_its_name() {
    let gateway = Gateway::start(&[]);
    let refused = gateway.request("GET", "/auth/optional?traefik=another").send();
    assert_eq!((refused.status, &refused.json()["error"]), (500, &Value::from("cookie_name")));
    assert!(refused.body.contains("set it to laravel_session"));
}
