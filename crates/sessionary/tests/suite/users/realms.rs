//! Tenants that share a store.

use sessionary::{Builder, testing::TestClient};
use sessionary_testkit::Backend;

use super::{DAY, who};
use crate::harness::{Framework, World};

super::on_every_store! {
    a_user_of_one_realm_is_nobody_in_another,
}

fn by_header(builder: Builder) -> Builder {
    builder.realm_of(|request| Some(request.headers.get("tenant")?.to_str().ok()?.to_owned()))
}

async fn world(backend: Backend) -> World {
    World::build(Framework::Axum, backend, &[], by_header).await
}

async fn remembered_in(world: &World, realm: &str) -> TestClient {
    let browser = world.browser().with_header("tenant", realm);
    browser.post("/do/login?user=1&remember").await.assert_status(200);
    browser
}

fn cookie_name(world: &World, realm: &str) -> String {
    world.sessions.realm(realm).config().cookie.name.clone()
}

async fn a_user_of_one_realm_is_nobody_in_another(backend: Backend) {
    let world = world(backend).await;
    let (one, two) = (remembered_in(&world, "one").await, remembered_in(&world, "two").await);
    let (phone, plain) = (remembered_in(&world, "one").await, world.remembered(1).await);
    assert_eq!(world.devices(1).await.len(), 1);

    assert_eq!(one.post("/do/revoke-others").await.text(), "1");
    assert_eq!([who(&one).await, who(&phone).await], ["1", ""]);
    assert_eq!([who(&two).await, who(&plain).await], ["1", "1"]);

    assert_eq!(world.sessions.revoke_everyone(drop).await.unwrap(), 1);
    assert_eq!(world.sessions.realm("one").revoke_everyone(drop).await.unwrap(), 1);
    world.wait_minutes(DAY);
    assert_eq!([who(&plain).await, who(&one).await, who(&two).await], ["", "", "1"]);
}

#[tokio::test]
async fn cookies_that_are_renamed_for_another_realm_give_a_guest() {
    let world = world(Backend::Memory).await;
    let (browser, name) = (remembered_in(&world, "one").await, cookie_name(&world, "one"));
    remembered_in(&world, "two").await;
    let id = world.sessions.realm("one").open_cookie(&browser.cookie(&name).unwrap()).unwrap();
    let successor = {
        let again = browser.post("/do/login?user=1&remember").await;
        let lines = again.headers().get_all("set-cookie").iter().map(|it| it.to_str().unwrap());
        let mut set = lines.filter(|line| !line.contains("Max-Age=0"));
        set.find_map(|line| line.strip_prefix(&name)?.strip_prefix("_next_")?.split_once('='))
            .map(|(tag, _)| format!("_next_{tag}"))
            .unwrap()
    };
    assert!(world.sessions.realm("two").inspect(id).await.unwrap().is_err());

    let in_two = world.browser().with_header("tenant", "two");
    for (thief, theirs) in
        [(in_two, cookie_name(&world, "two")), (world.browser(), "session".into())]
    {
        for suffix in ["", "_remember", &successor] {
            let value = browser.cookie(&format!("{name}{suffix}")).unwrap();
            thief.set_cookie(&format!("{theirs}{suffix}"), &value);
        }
        assert_eq!(who(&thief).await, "");
        thief.post("/do/logout").await;
    }
    assert_eq!(who(&browser).await, "1");
}

#[tokio::test]
async fn one_browser_is_signed_in_to_two_realms_on_one_host() {
    let world = world(Backend::Memory).await;
    let browser = world.browser();
    for (realm, user) in [("one", 1), ("two", 2)] {
        browser.post(&format!("/do/login?user={user}")).header("tenant", realm).await;
    }
    browser.post("/do/logout").header("tenant", "two").await;
    // The nested router has the layer a second time.
    assert_eq!(browser.get("/nested/do/user").header("tenant", "one").await.text(), "1");
    assert_eq!(browser.get("/do/user").header("tenant", "two").await.text(), "");
    assert_eq!(who(&browser).await, "");
}

#[tokio::test]
async fn hooks_and_events_are_told_the_realm() {
    let hooks = |builder| {
        by_header(builder)
            .may_recall_in(async |realm, _, _| Ok(realm.as_deref() != Some("closed")))
            .on_login(async |guard, _| guard.session().put("realm", guard.session().realm()))
    };
    let world = World::build(Framework::Axum, Backend::Memory, &[], hooks).await;
    let (open, closed) =
        (remembered_in(&world, "open").await, remembered_in(&world, "closed").await);
    let realms: Vec<_> = world.take_events().into_iter().filter_map(|event| event.realm).collect();
    assert_eq!(realms, ["open", "closed"]);
    world.wait_minutes(DAY);
    assert_eq!(open.get("/do/get?key=realm").await.text(), "open");
    assert_eq!(who(&closed).await, "");
}
