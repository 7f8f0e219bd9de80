//! Laravel with the package, where requests overlap or cross processes. The rest is in `php/tests`.

mod app;
mod guide;
mod migration;
mod release;

use std::fs;

use serde_json::{Value, json};
use sessionary_testkit::{Laravel, Server, free_port, http::Client, is_listening};

use self::{
    app::{App, HOST},
    release::Release,
};
use super::{COOKIE, cookies_set, form_action, in_parallel, relayed};

const OTHER_KEY: (&str, &str) = ("APP_KEY", "base64:YWJjZGVmMDEyMzQ1Njc4OWFiY2RlZjAxMjM0NTY3ODk=");

/// Makes two tests of each function.
macro_rules! on_each_release {
    ($($test:ident,)*) => {$(
        mod $test {
            #[test]
            fn on_laravel_8() {
                super::$test(super::Release::Laravel8);
            }

            #[test]
            fn on_laravel_13() {
                super::$test(super::Release::Laravel13);
            }
        }
    )*};
}

on_each_release! {
    parallel_writes_through_two_apps_and_two_gateways_all_survive,
    a_slow_request_undoes_neither_a_logout_nor_a_login,
    a_blocking_route_blocks_even_under_another_app_key,
    one_remembered_device_leaves_and_the_others_stay,
    sessions_and_remember_cookies_from_before_the_package_carry_on,
    guests_cost_no_record_and_readers_one_call_and_no_write,
    without_the_gateway_pages_are_503_and_nobody_is_logged_out,
    beacons_hand_offs_and_failed_syncs_work_through_laravel,
    scripts_visits_and_customers_sites_work_through_laravel,
}

/// The same browser once its session cookie has expired.
fn later(browser: &Client) -> Client {
    let browser = browser.fork();
    browser.retain_cookies(|_, name| name != COOKIE);
    browser
}

fn parallel_writes_through_two_apps_and_two_gateways_all_survive(laravel: Release) {
    let (gateway, browser) = (laravel.gateway(&[]), Client::new());
    let twin = gateway.twin();
    let second = App::start(laravel, &format!("http://{HOST}:{}", twin.port()), &[OTHER_KEY]);
    let apps = [App::start(laravel, &gateway.url(), &[]), second];
    apps[0].get(&browser, "/state");
    in_parallel(50, |n| {
        apps[n % 2].post(&browser, "/put", json!({ "key": format!("keys.k{n}"), "value": n }));
        apps[n % 2].post(&browser, "/tally", json!({ "item": n }));
    });
    assert_eq!(gateway.get(&browser, "keys").as_object().unwrap().len(), 50);
    assert_eq!(gateway.get(&browser, "list").as_array().unwrap().len(), 50);
    assert_eq!(gateway.get(&browser, "count"), 50);
}

fn a_slow_request_undoes_neither_a_logout_nor_a_login(laravel: Release) {
    let gateway = laravel.gateway(&[]);
    let app = App::start(laravel, &gateway.url(), &[]);
    // A bare logout keeps the data, so a write that it overtakes is missed, and says so.
    for (logout, status) in [("/logout", 200), ("/bare-logout", 419)] {
        let browser = app.remembered(7);
        let (copy, id) =
            (browser.fork(), gateway.run(&browser, json!([["getId"]]))["results"][0].take());
        let slow = app.during(&copy, "/slow", || drop(app.post(&browser, logout, json!({}))));
        assert_eq!((slow.status, cookies_set(&slow)), (status, vec![]), "{logout}");
        for each in [&browser, &copy, &later(&copy)] {
            assert_eq!(app.user(each), Value::Null, "{logout}");
        }
        assert_eq!(gateway.redis(&["keys", &format!("*:{}", id.as_str().unwrap())]), "");
    }

    let browser = Client::new();
    app.get(&browser, "/state");
    app.during(&browser, "/slow", || drop(app.post(&browser, "/login", json!({ "user": 8 }))));
    assert_eq!(app.user(&browser), 8);
}

fn a_blocking_route_blocks_even_under_another_app_key(laravel: Release) {
    let (gateway, browser) = (laravel.gateway(&[]), Client::new());
    let app = App::start(laravel, &gateway.url(), &[OTHER_KEY]);
    app.get(&browser, "/state");
    app.during(&browser, "/block", || assert_eq!(app.get(&browser, "/block-briefly").status, 500));
    assert_eq!(app.get(&browser, "/block-briefly").body, "2");
}

fn one_remembered_device_leaves_and_the_others_stay(laravel: Release) {
    let gateway = laravel.gateway(&[]);
    let app = App::start(laravel, &gateway.url(), &[]);
    let (phone, tablet, laptop) = (app.remembered(7), app.remembered(7), app.remembered(7));
    let handle = app.get(&phone, "/devices").json()[0]["handle"].take();
    assert_eq!(app.post(&laptop, "/revoke", json!({ "handle": handle })).body, "[true]");
    let tablet_before = tablet.fork();
    app.post(&tablet, "/logout", json!({}));

    for gone in [&later(&phone), &phone, &later(&tablet_before)] {
        assert_eq!(app.user(gone), Value::Null);
    }
    assert_eq!(app.user(&laptop), 7);
    assert_eq!(app.user(&later(&laptop)), 7);
}

fn sessions_and_remember_cookies_from_before_the_package_carry_on(laravel: Release) {
    let gateway = laravel.gateway(&[]);
    let redis = [("SESSION_DRIVER", "redis"), ("REDIS_PORT", gateway.store.var("REDIS_PORT"))];
    let variables = gateway.variables.iter().map(|(name, value)| (&**name, &**value));
    let stock = App::start(laravel, "", &variables.chain(redis).collect::<Vec<_>>());
    let (laptop, tablet, phone) =
        (stock.remembered(7), later(&stock.remembered(7)), later(&stock.remembered(7)));
    stock.post(&laptop, "/basket", json!({}));
    let token = stock.get(&laptop, "/state").json()["token"].take();

    let app = App::start(laravel, &gateway.url(), &[]);
    assert_eq!(app.get(&laptop, "/basket").json(), json!({ "intact": true, "shared": true }));
    assert_eq!(app.get(&laptop, "/state").json()["token"], token);
    assert_eq!(app.user(&tablet), 7);
    for exchanged in [&laptop, &tablet] {
        assert!(!exchanged.cookie_header(HOST).contains("remember_web"));
        assert_eq!(app.user(&later(exchanged)), 7);
    }

    // The phone's cookie is the same as the one that the tablet had.
    app.post(&tablet, "/logout", json!({}));
    assert_eq!(app.user(&phone), Value::Null);
    assert!(!phone.cookie_header(HOST).contains("remember_web"));
    assert_eq!(app.user(&later(&laptop)), 7);
}

fn guests_cost_no_record_and_readers_one_call_and_no_write(laravel: Release) {
    let gateway = laravel.gateway(&[]);
    let app = App::start(laravel, &gateway.url(), &[]);
    in_parallel(4, |_| {
        for _ in 0..25 {
            assert!(!cookies_set(&app.get(&Client::new(), "/user")).contains(&COOKIE));
        }
    });
    assert_eq!(gateway.redis(&["dbsize"]), "0");
    let calls = || (gateway.calls("/v1/php/begin"), gateway.calls("/v1/php/save"));
    assert_eq!(calls(), (100, 0));

    let browser = app.remembered(7);
    let ((begun, saved), record) = (calls(), gateway.record(&browser));
    assert_eq!(app.get(&browser, "/api").status, 200);
    assert_eq!(calls(), (begun, saved));
    for page in 0..10 {
        app.get(&browser, &format!("/user?page={page}"));
    }
    // One save is allowed for, in case the cookie falls due meanwhile.
    assert!(calls().0 == begun + 10 && calls().1 <= saved + 1, "{:?}", calls());
    assert_eq!(gateway.get(&browser, "_previous.url"), app.url("/user?page=9"));
    assert_eq!(gateway.record(&browser), record);
}

fn without_the_gateway_pages_are_503_and_nobody_is_logged_out(laravel: Release) {
    let mut gateway = laravel.gateway(&[]);
    let app = App::start(laravel, &gateway.url(), &[]);
    let browser = app.remembered(7);
    let unsaved = app.during(&browser, "/slow", || gateway.server.kill());
    for response in [unsaved, app.get(&browser, "/user")] {
        assert_eq!((response.status, cookies_set(&response)), (503, vec![]));
    }
    assert_eq!(app.get(&browser, "/api").status, 200);
    gateway.server.restart();
    assert_eq!(app.user(&browser), 7);
}

fn beacons_hand_offs_and_failed_syncs_work_through_laravel(laravel: Release) {
    let port = free_port();
    let [hub, shop] = ["account", "shop"].map(|site| format!("http://{site}.localhost:{port}"));
    let gateway = laravel.gateway(&[
        ("SESSIONARY_SITES", &format!("{hub},{shop}")),
        ("SESSIONARY_SERVES_HUB", "true"),
        ("SESSIONARY_HAND_OFF", "true"),
    ]);
    let (app, browser) =
        (App::start_at(laravel, "account.localhost", port, &gateway.url(), &[]), Client::new());
    let page = format!("{shop}/user?a=1");
    browser.visit(&app.url("/user"));
    app.post(&browser, "/login", json!({ "user": 7 }));
    browser.visit(&app.url("/user"));

    let beacon = format!("{shop}/_sessionary/beacon");
    assert!(app.get(&browser, "/beacons").body.contains(&beacon));
    assert_eq!(app.get(&browser, "/beacons").body, "");
    assert_eq!(browser.get(&beacon).follow().header("content-type"), Some("image/png"));
    let synced = browser.visit(&page);
    assert_eq!((synced.redirects, synced.json()["user"].take()), (0, json!(7)));

    let reader = Client::new();
    let question = reader.visit(&app.get(&browser, &format!("/hand-off?to={shop}/user")).body);
    let action = form_action(&question);
    let accepted = reader.post(&format!("{shop}{action}")).header("Accept", "text/html").follow();
    assert_eq!(accepted.json()["user"], 7);

    // A browser that keeps no cookies comes back with a marker, which the app never sees.
    let mut response = Client::new().get(&page).header("Accept", "text/html").send();
    while let Some(next) = response.header("location") {
        response = Client::new().get(next).header("Accept", "text/html").send();
    }
    assert!(response.url.contains("_sessionary="));
    assert_eq!(response.json(), json!({ "user": null, "url": page }));
}

#[test]
fn the_gateway_reads_the_same_env_file_as_the_app() {
    let laravel = Release::Laravel8;
    let (dir, port) = (tempfile::tempdir().unwrap(), free_port());
    let settings = [("SESSIONARY_DRIVER", "file"), laravel.version()];
    laravel.install(dir.path(), &format!("http://{HOST}:{port}"), &settings);
    let root = dir.path().to_owned();
    let launch = move |_: &_, _| {
        let mut command = crate::support::sessionary(&root);
        command.args(["serve", "--listen", &format!("{HOST}:{port}")]);
        command
    };
    let (_gateway, app) =
        (Server::start(launch, move |_| is_listening(port)), Laravel::serve(dir.path()));
    let state = Client::new().get(&format!("http://{HOST}:{}/state", app.port())).send();
    assert_eq!(cookies_set(&state), ["XSRF-TOKEN", COOKIE]);
    let files = fs::read_dir(dir.path().join("storage/framework/sessions")).unwrap();
    let is_record = |file: &fs::DirEntry| file.file_name().len() == 40;
    assert_eq!(files.flatten().filter(is_record).count(), 1);
}

fn scripts_visits_and_customers_sites_work_through_laravel(laravel: Release) {
    let port = free_port();
    let gateway = relayed::gateway_for(port);
    let _app = App::start_at(laravel, HOST, port, &gateway.url(), &[]);
    relayed::Sites { gateway: &gateway, port }.assert_all_is_relayed();
}
