//! Activity, which is stored after the answer.

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    time::Duration,
};

use sessionary::{
    Refusal, Timestamp,
    store::{Key, Kind, Store},
};
use tokio::{sync::Semaphore, time::timeout};

use crate::harness::{App, Browser, COOKIE, Fate, HOST, LIFETIME, Op, Spy};

/// A signed-in browser, and a second process whose store takes only `permits` more calls.
struct Stage {
    plain: App,
    held: App,
    browser: Browser,
    permits: Arc<Semaphore>,
}

impl Stage {
    async fn new() -> Self {
        let plain = App::on_a_stopped_clock(&[]).await;
        let browser = plain.browser();
        browser.form("/").run(async |session| session.login(7).await).await;
        let permits = Arc::new(Semaphore::new(0));
        let gate = permits.clone();
        let store = Spy::deciding(&plain.store.inner, move |op| {
            let gate = gate.clone();
            async move {
                // A load of two keys is one call.
                if op != Op::Load(Kind::Session) {
                    gate.acquire().await.unwrap().forget();
                }
                Fate::Passes
            }
        });
        let held = App { store, ..plain.clone() }.beside(&[]).await;
        Self { browser: browser.on(&held), plain, held, permits }
    }

    /// Whether a page is answered once the store has taken this many calls.
    async fn is_answered_after(&self, calls: usize, path: &str, stores: bool) -> bool {
        self.permits.add_permits(calls);
        let page = self.browser.page(path).run(async |session| match stores {
            true => session.increment("count"),
            false => Ok(0),
        });
        timeout(Duration::from_secs(1), page).await.is_ok()
    }

    async fn settle(&self) {
        self.permits.add_permits(100);
        assert!(self.held.sessions.settle().await);
        self.permits.forget_permits(usize::MAX);
    }
}

async fn expiry(app: &App, browser: &Browser) -> Timestamp {
    let id = browser.id(HOST).unwrap();
    let entries = app.store.inner.load(&[Key::new(Kind::Session, id.as_str())]).await;
    entries.unwrap().remove(0).unwrap().expires_at
}

fn full_lifetime(app: &App) -> Timestamp {
    app.sessions.clock().now() + Duration::from_secs(LIFETIME)
}

#[tokio::test(start_paused = true)]
async fn a_read_waits_for_one_call_and_a_write_for_two_after_any_pause() {
    for (calls, stores) in [(1, false), (2, true)] {
        let stage = Stage::new().await;
        for (number, minutes) in [1, 2, 11, 60, 100, 100, 1, 100].into_iter().enumerate() {
            stage.plain.wait(minutes * 60);
            assert!(
                stage.is_answered_after(calls, &format!("/{number}"), stores).await,
                "{number}"
            );
            stage.settle().await;
            assert_eq!(expiry(&stage.plain, &stage.browser).await, full_lifetime(&stage.plain));
            assert_eq!(stage.plain.sessions.devices(7).list().await.unwrap().len(), 1);
        }
    }
}

#[tokio::test(start_paused = true)]
async fn an_hour_of_reading_leaves_the_record_as_it_is() {
    let stage = Stage::new().await;
    let id = stage.browser.id(HOST).unwrap();
    let before = stage.plain.record(id).await;
    for minute in 0..60 {
        stage.plain.wait(60);
        assert!(stage.is_answered_after(1, &format!("/{minute}"), false).await);
        stage.settle().await;
    }
    assert_eq!(stage.plain.record(id).await, before);
}

#[tokio::test(start_paused = true)]
async fn a_session_that_is_about_to_expire_is_extended_before_the_answer() {
    let stage = Stage::new().await;
    stage.plain.wait(LIFETIME - 60);
    assert!(!stage.is_answered_after(1, "/", false).await);
}

#[tokio::test(start_paused = true)]
async fn a_process_counts_its_own_activity_at_once() {
    let stage = Stage::new().await;
    stage.plain.wait(120);
    assert!(stage.is_answered_after(1, "/", false).await);
    let (held, id) = (stage.held.sessions.clone(), stage.browser.id(HOST).unwrap());
    let inspection = tokio::spawn(async move { held.inspect(id).await });
    tokio::task::yield_now().await;
    assert!(expiry(&stage.plain, &stage.browser).await < full_lifetime(&stage.plain));
    stage.permits.add_permits(2);
    let inspection = inspection.await.unwrap().unwrap().unwrap();
    assert_eq!(inspection.expires_at, full_lifetime(&stage.plain));
}

#[tokio::test(start_paused = true)]
async fn activity_that_lands_after_a_logout_brings_nothing_back() {
    let stage = Stage::new().await;
    let (old, id) = (stage.browser.copy().on(&stage.plain), stage.browser.id(HOST).unwrap());
    stage.plain.wait(11 * 60);
    assert!(stage.is_answered_after(1, "/", false).await);
    stage.browser.on(&stage.plain).form("/").run(async |session| session.logout().await).await;
    stage.settle().await;

    assert_eq!(stage.plain.record(id).await, None);
    assert!(stage.plain.sessions.devices(7).list().await.unwrap().is_empty());
    assert_eq!(old.page("/").open().await.user(), None);
}

/// A session whose latest page was answered, just before the store went down.
async fn interrupted() -> (App, Browser) {
    let app = App::on_a_stopped_clock(&[]).await;
    let browser = app.browser();
    browser.page("/").run(async |session| session.put("theme", "dark")).await;
    app.wait(LIFETIME / 2);
    app.store.fail_after(1);
    assert!(browser.page("/").send().await.cookie(COOKIE).is_some());
    assert!(!app.sessions.settle().await);
    (app, browser)
}

#[tokio::test(start_paused = true)]
async fn activity_outlasts_an_outage() {
    let (app, browser) = interrupted().await;
    let expected = full_lifetime(&app);
    app.wait(600);
    app.store.recover();
    assert!(app.sessions.settle().await);
    assert_eq!(expiry(&app, &browser).await, expected);
}

#[tokio::test(start_paused = true)]
async fn activity_from_before_an_outage_does_not_undo_later_activity() {
    let (app, browser) = interrupted().await;
    app.wait(600);
    app.store.recover();
    browser.on(&app.beside(&[]).await).page("/").send().await;
    assert!(app.sessions.settle().await);
    assert_eq!(expiry(&app, &browser).await, full_lifetime(&app));
}

#[tokio::test(start_paused = true)]
async fn a_session_that_expired_in_an_outage_stays_expired() {
    let (app, browser) = interrupted().await;
    app.wait(LIFETIME / 2);
    app.store.recover();
    assert!(app.sessions.settle().await);
    assert_eq!(browser.page("/").open().await.refusal(), Some(Refusal::Expired));
}

#[tokio::test(start_paused = true)]
async fn no_session_of_a_long_queue_comes_back_after_an_outage() {
    let plain = App::on_a_stopped_clock(&[]).await;
    let browsers: Vec<_> = (0..300).map(|_| plain.browser()).collect();
    for browser in &browsers {
        browser.page("/").run(async |session| session.put("theme", "dark")).await;
    }
    let is_down = Arc::new(AtomicBool::new(true));
    let stalls = is_down.clone();
    let store = Spy::deciding(&plain.store.inner, move |op| {
        let stalls = stalls.load(Relaxed) && op == Op::Extend(Kind::Session);
        async move { if stalls { std::future::pending().await } else { Fate::Passes } }
    });
    let app = App { store, ..plain.clone() }.beside(&[]).await;
    app.wait(LIFETIME / 2);
    for browser in &browsers {
        assert_eq!(browser.on(&app).page("/").send().await.status, 200);
    }
    assert!(!app.sessions.settle().await);

    app.wait(LIFETIME / 2 + 1);
    is_down.store(false, Relaxed);
    assert!(app.sessions.settle().await);
    assert_eq!(app.records().await, 0);
}

#[test]
fn activity_that_a_stopped_runtime_has_left_is_stored_by_another() {
    let runtime = || tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
    let stage = runtime().block_on(async {
        let stage = Stage::new().await;
        stage.plain.wait(120);
        stage.permits.add_permits(1);
        stage.browser.page("/").send().await;
        stage
    });
    runtime().block_on(async {
        stage.settle().await;
        assert_eq!(expiry(&stage.plain, &stage.browser).await, full_lifetime(&stage.plain));
    });
}

#[tokio::test]
async fn a_session_that_only_laravel_extends_stays_listed() {
    let app = App::on_a_stopped_clock(&[]).await;
    let browser = app.browser();
    browser.form("/").run(async |session| session.login(7).await).await;
    let id = browser.id(HOST).unwrap();
    for _ in 0..10 {
        app.wait(LIFETIME / 2);
        let key = Key::new(Kind::Session, id.as_str());
        assert!(app.store.inner.extend(key, full_lifetime(&app)).await.unwrap());
        browser.poll("/").send().await;
    }
    assert_eq!(app.sessions.devices(7).revoke_all().await.unwrap(), 1);
}
