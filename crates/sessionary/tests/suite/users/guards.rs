//! Remember-me for several guards on one device.

use std::time::Duration;

use sessionary::{EventKind, Login, testing::TestClient};
use sessionary_testkit::Backend;

use super::{DAY, REMEMBER, who, with_only, world};
use crate::harness::World;

async fn as_both(world: &World) -> TestClient {
    let browser = world.remembered(7).await;
    browser.post("/do/login?guard=admin&user=1&remember").await.assert_status(200);
    browser
}

async fn both(browser: &TestClient) -> [String; 2] {
    [who(browser).await, browser.get("/do/user?guard=admin").await.text()]
}

#[tokio::test]
async fn each_guard_is_recalled_and_listed() {
    let world = world(Backend::Memory, &[]).await;
    let browser = as_both(&world).await;
    world.wait_minutes(DAY);
    world.take_events();
    let twin = with_only(&browser, REMEMBER);
    assert_eq!([both(&browser).await, both(&twin).await], [["7", "1"], ["7", "1"]]);
    assert_eq!(world.take_event_kinds(), [EventKind::Recall, EventKind::Recall]);
    assert_eq!(world.id_of(&browser), world.id_of(&twin));

    world.sessions.devices(7).revoke_all().await.unwrap();
    assert_eq!([both(&browser).await, both(&twin).await], [["", "1"], ["", "1"]]);
}

#[tokio::test]
async fn one_guards_logout_or_new_login_leaves_the_others_token() {
    for (request, after) in [
        ("/do/logout", ["", "1"]),
        ("/do/logout?guard=admin", ["7", ""]),
        ("/do/login?user=7", ["", "1"]),
        ("/do/login?user=8&remember", ["8", "1"]),
        ("/do/login?guard=admin&user=2", ["7", ""]),
    ] {
        let world = world(Backend::Memory, &[]).await;
        let browser = as_both(&world).await;
        browser.post(request).await.assert_status(200);
        world.wait_minutes(DAY);
        assert_eq!(both(&browser).await, after, "after {request}");
    }
}

#[tokio::test]
async fn a_guard_is_remembered_for_its_own_span_even_after_a_change_of_password() {
    let world = world(Backend::Memory, &[]).await;
    let browser = world.remembered(7).await;
    let login = Login::new(1).remember_for(Duration::from_secs(2 * DAY * 60));
    browser.in_session(async |session| session.guard("admin").login(login).await).await;
    browser.in_session(async |session| session.guard("admin").password_changed("new").await).await;
    world.wait_minutes(DAY);
    assert_eq!(both(&browser).await, ["7", "1"]);
    world.wait_minutes(DAY + 1);
    assert_eq!(both(&browser).await, ["7", ""]);
}
