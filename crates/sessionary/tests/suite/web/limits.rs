//! Each limit at, just past and 100 times past its default.

use serde::{Serialize, Serializer};
use sessionary::Error;

use crate::harness::{App, Browser, Outcome, Reply};

const PAYLOAD: usize = 1 << 20;
const DEPTH: usize = 512;
const COOKIE_HEADER: usize = 64 << 10;
const CSRF_BODY: usize = 8 << 20;

/// Lists within lists, made as they are serialized.
struct Nested(usize);

impl Serialize for Nested {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq((self.0 > 1).then(|| Nested(self.0 - 1)))
    }
}

async fn started(app: &App) -> Browser {
    let browser = app.browser();
    browser.form("/").run(async |session| session.put("a", "x".repeat(1_000_000))).await;
    browser
}

#[track_caller]
fn assert_names(reply: &Reply, status: u16, setting: &str) {
    assert!(
        reply.status == status && reply.text().contains(setting),
        "{} {}",
        reply.status,
        reply.text()
    );
}

#[tokio::test]
async fn a_payload_past_its_limit_leaves_the_record_unchanged() -> Outcome {
    let app = App::new(&[]).await;
    let browser = started(&app).await;
    let id = browser.id("app.test").unwrap();
    let room = 1_000_000 + PAYLOAD - app.record(id).await.unwrap().len();

    browser.form("/").run(async |session| session.put("a", "x".repeat(room))).await;
    let full = app.record(id).await.unwrap();
    assert_eq!(full.len(), PAYLOAD);
    for size in [room + 1, PAYLOAD * 100] {
        let post = browser.form("/").open().await;
        let error = post.put("a", "x".repeat(size)).unwrap_err();
        assert!(matches!(error, Error::TooLarge { setting: "SESSIONARY_MAX_PAYLOAD", .. }));
        assert_eq!(post.finish().await.status, 200);
        assert!(app.record(id).await.unwrap() == full);
    }
    Ok(())
}

#[tokio::test]
async fn a_full_session_can_still_be_shown_emptied_and_ended() -> Outcome {
    let app = App::new(&[("SESSIONARY_MAX_PAYLOAD", "1024")]).await;
    let browser = app.browser();
    browser
        .form("/")
        .run(async |session| session.login(7).await.and(session.put("a", "x".repeat(100))))
        .await;
    let room = 100 + 1024 - app.record(browser.id("app.test").unwrap()).await.unwrap().len();
    browser.form("/").run(async |session| session.put("a", "x".repeat(room))).await;

    // There is no room for the previous URL, which is no reason to refuse the page.
    assert_eq!(browser.page("/orders").user().await.as_deref(), Some("7"));
    browser.form("/").run(async |session| session.pull::<String>("a")).await;
    browser.form("/").run(async |session| session.logout().await).await;
    assert_eq!(app.records().await, 0);
    Ok(())
}

#[tokio::test]
async fn a_stored_record_past_a_limit_is_a_named_error() {
    let app = App::new(&[]).await;
    for times in [1, 100] {
        let long = format!(r#"{{"a":"{}"}}"#, "x".repeat(PAYLOAD * times));
        let deep =
            format!("{}N;{}", "a:1:{i:0;".repeat(DEPTH * times + 1), "}".repeat(DEPTH * times + 1));
        for (record, setting) in [(long, "SESSIONARY_MAX_PAYLOAD"), (deep, "SESSIONARY_MAX_DEPTH")]
        {
            assert_names(
                &app.plant(record.as_bytes()).await.0.page("/").send().await,
                413,
                setting,
            );
        }
    }
}

#[tokio::test]
async fn nesting_past_its_limit_is_refused_by_value_and_by_key() -> Outcome {
    let app = App::new(&[]).await;
    let browser = started(&app).await;
    // The session itself is the first level.
    browser.form("/").run(async |session| session.put("deep", Nested(DEPTH - 1))).await;
    browser.form("/").run(async |session| session.put(&["k"; DEPTH].join("."), 1)).await;
    let before = app.record(browser.id("app.test").unwrap()).await;

    for depth in [DEPTH, DEPTH * 100] {
        for (key, value) in
            [("deep".to_owned(), Nested(depth)), (vec!["k"; depth].join("."), Nested(1))]
        {
            let post = browser.form("/").open().await;
            match post.put(&key, value) {
                Ok(()) => assert_names(&post.finish().await, 413, "SESSIONARY_MAX_DEPTH"),
                Err(error) => assert!(
                    matches!(error, Error::Value { .. } | Error::TooLarge { .. })
                        && error.to_string().contains("512"),
                    "{error}"
                ),
            }
        }
    }
    assert!(app.record(browser.id("app.test").unwrap()).await == before);
    Ok(())
}

#[tokio::test]
async fn a_cookie_header_past_its_limit_is_refused_before_the_store() {
    let app = App::new(&[]).await;
    let send = async |size: usize| {
        app.browser()
            .page("/")
            .header("cookie", &"laravel-session=a;".repeat(size)[..size])
            .send()
            .await
    };
    assert_eq!(send(COOKIE_HEADER).await.status, 200);
    for size in [COOKIE_HEADER + 1, COOKIE_HEADER * 100] {
        assert_names(&send(size).await, 431, "SESSIONARY_MAX_COOKIE_HEADER");
    }
    assert_eq!(app.store.take_counts(), (0, 0));
}

#[tokio::test]
async fn the_search_for_a_token_stops_reading_at_its_limit() {
    let app = App::new(&[]).await;
    let piece = vec![b'x'; 64 << 10];
    for (size, wanted) in [(CSRF_BODY, CSRF_BODY), (CSRF_BODY * 100, CSRF_BODY + piece.len())] {
        let (mut head, _) = app
            .browser()
            .call("POST", "/")
            .header("content-type", "application/json")
            .leave()
            .into_parts();
        let (mut exchange, mut read) = (app.sessions.begin(&mut head, None), 0);
        while exchange.wants_body() && read < size {
            exchange.feed(&piece);
            read += piece.len();
        }
        let status = exchange.admit().await.unwrap().status().as_u16();
        assert_eq!((read, status), (wanted, if size == CSRF_BODY { 419 } else { 413 }));
    }
}
