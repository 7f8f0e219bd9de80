//! A request that only reads ends by a shorter way, and leaves its record decoded for the next.

use std::time::Duration;

use http::header::{CACHE_CONTROL, SET_COOKIE};
use rand::{RngExt, SeedableRng, rngs::StdRng};
use serde_json::{Value, json};
use sessionary::{
    Route, Session,
    store::{Key, Kind, Store, Write},
};

use crate::harness::{App, Browser, COOKIE, HOST, Reply};

const SETTINGS: [&[(&str, &str)]; 5] = [
    &[],
    &[("SESSION_SERIALIZATION", "json")],
    &[("SESSION_ENCRYPT", "true")],
    &[("SESSIONARY_ABSOLUTE_LIFETIME", "300")],
    &[("SESSIONARY_PREVIOUS_URL", "session")],
];

/// All that a browser, a handler or the store can tell of one request.
async fn step(app: &App, browser: &Browser, random: &mut StdRng, holds_on: bool) -> Value {
    app.wait([0, 0, 5, 61, 660, 6600][random.random_range(..6_usize)]);
    if random.random_ratio(1, 20) {
        browser.set_cookie(HOST, "XSRF-TOKEN", "stale");
    }
    let path = format!("/{}", random.random_range(0..3));
    let call = match random.random_range(0..8) {
        0 => browser.image(&path),
        1 => browser.fetch("GET", &path),
        2 => browser.page("/passive"),
        3 => browser.page(&format!("/{}", "long".repeat(200))),
        _ => browser.page(&path),
    };
    let open = call.open().await;
    let found = json!([open.user(), open.previous_url(), open.get::<Value>("status").unwrap()]);
    match random.random_range(0..24) {
        0 | 1 => open.login(7).await.unwrap(),
        2 => open.flash("status", "Saved").unwrap(),
        3 => drop(open.increment("count").unwrap()),
        4 => open.set_idle_limit(Duration::from_secs(3600)),
        _ => {}
    }

    let held = holds_on.then(|| Session::clone(&open));
    let reply = open.finish().await;
    drop(held);
    assert!(app.sessions.settle().await);
    let mut calls = app.store.take_calls();
    calls.sort();
    json!([found, reply.status, headers(&reply), calls])
}

/// Without what is random: the cookies' values, and the ends of successors' names.
fn headers(reply: &Reply) -> Vec<String> {
    let cookies = reply.cookies().into_iter().map(|mut cookie| {
        cookie.set_name(cookie.name().split("_next_").next().unwrap().to_owned());
        cookie.set_value(if cookie.value().is_empty() { "" } else { "set" });
        format!("{SET_COOKIE}: {cookie}")
    });
    let caching = reply.headers.get_all(CACHE_CONTROL).iter().map(|it| format!("{it:?}"));
    cookies.chain(caching).collect()
}

#[tokio::test]
async fn the_shorter_way_does_all_that_a_commit_would() {
    for (seed, settings) in (0..).zip(SETTINGS) {
        let mut stories = Vec::new();
        // While anybody else has the session, its request ends with a commit.
        for holds_on in [false, true] {
            let clock = sessionary::Clock::stopped(sessionary::Timestamp::now());
            let app = App::with(settings, |builder| {
                builder.clock(clock).route("/passive", Route::new().passive())
            });
            let (app, mut random, mut story) = (app.await, StdRng::seed_from_u64(seed), Vec::new());
            let browser = app.browser();
            for _ in 0..400 {
                story.push(step(&app, &browser, &mut random, holds_on).await);
            }
            stories.push(story);
        }
        for (number, (short, full)) in stories[0].iter().zip(&stories[1]).enumerate() {
            assert_eq!(short, full, "request {number} with {settings:?}");
        }
        let signed_in = stories[0].iter().filter(|step| step[0][0] == 7).count();
        assert!(signed_in > 50, "{signed_in} with {settings:?}");
    }
}

#[tokio::test]
async fn every_change_by_another_process_is_seen_at_once() {
    for settings in SETTINGS {
        let here = App::on_a_stopped_clock(settings).await;
        let (there, browser) = (here.beside(settings).await, here.browser());
        browser.form("/").run(async |session| session.login(7).await).await;
        // The values are alike in length, as are the times.
        for colour in ["red", "tan", "red"] {
            browser.on(&there).form("/").run(async |session| session.put("colour", colour)).await;
            for _ in 0..3 {
                assert_eq!(browser.page("/").read("colour").await, colour);
            }
        }
        assert_eq!(there.sessions.devices(7).revoke_all().await.unwrap(), 1);
        assert_eq!(browser.page("/").user().await, None);
    }
}

fn view(session: &Session) -> Value {
    json!([session.all::<Value>().unwrap(), session.user(), session.previous_url()])
}

#[tokio::test]
async fn after_any_write_the_next_request_finds_what_a_new_process_does() {
    for (seed, settings) in (0..).zip(SETTINGS) {
        let (app, mut random) =
            (App::on_a_stopped_clock(settings).await, StdRng::seed_from_u64(seed));
        let browser = app.browser();
        let values = [
            json!(1),
            json!("é".repeat(60)),
            json!({}),
            json!({"7": u64::MAX}),
            json!([1.0]),
            json!(null),
        ];
        for number in 0..150 {
            let page = format!("/{}", random.random_range(0..2));
            let (open, rival) = (browser.page(&page).open().await, browser.page("/0").open().await);
            let value = &values[random.random_range(..values.len())];
            match random.random_range(0..12) {
                0 if number % 2 == 0 => open.login(random.random_range(7..9)).await.unwrap(),
                1 => open.flash("status", value).unwrap(),
                2 => open.put("list", [value]).unwrap(),
                3 => open.put("_previous.url", "https://shop.test/elsewhere").unwrap(),
                4 => rival.put("_previous.url", "https://shop.test/rival").unwrap(),
                5 => {
                    open.put("value", value).unwrap();
                    open.save().await.unwrap();
                    open.increment("count").unwrap();
                }
                6..9 => drop(open.increment("count").unwrap()),
                _ => open.put("value", value).unwrap(),
            }
            rival.finish().await;
            open.finish().await;
            let fresh = browser.on(&app.beside(settings).await).image("/").open().await;
            let next = browser.image("/").open().await;
            assert_eq!(view(&next), view(&fresh), "request {number} with {settings:?}");
            fresh.finish().await;
            next.finish().await;
        }
    }
}

#[tokio::test]
async fn a_change_that_was_never_stored_reaches_no_other_request() {
    let browser = App::new(&[]).await.browser();
    browser.form("/").run(async |session| session.put("cart", ["tea"])).await;
    browser.page("/").send().await;

    let unfinished = browser.page("/").open().await;
    unfinished.push("cart", "cake").unwrap();
    unfinished.put(&sessionary::wire::names::login_key("web"), 9).unwrap();
    assert_eq!(unfinished.user(), Some(9.into()));
    assert_eq!(browser.page("/").read("cart").await, json!(["tea"]));
    assert_eq!(browser.page("/").user().await, None);

    // Nor does one that follows its response's head.
    let late = browser.page("/").run(async |session| Ok(session.clone())).await;
    late.put("cart", ["milk"]).unwrap();
    assert_eq!(browser.page("/").read("cart").await, json!(["tea"]));
}

#[tokio::test]
async fn a_record_that_is_damaged_after_it_was_read_is_an_error() {
    let app = App::new(&[]).await;
    let (browser, id) = app.plant(br#"a:2:{s:6:"_token";s:1:"t";s:1:"n";i:1;}"#).await;
    assert_eq!(browser.page("/").read("n").await, 1);

    let (store, key) = (&app.store.inner, Key::new(Kind::Session, id.as_str()));
    let entry = store.load(&[key]).await.unwrap().remove(0).unwrap();
    let damaged = Write::new(br#"a:2:{s:6:"_token";s:1:"t";s:1:"n";i:1;!"#, entry.expires_at);
    assert!(store.swap(key, Some(&entry), Some(damaged)).await.unwrap());
    assert_eq!(browser.page("/").send().await.status, 500);
}

#[tokio::test]
async fn cookies_count_alike_in_one_header_or_in_several() {
    let app = App::new(&[]).await;
    let browser = app.browser();
    browser.form("/").run(async |session| session.login(7).await).await;
    browser.page("/first").send().await;

    let mut request = browser.page("/second").leave();
    request.headers_mut().remove("cookie");
    let ours = browser.cookies(HOST).into_iter().map(|(name, value)| format!(" {name} = {value} "));
    let others = ["bare", "", &format!("{COOKIE}x=1;;{COOKIE}_next=2")].map(str::to_owned);
    for line in others.into_iter().chain(ours) {
        request.headers_mut().append("cookie", line.parse().unwrap());
    }
    let handling = app.start(request).await.ok().unwrap();
    assert_eq!(handling.session.user(), Some(7.into()));
    assert!(handling.session.previous_url().unwrap().ends_with("/first"));
}

#[tokio::test]
async fn a_login_that_changes_through_a_php_reference_is_noticed() {
    let login = sessionary::wire::names::login_key("web");
    let record = format!(r#"a:3:{{s:6:"_token";s:1:"t";s:50:"{login}";i:1;s:3:"uid";R:3;}}"#);
    let (browser, _) = App::new(&[]).await.plant(record.as_bytes()).await;
    let request = browser.page("/").open().await;
    assert_eq!(request.user(), Some(1.into()));
    request.put("uid", 2).unwrap();
    assert_eq!(request.user(), Some(2.into()));
}
