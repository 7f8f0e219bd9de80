//! The previous URL, which a cookie carries so that a page need not be a write.

use axum::{Router, routing::get};
use rand::{RngExt, SeedableRng, rngs::StdRng};
use serde_json::{Value, json};
use sessionary::Session;

use crate::harness::{App, Browser, HOST, LIFETIME};

const PREVIOUS: &str = "laravel-session_previous";
const IN_RECORD: (&str, &str) = ("SESSIONARY_PREVIOUS_URL", "session");

/// A browser whose record has `/first`.
async fn visitor(app: &App) -> Browser {
    let browser = app.browser();
    browser.page("/first").run(async |session| session.put("theme", "dark")).await;
    browser
}

async fn back(browser: &Browser) -> Option<String> {
    let url = browser.form("/").run(async |session| Ok(session.previous_url())).await;
    url.map(|url| url.replace("http://app.test", ""))
}

async fn record(app: &App, browser: &Browser) -> String {
    String::from_utf8(app.record(browser.id(HOST).unwrap()).await.unwrap()).unwrap()
}

#[tokio::test]
async fn a_page_that_stores_nothing_is_no_write() {
    let app = App::on_a_stopped_clock(&[]).await;
    let browser = visitor(&app).await;
    for path in ["/tea", "/jam?size=large", "/first", "/tea"] {
        app.store.take_calls();
        browser.page(path).run(async |session| session.put("theme", "dark")).await;
        assert_eq!(app.store.take_calls(), ["load 2"]);
        assert_eq!(back(&browser).await.unwrap(), path);
    }
    assert!(browser.page("/tea").send().await.cookies().is_empty());
}

#[tokio::test]
async fn the_setting_stores_every_page() {
    let app = App::new(&[IN_RECORD]).await;
    let browser = visitor(&app).await;
    assert!(browser.page("/tea").send().await.cookie(PREVIOUS).is_none());
    assert!(record(&app, &browser).await.contains("http://app.test/tea"));

    let error = crate::harness::config(&[("SESSIONARY_PREVIOUS_URL", "store")]).unwrap_err();
    assert!(error.to_string().contains("SESSIONARY_PREVIOUS_URL"), "{error}");
}

/// Plays one step, and returns all that the app could see of the previous page.
async fn play(app: &App, browser: &Browser, (kind, step, path): (u8, u8, &str)) -> Value {
    let call = match kind {
        0..3 => browser.page(path),
        3 => browser.form(path),
        4 => browser.poll(path),
        _ => browser.image(path),
    };
    let session = call.open().await;
    let look = || {
        let all: Value = session.all().unwrap();
        let url: Option<String> = session.get("_previous.url").unwrap();
        json!([session.previous_url(), url, all["_previous"], session.has("_previous.url")])
    };
    let before = look();
    match step {
        0 | 1 => drop(session.increment("count").unwrap()),
        2 => session.set_previous_url("http://app.test/a"),
        3 => session.forget("_previous"),
        4 => session.flush(),
        5 => session.regenerate().await.unwrap(),
        6 => session.login(7).await.unwrap(),
        7 => session.invalidate().await.unwrap(),
        8 => session.put("_previous.route", "orders").unwrap(),
        9 => session.flash("status", "saved").unwrap(),
        10 => session.save().await.unwrap(),
        11 => app.wait(700),
        _ => {}
    }
    let after = look();
    session.finish().await;
    json!([before, after])
}

#[tokio::test]
async fn the_app_sees_the_same_as_when_every_page_is_stored() {
    let long = format!("/{}", "long".repeat(200));
    let paths = ["/a", "/b", "/c?page=2", &long];
    for seed in 0..20 {
        let (ours, stored) = (App::new(&[]).await, App::new(&[IN_RECORD]).await);
        let browsers = (visitor(&ours).await, visitor(&stored).await);
        let (mut rng, mut steps) = (StdRng::seed_from_u64(seed), Vec::new());
        for _ in 0..60 {
            let step =
                (rng.random_range(0..6), rng.random_range(0..30), paths[rng.random_range(0..4)]);
            steps.push((step.0, step.1, &step.2[..2]));
            let seen = play(&ours, &browsers.0, step).await;
            assert_eq!(seen, play(&stored, &browsers.1, step).await, "seed {seed}: {steps:?}");
        }
    }
}

#[tokio::test]
async fn the_cookie_shows_nothing_and_serves_no_other_session() {
    let app = App::new(&[]).await;
    let (browser, other) = (visitor(&app).await, visitor(&app).await);
    browser.page("/reset/secret-token").send().await;
    let cookie = browser.cookie(HOST, PREVIOUS).unwrap();
    assert!(!cookie.contains("secret") && cookie.len() < 120, "{cookie}");

    for value in [&cookie, &cookie[1..], "", "%00"] {
        other.set_cookie(HOST, PREVIOUS, value);
        assert_eq!(back(&other).await.unwrap(), "/first");
    }
    browser.form("/").run(async |session| session.invalidate().await).await;
    assert_eq!(browser.cookie(HOST, PREVIOUS), None);
}

#[tokio::test]
async fn a_slow_post_does_not_bring_an_earlier_page_back() {
    let app = App::new(&[]).await;
    let browser = visitor(&app).await;
    browser.page("/tea").send().await;
    let post = browser.form("/").open().await;
    post.put("from", post.previous_url()).unwrap();
    browser.page("/jam").send().await;
    post.finish().await;
    assert_eq!(back(&browser).await.unwrap(), "/jam");
}

#[tokio::test]
async fn a_page_that_another_app_stores_later_counts() {
    let app = App::new(&[]).await;
    let browser = visitor(&app).await;
    browser.page("/tea").send().await;
    let elsewhere = browser.copy().on(&app.beside(&[IN_RECORD]).await);
    elsewhere.page("/laravel").send().await;
    assert_eq!(back(&browser).await.unwrap(), "/laravel");
}

#[tokio::test]
async fn a_page_that_stays_open_for_hours_is_still_the_previous_one() {
    let app = App::new(&[]).await;
    let browser = visitor(&app).await;
    browser.page("/editor").send().await;
    for _ in 0..4 {
        app.wait(LIFETIME / 2);
        browser.poll("/").send().await;
    }
    assert_eq!(back(&browser).await.unwrap(), "/editor");
}

#[tokio::test]
async fn an_answer_for_shared_caches_gets_no_cookie_and_still_counts() {
    for header in [("cache-control", "public, max-age=60"), ("x-accel-expires", "60")] {
        let app = App::on_a_stopped_clock(&[]).await;
        let browser = visitor(&app).await;
        browser.page("/tea").send().await;
        let shared = Router::new().route("/news", get(async move |_: Session| [header]));
        let shared = app.serving(shared.layer(app.sessions.layer()));
        let reply = browser.on(&shared).page("/news").send().await;
        assert!(reply.cookies().is_empty());
        assert_eq!(reply.headers[header.0], header.1);
        assert_eq!(back(&browser).await.unwrap(), "/news");
    }
}

#[tokio::test]
async fn a_later_call_of_a_page_still_sees_the_page_before() {
    for settings in [&[][..], &[IN_RECORD]] {
        let app = App::new(settings).await;
        let browser = visitor(&app).await;
        browser.page("/tea").send().await;
        let begin = || app.sessions.begin(&mut browser.page("/back").leave().into_parts().0, None);
        let found = begin().pause(&mut http::HeaderMap::new()).await.unwrap();
        let session = begin().resume(&found.note).await.unwrap();
        assert_eq!(session.previous_url().unwrap(), "http://app.test/tea");
        session.set_previous_url("/jam");
        assert_eq!(session.previous_url().unwrap(), "/jam");
    }
}

#[tokio::test]
async fn a_later_call_of_a_page_with_a_route_still_knows_the_page_before() {
    use sessionary::adapter::{PageOptions, Stage};

    let app = App::new(&[]).await;
    let browser = app.browser();
    browser.form("/").run(async |session| session.put("cart", 1)).await;
    browser.page("/first").send().await;

    let begin = || app.sessions.begin(&mut browser.page("/second").leave().into_parts().0, None);
    let (page, headers) = (PageOptions::new().route(Some("second")), &mut Default::default());
    let found = begin().suspend_page(Stage::Midway, page, headers).await.unwrap();
    let session = begin().resume(&found.note).await.unwrap();
    assert!(session.previous_url().unwrap().ends_with("/first"));
}
