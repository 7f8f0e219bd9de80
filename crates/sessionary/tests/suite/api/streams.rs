//! A session that is still used after its response's head has gone.

use std::sync::{
    Arc,
    atomic::{AtomicUsize, Ordering::Relaxed},
};

use axum::{Router, extract::Request, routing::get};
use parking_lot::Mutex;
use sessionary::{Error, Session, SessionLoader};

use crate::harness::{App, Browser, Fate, Outcome, Spy, warnings_of};

async fn stream(browser: &Browser) -> Session {
    let request = browser.fetch("GET", "/").open().await;
    let session = Session::clone(&request);
    request.finish().await;
    session
}

#[track_caller]
fn assert_too_late<T: std::fmt::Debug>(outcome: sessionary::Result<T>) {
    assert!(matches!(outcome, Err(Error::HeadSent)), "{outcome:?}");
}

#[tokio::test]
async fn a_session_cannot_start() {
    let app = App::new(&[]).await;
    let session = stream(&app.browser()).await;
    assert_too_late(session.put("a", 1));
    assert_too_late(session.increment("a"));
    assert_too_late(session.login(7).await);
    assert_eq!(warnings_of(|| drop(session.token())), 1);
    assert_too_late(session.save().await);
    assert_eq!(app.records().await, 0);
}

#[tokio::test]
async fn nor_can_one_that_is_first_loaded_then() -> Outcome {
    let (app, kept) = (App::new(&[]).await, Arc::new(Mutex::new(None)));
    let slot = kept.clone();
    let keep = move |request: Request| {
        *slot.lock() = SessionLoader::of(request.extensions()).ok().cloned();
        async {}
    };
    let router = Router::new().route("/", get(keep)).layer(app.sessions.layer());
    app.serving(router).browser().page("/").send().await;
    let loader = kept.lock().take().unwrap();
    assert_too_late(loader.load().await?.put("a", 1));
    Ok(())
}

#[tokio::test]
async fn its_id_cannot_change_and_the_browser_keeps_it() -> Outcome {
    let browser = App::new(&[]).await.browser();
    browser.form("/").run(async |session| session.login(7).await).await;
    let session = stream(&browser).await;
    assert_too_late(session.regenerate().await);
    assert_too_late(session.migrate().await);
    assert_too_late(session.login(8).await);
    assert_too_late(session.auth().password_changed("new").await);
    assert_eq!(browser.page("/").user().await.as_deref(), Some("7"));

    session.logout().await?;
    assert_eq!(browser.page("/").user().await, None);
    Ok(())
}

#[tokio::test]
async fn a_change_is_saved_or_warned_of() -> Outcome {
    let browser = App::new(&[]).await.browser();
    browser.form("/").run(async |session| session.put("a", 0)).await;
    let (saved, unsaved) = (stream(&browser).await, stream(&browser).await);
    saved.put("a", 1)?;
    saved.save().await?;
    unsaved.put("a", 2)?;
    assert_eq!((warnings_of(|| drop(saved)), warnings_of(|| drop(unsaved))), (0, 1));
    assert_eq!(browser.page("/").read("a").await, 1);
    Ok(())
}

#[tokio::test]
async fn a_reload_shows_what_others_stored_and_keeps_unsaved_changes() -> Outcome {
    let browser = App::new(&[]).await.browser();
    browser.form("/").run(async |session| session.increment("count")).await;
    let session = stream(&browser).await;
    session.increment("count")?;
    browser.form("/").run(async |session| session.increment_by("count", 10)).await;
    session.reload().await?;
    assert_eq!(session.get("count")?, Some(12));
    session.save().await?;
    assert_eq!(browser.page("/").read("count").await, 12);

    browser.form("/").run(async |session| session.invalidate().await).await;
    assert!(matches!(session.reload().await, Err(Error::Ended)));
    Ok(())
}

#[tokio::test]
async fn a_task_that_saves_in_a_loop_does_not_hold_up_a_logout() {
    let plain = App::new(&[]).await;
    let store = Spy::deciding(&plain.store.inner, async |_| {
        tokio::task::yield_now().await;
        Fate::Passes
    });
    let browser = App { store, ..plain }.beside(&[]).await.browser();
    browser.form("/").run(async |session| session.login(7).await).await;

    let open = browser.form("/").open().await;
    let (session, saves) = (Session::clone(&open), Arc::new(AtomicUsize::new(0)));
    let count = saves.clone();
    let saving = tokio::spawn(async move {
        while count.fetch_add(1, Relaxed) < 1000 {
            session.increment("rows").unwrap();
            session.save().await.unwrap();
        }
    });
    tokio::task::yield_now().await;
    open.logout().await.unwrap();
    assert!((1..100).contains(&saves.load(Relaxed)), "{saves:?}");
    saving.abort();
}
