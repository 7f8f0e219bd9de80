//! Plain PHP apps beside each other and beside slow requests: what the files handler has no match for.

use std::{
    fs,
    io::{BufRead, BufReader, Write},
    net::TcpStream,
    path::Path,
    thread,
    time::Duration,
};

use serde_json::{Value, json};
use sessionary_testkit::{
    Server,
    http::{Client, Response},
    is_listening, program,
};

use super::php_server;
use crate::gateway::{COOKIE, Gateway, cookies_set, fixture, in_parallel, wait_for};

struct Site {
    gateway: Gateway,
    php: Server,
}

impl Site {
    fn start() -> Self {
        Self::with_buffer(4096)
    }

    fn with_buffer(size: usize) -> Self {
        let gateway = Gateway::start(&[]);
        let url = gateway.url();
        let launch = move |_: &Path, port| {
            let mut php = program("php", "php-cli");
            php.args([
                "-ddisplay_errors=1",
                "-dhtml_errors=0",
                &format!("-doutput_buffering={size}"),
            ]);
            php_server(php, &url, port, &fixture("apps.php"))
        };
        Self { php: Server::start(launch, is_listening), gateway }
    }

    fn get(&self, browser: &Client, path: &str) -> Response {
        browser.get(&format!("http://127.0.0.1:{}{path}", self.php.port())).send()
    }

    fn data(&self, browser: &Client, app: &str) -> Value {
        self.get(browser, &format!("/{app}/")).json()["data"].take()
    }

    /// A file that a script waits for.
    fn gate(&self, name: &str) -> String {
        self.php.dir().join(name).display().to_string()
    }
}

#[test]
fn apps_that_use_the_same_key_do_not_meet_and_share_the_login() {
    let (site, browser) = (Site::start(), Client::new());
    let apps = ["shop", "wiki", "OldShop", "OldWiki"];
    for app in apps {
        site.get(&browser, &format!("/{app}/put"));
    }
    assert_eq!(site.get(&browser, "/OldShop/login").json()["user"], 7);
    for app in apps {
        let page = site.get(&browser, &format!("/{app}/")).json();
        assert_eq!(page, json!({ "user": 7, "data": { "user": app } }));
    }
    assert_eq!(site.gateway.get(&browser, "wiki.user"), "wiki");

    for path in ["/shop/destroy", "/OldShop/destroy", "/wiki/clear"] {
        site.get(&browser, path);
    }
    let left = apps.map(|app| site.data(&browser, app));
    assert_eq!(left, [json!({}), json!({}), json!({}), json!({ "user": "OldWiki" })]);
    assert_eq!(site.get(&browser, "/shop/").json()["user"], 7);
}

#[test]
fn a_logout_in_any_app_empties_them_all() {
    let site = Site::start();
    for app in ["root", "shop", "OldShop"] {
        let browser = Client::new();
        for path in ["/wiki/put", "/OldWiki/put", "/wiki/login", &format!("/{app}/put")] {
            site.get(&browser, path);
        }
        assert_eq!(site.get(&browser, &format!("/{app}/logout")).json()["user"], Value::Null);
        let left = ["wiki", "OldWiki", app].map(|app| site.data(&browser, app));
        assert_eq!(left, [json!({}), json!({}), json!({ "notice": "Goodbye" })], "{app}");
    }
}

#[test]
fn an_app_is_never_asked_for_the_classes_of_another() {
    let (site, browser) = (Site::start(), Client::new());
    site.get(&browser, "/OldWiki/object");
    assert_eq!(site.data(&browser, "root"), json!({}));
    site.get(&browser, "/wiki/object");
    assert_eq!(["shop", "OldShop"].map(|app| site.data(&browser, app)), [json!({}), json!({})]);
    assert!(site.get(&browser, "/wiki/").body.contains("wiki was asked for User"));
}

#[test]
fn a_namespace_that_is_taken_or_reserved_is_refused() {
    let (site, browser) = (Site::start(), Client::new());
    site.get(&browser, "/root/put?key=wiki&value=taken");
    assert!(site.get(&browser, "/wiki/put").body.contains("Use another namespace"));
    assert_eq!(site.gateway.get(&browser, "wiki"), "taken");
    for name in ["_token", "_php", "login_web", "a.b", "7"] {
        assert!(site.get(&browser, &format!("/{name}/put")).body.contains("namespace: expected"));
    }
}

#[test]
fn an_app_may_choose_its_own_way_in_a_pool_that_prepends_ours() {
    let (site, browser) = (Site::start(), Client::new());
    site.get(&browser, "/root/put?prepend");
    assert_eq!(site.gateway.get(&browser, "user"), "root");
    assert!(!site.php.log().contains("Sessionary ("), "{}", site.php.log());

    let callback = |query| {
        let url = format!("http://127.0.0.1:{}/OldShop/put?prepend{query}", site.php.port());
        let post = Client::new().post(&url).header("Sec-Fetch-Site", "cross-site");
        cookies_set(&post.header("Sec-Fetch-Mode", "navigate").send()).contains(&COOKIE)
    };
    assert_eq!([callback(""), callback("&cross-site")], [false, true]);
}

#[test]
fn parallel_writes_to_different_keys_all_arrive() {
    let (site, browser) = (Site::start(), Client::new());
    for app in ["shop", "OldShop"] {
        site.get(&browser, &format!("/{app}/put"));
        in_parallel(20, |n| drop(site.get(&browser, &format!("/{app}/put?key=item.{n}"))));
        assert_eq!(site.data(&browser, app).as_object().unwrap().len(), 21, "{app}");
    }
}

#[test]
fn a_slow_request_does_not_undo_session_destroy() {
    let site = Site::start();
    for app in ["root", "shop", "OldShop"] {
        let (browser, gate) = (Client::new(), site.gate(app));
        site.get(&browser, &format!("/{app}/put"));
        thread::scope(|scope| {
            scope.spawn(|| site.get(&browser, &format!("/{app}/slow-put?gate={gate}")));
            wait_for("the slow request", || Path::new(&format!("{gate}.reached")).exists());
            site.get(&browser, &format!("/{app}/destroy"));
            site.get(&browser, &format!("/{app}/put?key=notice&value=Goodbye"));
            fs::write(&gate, "").unwrap();
        });
        assert_eq!(site.data(&browser, app), json!({ "notice": "Goodbye" }), "{app}");
    }
}

#[test]
fn asking_to_destroy_the_session_of_another_browser_ends_neither() {
    let site = Site::start();
    for app in ["root", "OldShop"] {
        let browsers = [Client::new(), Client::new()];
        browsers.iter().for_each(|browser| drop(site.get(browser, &format!("/{app}/put"))));
        let shared = site.gateway.run(&browsers[1], json!([["getId"]]))["results"][0].take();
        let id = browsers[1].cookie("127.0.0.1", app).unwrap_or(shared.as_str().unwrap().into());
        let page = site.get(&browsers[0], &format!("/{app}/destroy-another?id={id}"));
        assert!(page.body.contains("use revokeDevice()"), "{}", page.body);
        assert_eq!(browsers.map(|it| site.data(&it, app)["user"].take()), [app, app]);
    }
}

#[test]
fn an_unchanged_app_reaches_the_gateway_only_for_a_session() {
    let (mut site, browser) = (Site::start(), Client::new());
    assert!(cookies_set(&site.get(&browser, "/OldShop/static")).is_empty());
    assert_eq!(site.gateway.calls("/v1/php/begin"), 0);
    site.get(&browser, "/OldShop/put");

    site.gateway.server.kill();
    assert_eq!(site.get(&browser, "/OldShop/static").body, "no session");
    let down = site.get(&browser, "/OldShop/?settings[use_strict_mode]=1");
    assert_eq!((down.status, cookies_set(&down)), (503, vec![]));
    site.gateway.server.restart();
    assert_eq!(site.data(&browser, "OldShop"), json!({ "user": "OldShop" }));
}

#[test]
fn a_request_that_a_login_overtook_leaves_an_unchanged_apps_cookie_alone() {
    let (site, browser) = (Site::start(), Client::new());
    site.get(&browser, "/OldShop/put");
    let late = browser.fork();
    site.get(&browser, "/wiki/login");
    let answer = site.get(&late, "/OldShop/?settings[use_strict_mode]=1");
    assert_eq!((answer.status, cookies_set(&answer)), (200, vec![]));
}

#[test]
fn an_unchanged_apps_session_expires_by_its_own_lifetime() {
    let (site, browser) = (Site::start(), Client::new());
    site.get(&browser, "/OldShop/put?value=secret&settings[gc_maxlifetime]=1");
    site.get(&browser, "/OldWiki/put");
    thread::sleep(Duration::from_millis(2100));
    assert_eq!(site.data(&browser, "OldWiki"), json!({ "user": "OldWiki" }));
    assert!(!site.gateway.get(&browser, "_php").to_string().contains("secret"));
    assert_eq!(site.data(&browser, "OldShop"), json!({}));
}

#[test]
fn an_unchanged_app_that_changes_its_id_on_each_page_does_not_fill_the_session() {
    let (site, browser) = (Site::start(), Client::new());
    for _ in 0..8 {
        assert_eq!(site.get(&browser, "/OldShop/regenerate").body, "regenerated");
    }
}

#[test]
fn output_streams_and_a_write_that_fails_after_it_is_logged() {
    let site = Site::with_buffer(0);
    for (app, size) in [("root", 1), ("OldShop", 1), ("root", 2 << 20), ("OldShop", 2 << 20)] {
        let (browser, gate) = (Client::new(), site.gate(&format!("{app}-{size}")));
        let mut socket = TcpStream::connect(("127.0.0.1", site.php.port())).unwrap();
        socket.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
        let request = format!("GET /{app}/stream?gate={gate}&size={size} HTTP/1.0\r\n\r\n");
        socket.write_all(request.as_bytes()).unwrap();
        let mut lines = BufReader::new(socket).lines().map(Result::unwrap);
        // The script goes on only once its first line is here.
        for line in lines.by_ref().take_while(|line| line != "first") {
            line.strip_prefix("Set-Cookie: ").inspect(|it| browser.accept_cookie("127.0.0.1", it));
        }
        assert!(browser.cookie("127.0.0.1", COOKIE).is_some());
        let failures = || site.php.log().matches("Sessionary (too_large)").count();
        let before = failures();
        fs::write(&gate, "").unwrap();
        assert!(lines.collect::<Vec<_>>().contains(&"last".to_owned()));

        let expected = if size == 1 { (json!({ "late": "x" }), 0) } else { (json!({}), 1) };
        assert_eq!((site.data(&browser, app), failures() - before), expected, "{app}");
    }
}

#[test]
fn a_login_after_output_works_in_a_buffered_page_and_throws_in_a_streamed_one() {
    let (buffered, streamed) = (Site::start(), Site::with_buffer(0));
    for (site, user) in [(&buffered, json!(7)), (&streamed, Value::Null)] {
        let browser = Client::new();
        let page = site.get(&browser, "/root/late-login");
        assert_eq!(page.body.contains("use ob_start()"), user.is_null());
        assert_eq!(site.get(&browser, "/root/").json()["user"], user);
    }
}
