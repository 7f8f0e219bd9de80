//! What the app is told, and what it is asked.

use std::sync::{
    Arc,
    atomic::{AtomicU8, Ordering::SeqCst},
};

use sessionary::{Builder, Error, EventKind::*};
use sessionary_testkit::Backend;

use super::{DAY, Framework, REMEMBER, World, handle, who, with_only, world};

super::on_every_store! {
    each_step_of_a_login_is_announced_once,
    the_app_decides_who_may_be_recalled,
}

async fn each_step_of_a_login_is_announced_once(backend: Backend) {
    let world = world(backend, &[("SESSIONARY_MAX_DEVICES", "1")]).await;
    let browser = world.browser();
    browser.get("/do/count").await;
    browser.post("/do/regenerate").await;
    let [of_guest] = &world.take_events()[..] else {
        panic!("not one event");
    };
    assert_eq!((of_guest.kind, &of_guest.user), (IdChange, &None));

    browser.post("/do/login?user=7&remember").await;
    let device = handle(&browser).await;
    world.wait_minutes(DAY);
    who(&browser).await;
    browser.post("/do/regenerate").await;
    browser.post("/do/logout").await;
    let events = world.take_events();
    let kinds: Vec<_> = events.iter().map(|event| event.kind).collect();
    assert_eq!(kinds, [IdChange, Login, Recall, IdChange, Logout]);
    for event in events {
        assert_eq!(event.guard.as_deref(), Some("web"));
        assert_eq!(event.user, Some(7.into()));
        assert_eq!(event.device.as_ref(), Some(&device));
    }

    world.signed_in(7).await;
    let second = world.signed_in(7).await;
    assert_eq!(world.take_event_kinds(), [Login, Revocation, Login]);
    second.post("/do/login?user=8").await;
    assert_eq!(world.take_event_kinds(), [Logout, IdChange, Login]);
}

async fn the_app_decides_who_may_be_recalled(backend: Backend) {
    const YES: u8 = 0;
    const NO: u8 = 1;
    const BROKEN: u8 = 2;
    let answer = Arc::new(AtomicU8::new(YES));
    let asked = answer.clone();
    let ask = |builder: Builder| {
        builder.may_recall(move |guard, user| {
            assert_eq!((&*guard, user), ("web", 7.into()));
            std::future::ready(match asked.load(SeqCst) {
                BROKEN => Err(Error::hook("the users table is locked")),
                answer => Ok(answer == YES),
            })
        })
    };
    let world = World::build(Framework::Axum, backend, &[], ask).await;
    let browser = world.remembered(7).await;
    let token = with_only(&browser, REMEMBER);

    world.wait_minutes(DAY);
    answer.store(BROKEN, SeqCst);
    browser.get("/do/user").await.assert_status(500);
    answer.store(YES, SeqCst);
    assert_eq!(who(&browser).await, "7");

    world.wait_minutes(DAY);
    answer.store(NO, SeqCst);
    assert_eq!(who(&browser).await, "");
    answer.store(YES, SeqCst);
    assert_eq!(who(&token).await, "");
    assert_eq!(world.devices(7).await, []);
}

#[tokio::test]
async fn a_login_hook_writes_to_the_session_after_a_login_and_a_recall() {
    let restore = |builder: Builder| {
        builder.on_login(async |guard, user| match user.as_i64() {
            Some(13) => Err(Error::hook("no settings")),
            _ => guard.session().push("restored", format!("{} {user}", guard.name())),
        })
    };
    let world = World::build(Framework::Axum, Backend::Memory, &[], restore).await;
    let browser = world.remembered(7).await;
    for minutes in [0, DAY] {
        world.wait_minutes(minutes);
        let page = browser.get("/orders").await;
        page.assert_session_has_value("restored", ["web 7"]);
    }
    let failed = browser.post("/do/login?user=13").await;
    failed.assert_status(500).assert_signed_in_as(13);
}

#[tokio::test]
async fn a_recall_whose_login_hook_fails_is_tried_again() {
    let runs = Arc::new(AtomicU8::new(0));
    let restrict = |builder: Builder| {
        builder.on_login(move |guard, _| {
            std::future::ready(match runs.fetch_add(1, SeqCst) {
                1 => Err(Error::hook("no settings")),
                _ => guard.session().put("restricted", true),
            })
        })
    };
    let world = World::build(Framework::Axum, Backend::Memory, &[], restrict).await;
    let browser = world.remembered(7).await;
    world.wait_minutes(DAY);
    browser.get("/orders").await.assert_status(500);
    let page = browser.get("/orders").await;
    page.assert_signed_in_as(7).assert_session_has("restricted");
}
