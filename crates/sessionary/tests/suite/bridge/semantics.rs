//! A tower session does what it does on its own stores, and gains Sessionary's promises.

use proptest::{collection::vec, prelude::*, sample::select};
use serde_json::{Value as Json, json};
use time::{Duration, OffsetDateTime};
use tower_sessions::{Expiry, MemoryStore, SessionManagerLayer};

use super::Played;
use crate::harness::{App, COOKIE, Outcome};

const KEYS: [&str; 7] = ["a", "a.b", "7", "_token", "errors", "login_attempts", "_tower_sessions"];

#[derive(Clone, Debug)]
enum Step {
    Insert(&'static str, Json),
    Remove(&'static str),
    ReadAll,
    Clear,
    Flush,
    Delete,
    CycleId,
    Save,
    Load,
}

fn step() -> impl Strategy<Value = Step> {
    use Step::*;
    let values = vec![json!({}), json!(null), json!(1.0), json!({ "0": [u64::MAX] }), json!("é")];
    prop_oneof![
        4 => (select(&KEYS[..]), select(values)).prop_map(|(key, value)| Insert(key, value)),
        1 => select(&KEYS[..]).prop_map(Remove),
        5 => select(vec![ReadAll, ReadAll, Clear, Flush, Delete, CycleId, Save, Save, Load]),
    ]
}

/// All that the handlers read.
async fn play(played: Played, requests: &[Vec<Step>]) -> Vec<Option<Json>> {
    let (browser, mut seen) = (played.app.browser(), Vec::new());
    for steps in requests.iter().chain([&vec![Step::ReadAll]]) {
        let handler = played.run(&browser, async |session| {
            for step in steps {
                match step {
                    Step::Insert(key, value) => session.insert(key, value).await?,
                    Step::Remove(key) => seen.push(session.remove_value(key).await?),
                    Step::ReadAll => {
                        for key in KEYS {
                            seen.push(session.get_value(key).await?);
                        }
                    }
                    Step::Clear => session.clear().await,
                    Step::Flush => session.flush().await?,
                    Step::Delete => session.delete().await?,
                    Step::CycleId => session.cycle_id().await?,
                    Step::Save => session.save().await?,
                    Step::Load => session.load().await?,
                }
            }
            Ok(())
        });
        handler.await;
    }
    seen
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 300, rng_seed: prop::test_runner::RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn handlers_read_what_they_would_on_tower_sessions(requests in vec(vec(step(), 0..5), 1..5), serialization in "php|json") {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_time().build().unwrap();
        let (ours, theirs) = runtime.block_on(async {
            let (app, stock) = (App::new(&[]).await, SessionManagerLayer::new(MemoryStore::default()));
            let stock = Played::under(&app, |routes| routes.layer(stock).layer(app.sessions.layer()));
            let ours = Played::bridged(&[("SESSION_SERIALIZATION", &serialization)]).await;
            (play(ours, &requests).await, play(stock, &requests).await)
        });
        prop_assert_eq!(ours, theirs);
    }
}

#[tokio::test]
async fn parallel_requests_keep_each_others_keys_and_share_them_with_ours() -> Outcome {
    let played = Played::bridged(&[]).await;
    let browser = played.app.browser();
    played.run(&browser, async |session| session.insert("gone", 0).await).await;
    let mut requests = Vec::new();
    for number in 0..20 {
        let (session, request) = played.open(browser.form("/")).await;
        session.insert(&format!("key.{number}"), number).await?;
        request.increment("count")?;
        requests.push(request);
    }
    played.run(&browser, async |session| session.remove_value("gone").await).await;
    for request in requests {
        assert_eq!(request.finish().await.status, 200);
    }
    for number in 0..20 {
        assert_eq!(browser.page("/").read(&format!("key.{number}")).await, number);
    }
    assert_eq!(played.read(&browser, "count").await, Some(json!(20)));
    assert_eq!(played.read(&browser, "gone").await, None);
    Ok(())
}

#[tokio::test]
async fn a_slow_request_does_not_undo_a_flush() -> Outcome {
    let played = Played::bridged(&[]).await;
    let browser = played.app.browser();
    played.run(&browser, async |session| session.insert("secret", 1).await).await;
    let (thief, (slow, request)) = (browser.copy(), played.open(browser.form("/")).await);
    slow.insert("late", 1).await?;
    played.run(&browser, async |session| session.flush().await).await;
    request.finish().await;
    played.app.wait(60);
    assert_eq!((played.read(&thief, "secret").await, played.app.records().await), (None, 0));
    Ok(())
}

#[tokio::test]
async fn the_id_is_steady_until_it_is_cycled() -> Outcome {
    let played = Played::bridged(&[]).await;
    let browser = played.app.browser();
    let id = async || played.run(&browser, async |session| Ok(session.id())).await;
    assert_eq!(id().await, None);
    let first = played.run(&browser, async |it| it.save().await.map(|()| it.id())).await;
    assert!(first.is_some() && id().await == first);

    played.run(&browser, async |session| session.insert("kept", 1).await).await;
    let before = browser.copy();
    played.run(&browser, async |session| session.cycle_id().await).await;
    played.app.wait(60);
    assert!(id().await.is_some_and(|id| Some(id) != first));
    assert_eq!(played.read(&browser, "kept").await, Some(json!(1)));
    assert_eq!(played.read(&before, "kept").await, None);
    Ok(())
}

#[tokio::test]
async fn a_save_shows_at_once_and_a_load_shows_what_others_saved() -> Outcome {
    let played = Played::bridged(&[]).await;
    let browser = played.app.browser();
    played.run(&browser, async |session| session.insert("status", "idle").await).await;
    let (export, request) = played.open(browser.form("/")).await;
    export.insert("status", "running").await?;
    export.save().await?;
    assert_eq!(played.read(&browser, "status").await, Some(json!("running")));
    played.run(&browser, async |session| session.insert("status", "cancelled").await).await;
    request.finish().await;

    export.load().await?;
    assert_eq!(export.get_value("status").await?, Some(json!("cancelled")));
    Ok(())
}

#[tokio::test]
async fn the_store_is_called_only_on_use_and_once_for_a_write() {
    let played = Played::bridged(&[]).await;
    let browser = played.app.browser();
    played.run(&browser, async |session| session.insert("a", 1).await).await;
    played.app.store.take_counts();
    assert_eq!(browser.page("/plain").send().await.status, 200);
    assert_eq!(played.app.store.take_counts(), (0, 0));
    played.run(&browser, async |session| session.insert("a", 2).await).await;
    assert_eq!(played.app.store.take_counts(), (1, 1));
}

#[tokio::test]
async fn a_session_that_cannot_be_stored_changes_in_no_key() -> Outcome {
    let played = Played::bridged(&[("SESSIONARY_MAX_PAYLOAD", "1024")]).await;
    let browser = played.app.browser();
    let (session, request) = played.open(browser.form("/")).await;
    session.insert("small", 1).await?;
    session.insert("large", "x".repeat(1024)).await?;
    assert_eq!((request.finish().await.status, played.app.records().await), (413, 0));
    Ok(())
}

#[tokio::test]
async fn an_expiry_ends_the_session_when_it_says() {
    let played = Played::bridged(&[]).await;
    let minutes = Duration::minutes(10);
    for is_idle in [true, false] {
        let now = played.app.sessions.clock().now().unix().try_into().unwrap();
        let end = OffsetDateTime::from_unix_timestamp(now).unwrap() + minutes;
        let expiry = if is_idle { Expiry::OnInactivity(minutes) } else { Expiry::AtDateTime(end) };
        let browser = played.app.browser();
        played.run(&browser, async |session| session.insert("a", 1).await).await;
        let (session, request) = played.open(browser.form("/")).await;
        session.set_expiry(Some(expiry));
        request.finish().await;
        let mut alive = Vec::new();
        for seconds in [400, 400, 700] {
            played.app.wait(seconds);
            alive.push(played.read(&browser, "a").await.is_some());
        }
        assert_eq!(alive, [true, is_idle, false]);
    }
}

#[tokio::test]
async fn an_expiry_decides_whether_the_cookies_outlast_the_browser() -> Outcome {
    let lasting = Expiry::OnInactivity(Duration::hours(1));
    for (by_default, expiry) in [("false", Expiry::OnSessionEnd), ("true", lasting)] {
        let played = Played::bridged(&[("SESSION_EXPIRE_ON_CLOSE", by_default)]).await;
        let browser = played.app.browser();
        played.run(&browser, async |session| session.insert("a", 1).await).await;
        let (session, request) = played.open(browser.form("/")).await;
        session.set_expiry(Some(expiry));
        let first = request.finish().await;
        played.app.wait(120);
        for reply in [first, browser.page("/").send().await] {
            assert_eq!(reply.cookie(COOKIE).unwrap().max_age().is_some(), expiry == lasting);
        }
    }
    Ok(())
}
