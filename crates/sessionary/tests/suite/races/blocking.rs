//! Routes that take the session's lock.

use std::time::Duration;

use sessionary::{Error, Result, Session, Sessions};
use sessionary_testkit::Backend;

use super::on_every_store;
use crate::harness::{
    Browser, PATIENCE, Reply, guest, read, routes::laravel::blocking_routes, two_apps,
};

on_every_store!(
    a_holder_that_outlives_its_lock_does_not_free_the_next,
    a_hang_up_or_a_panic_frees_the_lock,
    only_one_of_many_blocking_requests_pulls_a_value,
);

async fn count(session: Session) -> Result<i64> {
    session.increment("count")
}

async fn try_briefly(browser: &Browser, app: &Sessions) -> Reply {
    browser.post("/block-briefly").serve(app, count).await
}

#[track_caller]
fn assert_timed_out(answer: Reply) {
    answer.failure(503);
    assert!(matches!(answer.error, Some(Error::LockTimeout(_))), "{answer:?}");
}

async fn a_holder_that_outlives_its_lock_does_not_free_the_next(backend: Backend) {
    let (_store, one, other) = two_apps(backend, blocking_routes).await;
    let browser = guest(&one).await;
    let first = browser.post("/block").pause(&one, count).await;
    assert_timed_out(try_briefly(&browser, &other).await);
    // A route that does not block does not wait either.
    assert_eq!(read(&browser, &other, "cart").await, "tea");

    for app in [&one, &other] {
        app.clock().advance(PATIENCE + Duration::from_secs(2));
    }
    let second = browser.post("/block").pause(&other, count).await;
    first.finish().await.ok();
    assert_timed_out(try_briefly(&browser, &one).await);
    second.finish().await.ok();
    assert_eq!(try_briefly(&browser, &one).await.ok(), 3);
}

async fn a_hang_up_or_a_panic_frees_the_lock(backend: Backend) {
    let (_store, one, other) = two_apps(backend, blocking_routes).await;
    let browser = guest(&one).await;
    // A lock that is left behind outlasts this.
    let next = async || {
        let next = browser.post("/block").serve(&other, count);
        tokio::time::timeout(PATIENCE / 2, next).await.unwrap().ok()
    };
    let abandoned = browser.post("/block").pause(&one, count).await;
    abandoned.hang_up().await;
    assert_eq!(next().await, 1);

    let panicking = browser.post("/block").serve::<(), _>(&one, async |session| {
        session.put("cart", "half")?;
        std::panic::resume_unwind(Box::new("the handler panics"))
    });
    assert!(tokio::spawn(panicking).await.unwrap_err().is_panic());
    assert_eq!(next().await, 2);
    assert_eq!(read(&browser, &one, "cart").await, "tea");
}

async fn only_one_of_many_blocking_requests_pulls_a_value(backend: Backend) {
    let (_store, one, other) = two_apps(backend, blocking_routes).await;
    let browser = guest(&one).await;
    let pull = |app| {
        browser.post("/block").serve(app, async |session| {
            let cart = session.pull::<String>("cart");
            tokio::time::sleep(Duration::from_millis(10)).await;
            cart
        })
    };
    let requests = [&one, &other].into_iter().cycle().take(6).map(pull);
    let answers = tokio::task::JoinSet::from_iter(requests).join_all().await;
    assert_eq!(answers.iter().filter(|answer| answer.ok() == "tea").count(), 1);
}
