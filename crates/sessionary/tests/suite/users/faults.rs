//! Records that cannot be read, and a store that fails half-way.

use sessionary::store::{Key, Kind};
use sessionary_testkit::Backend;
use sha2::{Digest, Sha256};

use super::{REMEMBER, files_by_user, handle, who, with_only, world};

super::on_every_store! {
    an_unreadable_session_is_listed_and_can_be_revoked,
    a_login_a_logout_and_a_revocation_get_past_a_damaged_index,
}

async fn a_login_a_logout_and_a_revocation_get_past_a_damaged_index(backend: Backend) {
    let world = world(backend, &[]).await;
    let (leaving, phone) = (world.remembered(7).await, world.remembered(7).await);
    let name = format!("user-{}", hex::encode(&Sha256::digest("web\x007")[..16]));
    let damage = async || world.overwrite(Key::new(Kind::Mark, &name), "{", None).await;

    damage().await;
    leaving.post("/do/logout").await.assert_status(200);
    assert_eq!(who(&leaving).await, "");
    damage().await;
    let laptop = world.signed_in(7).await;
    assert_eq!(who(&phone).await, "7");

    // The index no longer has the phone, so only a scan can find it.
    assert_eq!(world.sessions.devices(7).revoke_all().await.unwrap(), 2);
    assert_eq!([who(&laptop).await, who(&phone).await], ["", ""]);
}

async fn an_unreadable_session_is_listed_and_can_be_revoked(backend: Backend) {
    let world = world(backend, &[("SESSIONARY_MAX_DEVICES", "4")]).await;
    let (good, garbled) = (world.signed_in(7).await, world.signed_in(7).await);
    let (unloadable, unseen) = (world.signed_in(7).await, world.laravel_login(1, 8).await);
    let handles = [handle(&garbled).await, handle(&unloadable).await];
    let id = world.id_of(&garbled);
    world.overwrite(Key::new(Kind::Session, id.as_str()), "a:9:{", Some("7")).await;
    world.store.spoil(world.id_of(&unloadable).as_str());
    world.store.spoil(world.id_of(&unseen).as_str());
    unloadable.get("/do/user").await.assert_status(500);

    // Neither a login nor a scan stumbles over them, or takes them off the list.
    let devices = world.sessions.devices(7);
    world.signed_in(7).await;
    devices.discover(drop).await.unwrap();
    assert_eq!(world.devices(7).await.len(), 4);
    for handle in handles {
        devices.revoke(&handle).await.unwrap();
    }
    assert_eq!([who(&garbled).await, who(&unloadable).await], ["", ""]);
    assert_eq!(devices.revoke_all().await.unwrap(), 2);
    assert_eq!(who(&good).await, "");

    if files_by_user(backend) {
        assert_eq!(world.sessions.devices(8).revoke_all().await.unwrap(), 1);
        assert_eq!(who(&unseen).await, "");
    }
}

#[cfg(feature = "redis")]
#[tokio::test]
async fn a_redis_value_in_another_form_blocks_nothing() {
    let running = Backend::Redis.dedicated();
    let config = crate::stores::config(&running, &[("SESSIONARY_STORE_TIMEOUT", "60")]);
    let sessions = sessionary::Sessions::builder(config).build().await.unwrap();
    let first = sessionary::testing::TestClient::new(&sessions, axum::Router::new());
    let second = first.another();
    second.acting_as(7).await;
    let id = first.acting_as(7).await.get("/").await.session().id();

    let port = running.var("REDIS_PORT").parse().unwrap();
    let redis = |command: &[&str]| sessionary_testkit::redis::cli(port, command);
    let key = redis(&["keys", &format!("*{}", id.as_str())]);
    redis(&["set", key.trim(), "not PHP's", "keepttl"]);
    assert_eq!(sessions.inspect(id).await.unwrap_err().name(), "unreadable");

    assert_eq!(sessions.devices(7).list().await.unwrap().len(), 2);
    assert_eq!(sessions.devices(7).revoke_all().await.unwrap(), 2);
    first.get("/").await.assert_guest();
    second.get("/").await.assert_guest();
}

#[tokio::test]
async fn an_index_in_a_later_format_is_left_alone_and_shields_no_other_user() {
    let world = world(Backend::Memory, &[]).await;
    world.signed_in(0).await;
    let (name, _) = world.marks("user-").await.remove(0);
    world.overwrite(Key::new(Kind::Mark, &name), r#"{"v":2}"#, None).await;
    let mut others = Vec::new();
    for user in 1..20 {
        others.push(world.remembered(user).await);
    }
    let error = world.sessions.revoke_everyone(drop).await.unwrap_err();
    assert_eq!(error.name(), "unreadable");
    world.browser().post("/do/login?user=0").await.assert_status(500);
    assert_eq!(world.marks(&name).await[0].1, r#"{"v":2}"#);
    for browser in others {
        assert_eq!(who(&browser).await, "");
    }
}

#[tokio::test]
async fn a_revocation_that_fails_at_any_call_can_be_repeated() {
    for calls in 0.. {
        let world = world(Backend::Memory, &[]).await;
        let browsers = [world.remembered(7).await, world.signed_in(7).await];
        let devices = world.sessions.devices(7);
        world.take_events();
        world.store.fail_after(calls);
        let outcome = devices.revoke_all().await;
        world.store.recover();
        if outcome.is_err() {
            devices.revoke_all().await.unwrap();
        }
        for browser in &browsers {
            assert_eq!(who(browser).await, "", "after {calls} calls");
        }
        assert_eq!(world.take_events().len(), 2, "after {calls} calls");
        if outcome.is_ok() {
            return assert!(calls > 5);
        }
    }
}

#[tokio::test]
async fn a_logout_that_fails_at_any_call_can_be_repeated() {
    for calls in 0.. {
        let world = world(Backend::Memory, &[]).await;
        let browser = world.remembered(7).await;
        let token = with_only(&browser, REMEMBER);
        world.store.fail_after(calls);
        let status = browser.post("/do/logout").await.status();
        world.store.recover();
        world.wait_minutes(1);
        if status != 200 {
            assert_eq!(status, 503);
            browser.post("/do/logout").await.assert_status(200);
        }
        assert_eq!([who(&browser).await, who(&token).await], ["", ""], "after {calls} calls");
        if status == 200 {
            return assert!(calls > 5);
        }
    }
}

#[tokio::test]
async fn a_login_that_fails_at_any_call_leaves_nothing_that_cannot_be_revoked() {
    for calls in 0.. {
        // A change of id waits out an outage for a multiple of this.
        let world = world(Backend::Memory, &[("SESSIONARY_STORE_TIMEOUT", "0.05")]).await;
        let browser = world.browser();
        browser.get("/do/count").await;
        world.store.fail_after(calls);
        let login = browser.post("/do/login?user=7&remember").await;
        world.store.recover();
        login.assert_session_has("count");
        world.sessions.devices(7).revoke_all().await.unwrap();
        assert_eq!(who(&browser).await, "", "after {calls} calls");
        if login.status() == 200 {
            return assert!(calls > 5);
        }
    }
}
