//! `$_SESSION` and PHP's `session_*` functions, on the shared session.

mod apps;
mod files_handler;
mod neighbours;
mod pages;

use std::{path::Path, process::Command, thread, time::Duration};

use serde_json::{Value, json};
use sessionary_testkit::{
    Server, free_port,
    http::{Client, Response},
    is_listening, program,
};

use super::{Gateway, TOKEN, cookies_set, fixture, in_parallel, relayed};

/// PHP's own server, with the settings that `php` has so far.
fn php_server(mut php: Command, gateway: &str, port: u16, script: &Path) -> Command {
    php.envs([("SESSIONARY_URL", gateway), ("SESSIONARY_API_TOKEN", TOKEN)])
        .envs([("SESSIONARY_TIMEOUT", "60"), ("PHP_CLI_SERVER_WORKERS", "6")])
        .args(["-S", &format!("127.0.0.1:{port}")])
        .arg(script);
    php
}

fn serve(gateway: &Gateway, port: u16) -> Server {
    let url = gateway.url();
    let launch = move |_: &_, _| {
        let mut php = program("php", "php-cli");
        php.args(["-ddisplay_errors=1", "-derror_reporting=-1", "-doutput_buffering=4096"]);
        php_server(php, &url, port, &fixture("plain.php"))
    };
    Server::start(launch, move |_| is_listening(port))
}

struct Site {
    gateway: Gateway,
    port: u16,
    _php: Server,
}

impl Site {
    fn start() -> Self {
        let gateway = Gateway::start(&[]);
        let port = free_port();
        Self { _php: serve(&gateway, port), gateway, port }
    }

    fn get(&self, browser: &Client, path: &str) -> Response {
        let url = format!("http://127.0.0.1:{}{path}", self.port);
        browser.get(&url).send()
    }

    /// The data that a new browser has after asking for `path`.
    fn data_after(&self, path: &str) -> Value {
        let browser = Client::new();
        let response = self.get(&browser, path);
        assert!(!response.body.contains("Warning"), "{}", response.body);
        self.get(&browser, "/").json()["data"].take()
    }
}

#[test]
fn changes_flow_both_ways_and_merge_by_key_path() {
    let (site, browser) = (Site::start(), Client::new());
    assert!(cookies_set(&site.get(&browser, "/")).is_empty());
    assert_eq!(site.gateway.redis(&["dbsize"]), "0");

    site.gateway.run(&browser, json!([["login", 9], ["flash", "status", "Hello"]]));
    let page = site.get(&browser, "/").json();
    assert_eq!((&page["user"], &page["data"]), (&json!(9), &json!({ "status": "Hello" })));
    assert_eq!(site.get(&browser, "/").json()["data"], json!({}));

    in_parallel(50, |n| drop(site.get(&browser, &format!("/put?key=item.{n}"))));
    in_parallel(10, |n| drop(site.get(&browser, &format!("/unset?key=item.{n}"))));
    let cart = site.gateway.get(&browser, "cart");
    assert_eq!((cart.as_object().unwrap().len(), &cart["item.49"]), (40, &json!(1)));

    site.get(&browser, "/object");
    assert_eq!(site.get(&browser, "/object").body, "ff00ff00");
    assert_eq!(site.get(&browser, "/object").body, "ff00ff00ff00");
}

#[test]
fn objects_of_classes_that_the_app_lacks_are_left_as_they_were() {
    let (site, browser) = (Site::start(), Client::new());
    let answer = site.gateway.run(&browser, json!([["token"], ["getId"]]));
    let key =
        site.gateway.redis(&["keys", &format!("*{}", answer["results"][1].as_str().unwrap())]);
    let theirs =
        r#"s:1:"a";a:1:{s:1:"b";O:8:"App\Cart":1:{s:1:"c";i:1;}}s:1:"d";E:14:"App\Size:Large";"#;
    let record = format!("a:2:{{{theirs}}}");
    site.gateway.redis(&["set", &key, &format!("s:{}:\"{record}\";", record.len()), "keepttl"]);

    assert_eq!(site.get(&browser, "/put?key=tea").status, 200);
    let record = site.gateway.redis(&["get", &key]);
    assert!(record.contains(theirs) && record.contains("tea"), "{record}");
}

#[test]
fn logout_and_session_destroy_are_final() {
    let site = Site::start();
    for (path, left) in [("/logout", json!({})), ("/destroy", json!({ "notice": "Goodbye" }))] {
        let browser = Client::new();
        site.get(&browser, "/put?key=tea");
        assert_eq!(site.get(&browser, "/login").json()["user"], 7);
        let copy = browser.fork();
        assert_eq!(site.gateway.run(&copy, json!([]))["user"], 7);

        site.get(&browser, path);
        let page = site.get(&browser, "/").json();
        assert_eq!((&page["user"], &page["data"]), (&Value::Null, &left));
        assert_eq!(site.get(&copy, "/").json()["user"], Value::Null);
    }
}

#[test]
fn session_regenerate_id_keeps_the_data_and_the_login() {
    let (site, browser) = (Site::start(), Client::new());
    site.get(&browser, "/login");
    let ids = ["/", "/regenerate"].map(|path| site.get(&browser, path).json()["id"].take());
    assert_ne!(ids[0], ids[1]);
    let expected = json!({ "user": 7, "id": ids[1], "data": { "before": 1, "after": 1 } });
    assert_eq!(site.get(&browser, "/").json(), expected);
}

#[test]
fn writes_are_stored_however_the_script_goes_on() {
    let site = Site::start();
    assert_eq!(site.data_after("/reopen"), json!({ "first": 1, "second": 2 }));
    assert_eq!(site.data_after("/stream"), json!({ "early": 1, "late": 1 }));
    assert_eq!(site.data_after("/exit"), json!({ "at_shutdown": 1 }));
}

#[test]
fn a_redirect_gets_its_cookie_though_a_shutdown_function_exits() {
    let site = Site::start();
    for (query, user) in [("?login", json!(7)), ("", Value::Null)] {
        let browser = Client::new();
        let redirect = site.get(&browser, &format!("/exit-at-shutdown{query}"));
        assert_eq!((redirect.status, &*redirect.body), (302, ""));
        let page = site.get(&browser, "/").json();
        assert_eq!((&page["user"], &page["data"]), (&user, &json!({ "at_shutdown": 1 })));
    }
}

#[test]
fn a_failure_takes_the_place_of_a_redirect_though_a_shutdown_function_exits() {
    let response = Site::start().get(&Client::new(), "/exit-at-shutdown?large");
    assert_eq!((response.status, response.header("location")), (413, None));
}

#[test]
fn a_failure_takes_the_place_of_the_page_and_logs_nobody_out() {
    let (mut site, browser) = (Site::start(), Client::new());
    site.get(&browser, "/login");
    let large = site.get(&browser, "/large");
    assert_eq!(large.status, 413);
    assert!(large.body.starts_with("the session's size"), "{}", large.body);

    site.gateway.server.kill();
    let down = site.get(&browser, "/");
    assert_eq!((down.status, cookies_set(&down)), (503, vec![]));
    site.gateway.server.restart();
    assert_eq!(site.get(&browser, "/").json()["user"], 7);
}

#[test]
fn scripts_visits_and_customers_sites_work_through_plain_php() {
    let port = free_port();
    let gateway = relayed::gateway_for(port);
    let _php = serve(&gateway, port);
    relayed::Sites { gateway: &gateway, port }.assert_all_is_relayed();

    let devices = Client::new().get(&format!("http://{}:{port}/devices", relayed::CUSTOMER));
    assert_eq!(devices.send().body, "403");
}

#[test]
fn a_post_that_a_login_overtook_gets_a_way_on() {
    let (port, browser) = (free_port(), Client::new());
    let gateway = relayed::gateway_for(port);
    let _php = serve(&gateway, port);
    gateway.run_on(&browser, "shop.localhost", json!([["put", "tea", 1]]));
    gateway.run_on(&browser.fork(), "shop.localhost", json!([["login", 7]]));

    let post = browser.post(&format!("http://shop.localhost:{port}/put?key=tea"));
    let page = post.clone().header("Accept", "text/html").send();
    relayed::assert_html(&page, 419, r#"<a href="/">"#);
    let script = post.header("Accept", "application/json").send();
    assert_eq!(
        (script.status, script.header("sessionary-sync")),
        (419, Some("/_sessionary/sync?to=%2F"))
    );
    assert!(!script.body.contains('<'), "{}", script.body);
}

#[test]
fn a_browser_that_the_stopped_hub_left_unanswered_gets_its_page() {
    let ports = [free_port(), free_port()];
    let hub = format!("http://account.localhost:{}", ports[0]);
    let shop = format!("http://shop.localhost:{}", ports[1]);
    let sites = format!("{hub},{shop}");
    let gateway =
        Gateway::start(&[("SESSIONARY_SITES", &sites), ("SESSIONARY_SERVES_HUB", "true")]);
    let [mut hub_app, _shop_app] = ports.map(|port| serve(&gateway, port));
    hub_app.kill();

    let browser = Client::new();
    let page = browser.get(&format!("{shop}/")).header("Accept", "text/html");
    let sent = page.send();
    let to_hub = sent.header("location").unwrap();
    assert!(to_hub.starts_with(&hub) && browser.get(to_hub).try_send().is_err(), "{to_hub}");
    thread::sleep(Duration::from_millis(1100));
    let back = page.send();
    assert_eq!((back.status, &back.json()["user"]), (200, &Value::Null));
}
