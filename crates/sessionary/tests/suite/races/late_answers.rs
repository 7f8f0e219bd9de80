//! A request that was already on its way when its id ended.

use std::time::Duration;

use serde_json::Value;
use sessionary::{
    Refusal, Route, Sessions,
    store::{Key, Kind, Store, Write},
};
use sessionary_testkit::Backend;

use super::{on_every_store, schedule::Stage};
use crate::harness::{App, COOKIE, Op, guest, member, read, two_apps, user};

/// After this long, an answer is due to renew the cookie.
const A_WHILE: Duration = Duration::from_secs(120);

on_every_store!(a_slow_write_does_not_undo_a_logout, a_slow_poll_does_not_undo_a_login);

async fn a_slow_write_does_not_undo_a_logout(backend: Backend) {
    let (_store, one, other) = two_apps(backend, |builder| builder).await;
    let browser = member(&one, 7).await;
    one.clock().advance(A_WHILE);
    let copy = browser.copy();
    let quiet = browser.post("/").pause(&one, async |session| {
        session.put("cart", "jam")?;
        Ok(session.id())
    });
    let saving = browser.post("/").pause(&one, async |session| {
        session.put("cart", "jam")?;
        session.save().await
    });
    let (quiet, saving) = (quiet.await, saving.await);
    let logout = browser.post("/").serve(&other, async |session| session.logout().await);
    logout.await.ok();

    let answer = quiet.finish().await;
    assert_eq!(answer.cookies().len(), 0);
    saving.finish().await.failure(419);
    let id = serde_json::from_value(answer.ok()).unwrap();
    assert_eq!(one.inspect(id).await.unwrap().unwrap_err(), Refusal::Retired);
    assert_eq!(user(&copy, &other).await, Value::Null);
    assert!(other.devices(7).list().await.unwrap().is_empty());
    if backend != Backend::Memory {
        let store = sessionary::store::open(one.config()).await.unwrap();
        let record = store.load(&[Key::new(Kind::Session, id.as_str())]).await;
        assert!(record.unwrap()[0].is_none());
    }
}

async fn a_slow_poll_does_not_undo_a_login(backend: Backend) {
    let (_store, one, other) = two_apps(backend, |builder| builder).await;
    let browser = guest(&one).await;
    one.clock().advance(A_WHILE);
    other.clock().advance(A_WHILE);
    let reading = browser.poll("/").pause(&one, async |session| Ok(session.token()));
    let writing = browser.poll("/").pause(&other, async |session| session.increment("polls"));
    let (reading, writing) = (reading.await, writing.await);
    let arrived_late = browser.poll("/").serve(&one, async |session| session.increment("polls"));
    let put = browser.post("/").serve(&one, async |session| session.put("cart", "jam"));
    let login = browser.post("/").serve(&other, async |session| session.login(7).await);
    login.await.ok();
    one.clock().advance(Duration::from_secs(1));

    let answers = [reading.finish().await, writing.finish().await, arrived_late.await];
    // A write that cannot be kept is not answered as done.
    for (answer, status) in answers.into_iter().zip([200, 419, 419]) {
        assert_eq!((answer.status, answer.cookies().len()), (status, 0));
    }
    put.await.failure(419);
    assert_eq!(user(&browser, &one).await, 7);
    assert_eq!(read(&browser, &one, "cart").await, "tea");
}

#[tokio::test]
async fn a_quick_poll_that_refreshes_the_old_cookie_does_not_undo_a_login() {
    let app = App::on_a_stopped_clock(&[]).await;
    let browser = guest(&app.sessions).await;
    app.wait(A_WHILE.as_secs());
    let poll = browser.poll("/").pause(&app.sessions, async |session| Ok(session.token())).await;
    browser.post("/").serve(&app.sessions, async |session| session.login(7).await).await.ok();

    assert!(poll.finish().await.cookie(COOKIE).is_some());
    assert_eq!(user(&browser, &app.sessions).await, 7);
    assert_eq!(read(&browser, &app.sessions, "cart").await, "tea");
}

#[tokio::test]
async fn a_login_between_the_two_reads_of_a_load_is_not_taken_for_an_expiry() {
    let stage = Stage::new().await;
    let browser = guest(&stage.plain).await;
    let stop = stage.stop_at(Op::Load(Kind::Session));
    let slow = browser.poll("/").serve(&stage.tapped, async |session| session.increment("polls"));
    let (slow, stop) = (tokio::spawn(slow), stop.await);
    let login = browser.post("/").serve(&stage.plain, async |session| session.login(7).await);
    login.await.ok();
    drop(stop);
    assert_eq!(slow.await.unwrap().cookies().len(), 0);
}

#[tokio::test]
async fn the_cookie_is_not_renewed_while_its_id_is_being_replaced() {
    let stage = Stage::new().await;
    let browser = guest(&stage.plain).await;
    stage.plain.clock().advance(A_WHILE);
    let slow = browser.poll("/").pause(&stage.plain, async |session| session.increment("polls"));
    let (slow, stop) = (slow.await, stage.stop_at(Op::Delete(Kind::Session)));
    let login = browser.post("/").serve(&stage.tapped, async |session| session.login(7).await);
    let (login, stop) = (tokio::spawn(login), stop.await);
    stage.plain.clock().advance(Duration::from_secs(1));
    assert_eq!(slow.finish().await.cookies().len(), 0);
    drop(stop);
    login.await.unwrap().ok();
    assert_eq!(read(&browser, &stage.plain, "polls").await, 1);
}

#[tokio::test]
async fn a_guests_slow_logout_does_not_undo_a_login() {
    let stage = Stage::new().await;
    let (app, browser) = (&stage.plain, guest(&stage.plain).await);
    let slow = browser.post("/").pause(app, async |session| session.invalidate().await);
    let slow = slow.await;
    let login = browser.post("/").serve(app, async |session| session.login(7).await);
    login.await.ok();
    slow.finish().await.failure(419);
    assert_eq!(user(&browser, app).await, 7);
}

#[tokio::test]
async fn a_record_that_a_slow_laravel_request_restored_does_not_outlast_its_mark() {
    let stage = Stage::new().await;
    let (app, browser) = (&stage.plain, member(&stage.plain, 7).await);
    let id = browser.page("/").serve(app, async |session| Ok(session.id()));
    let id = id.await.ok();
    let key = Key::new(Kind::Session, id.as_str().unwrap());
    let record = stage.store.load(&[key]).await.unwrap().remove(0).unwrap();
    let logout = browser.copy().post("/").serve(app, async |session| session.logout().await);
    logout.await.ok();

    let (clock, lifetime) = (app.clock(), app.config().lifetime);
    clock.advance(A_WHILE);
    let restored = Write::new(&record.value, clock.now() + lifetime);
    assert!(stage.store.swap(key, None, Some(restored)).await.unwrap());
    clock.advance(lifetime - A_WHILE / 2);
    assert_eq!(user(&browser, app).await, Value::Null);
}

#[tokio::test]
async fn a_slow_passive_write_does_not_take_back_later_activity() {
    let passive = |builder: sessionary::Builder| builder.route("/passive", Route::new().passive());
    let (_store, app, _) = two_apps(Backend::Sqlite, passive).await;
    let browser = member(&app, 7).await;
    let guest = guest(&app).await;
    let idle = |app: &Sessions| app.clock().advance(Duration::from_secs(100 * 60));
    idle(&app);
    let slow = guest.poll("/passive");
    let slow = slow.pause(&app, async |session| session.increment("polls")).await;
    assert_eq!(read(&guest, &app, "cart").await, "tea");
    slow.finish().await.ok();
    idle(&app);
    assert_eq!(read(&guest, &app, "polls").await, 1);
    assert_eq!(user(&browser, &app).await, Value::Null);
}
