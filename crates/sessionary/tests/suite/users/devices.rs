//! Listing and revoking.

use sessionary::{Error, EventKind};
use sessionary_testkit::Backend;

use super::{REMEMBER, handle, who, with_only, world};

super::on_every_store! {
    devices_are_described_and_keep_their_handle,
    one_the_others_or_all_can_be_revoked,
    nobody_can_revoke_another_users_device,
    revoking_everyone_spares_guests,
    guards_share_a_session_and_end_apart,
}

const FIREFOX: &str = "Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Gecko/20100101 Firefox/140.0";

async fn devices_are_described_and_keep_their_handle(backend: Backend) {
    let world = world(backend, &[("SESSIONARY_TRUSTED_PROXIES", "127.0.0.1")]).await;
    let laptop = world.browser().with_header("user-agent", FIREFOX);
    let laptop = laptop.with_header("x-forwarded-for", "203.0.113.9");
    laptop.post("/do/login?user=7&remember").await;
    let (first_handle, first_id) = (handle(&laptop).await, world.id_of(&laptop));
    world.wait_minutes(10);
    let phone = world.signed_in(7).await;
    world.wait_minutes(10);
    laptop.post("/do/regenerate").await.assert_status(200);
    assert_ne!(world.id_of(&laptop), first_id);

    let listed = phone.in_session(async |session| session.devices()?.list().await);
    let [own, other] = &listed.await[..] else {
        panic!("not two devices");
    };
    assert!(own.current && !own.remembered && !other.current && other.remembered);
    assert_eq!(own.to_string(), "Unknown browser");
    assert_eq!(other.to_string(), "Firefox on Linux");
    assert_eq!(other.address, "203.0.113.9".parse().ok());
    assert_eq!(other.handle, first_handle);
    let minutes = other.last_seen.since(other.first_seen).as_secs() / 60;
    assert!((20..25).contains(&minutes), "{minutes}");
    let shown = serde_json::to_string(other).unwrap();
    assert!(!shown.contains(world.id_of(&laptop).as_str()));

    world.wait_minutes(121);
    let [still] = &world.devices(7).await[..] else {
        panic!("not only the remembered device");
    };
    assert_eq!(still.handle, first_handle);
}

async fn one_the_others_or_all_can_be_revoked(backend: Backend) {
    let world = world(backend, &[]).await;
    let _expired = world.signed_in(7).await;
    world.wait_minutes(100);
    let (own, second) = (world.signed_in(7).await, world.signed_in(7).await);
    let (third, stranger) = (world.remembered(7).await, world.signed_in(8).await);
    world.wait_minutes(21);
    world.take_events();

    let revoke = format!("/do/revoke?device={}", handle(&second).await);
    own.post(&revoke).await.assert_status(200);
    own.post(&revoke).await.assert_status(404);
    assert_eq!([who(&second).await, who(&third).await], ["", "7"]);

    assert_eq!(own.post("/do/revoke-others").await.text(), "1");
    assert_eq!([who(&own).await, who(&third).await], ["7", ""]);

    assert_eq!(world.sessions.devices(7).revoke_all().await.unwrap(), 1);
    assert_eq!([who(&own).await, who(&stranger).await], ["", "8"]);
    assert_eq!(world.devices(7).await, []);
    assert_eq!(world.take_event_kinds(), [EventKind::Revocation; 3]);

    own.post("/do/login?user=7").await.assert_signed_in_as(7);
}

async fn nobody_can_revoke_another_users_device(backend: Backend) {
    let world = world(backend, &[]).await;
    let (other, own) = (world.remembered(7).await, world.signed_in(8).await);
    let (theirs, id) = (handle(&other).await, world.id_of(&other));
    for device in [&theirs, id.as_str(), "", "*", "%00", &"a".repeat(5000)] {
        let response = own.post(&format!("/do/revoke?device={device}")).await;
        response.assert_status(404);
    }
    let guest = world.browser();
    let refused = guest.post(&format!("/do/revoke?device={theirs}"));
    refused.background().await.assert_status(401);
    let as_admin = world.sessions.devices(7).guard("admin");
    let refused = as_admin.revoke(&theirs).await;
    assert!(matches!(refused, Err(Error::UnknownDevice)));
    for lookalike in ["07", "7 ", "7abc", "7.0", "%", "' or ''='", "\0", "é"] {
        let devices = world.sessions.devices(lookalike);
        assert_eq!(devices.revoke_all().await.unwrap(), 0, "{lookalike:?}");
    }
    assert_eq!(who(&with_only(&other, "session")).await, "7");

    // Whoever signs in next on a browser gets its handle, and still only their own device.
    let shared = world.signed_in(9).await;
    let inherited = handle(&shared).await;
    shared.post("/do/login?user=10").await;
    assert!(world.sessions.devices(9).revoke(&inherited).await.is_err());
    assert_eq!(who(&shared).await, "10");
}

async fn revoking_everyone_spares_guests(backend: Backend) {
    let world = world(backend, &[]).await;
    let dormant = world.remembered(1).await;
    world.wait_minutes(200);
    let admin = world.log_in("user=1&guard=admin").await;
    let (active, guest) = (world.remembered(2).await, world.browser());
    let token = with_only(&active, REMEMBER);
    guest.get("/do/count").await;

    let mut progress = Vec::new();
    let ended = world.sessions.revoke_everyone(|done| progress.push(done));
    assert_eq!(ended.await.unwrap(), 3);
    assert!(progress.is_sorted() && progress.last() >= Some(&6));
    for browser in [&dormant, &active, &token] {
        assert_eq!(who(browser).await, "");
    }
    assert_eq!(admin.get("/do/user?guard=admin").await.text(), "");
    assert_eq!(guest.get("/do/count").await.text(), "2");
}

async fn guards_share_a_session_and_end_apart(backend: Backend) {
    let world = world(backend, &[]).await;
    let browser = world.remembered(7).await;
    let admins = world.sessions.devices(1).guard("admin");
    browser.get("/do/count").await;
    browser.post("/do/login?guard=admin&user=1").await;
    assert_eq!(admins.list().await.unwrap().len(), 1);
    assert_eq!(world.devices(1).await, []);

    let as_both = with_only(&browser, "session");
    let out = browser.post("/do/logout?guard=admin").await;
    out.assert_signed_in_as(7).assert_session_has("count");
    assert_eq!(admins.list().await.unwrap(), []);
    assert_eq!(as_both.get("/do/user?guard=admin").await.text(), "");
    assert!(world.devices(7).await[0].remembered);

    // The session goes with the administrator's device, and the other guard's token makes a new one.
    browser.post("/do/login?guard=admin&user=1").await;
    assert_eq!(admins.revoke_all().await.unwrap(), 1);
    let page = browser.get("/do/user?guard=admin").await;
    assert_eq!(page.assert_signed_in_as(7).text(), "");

    browser.post("/do/login?guard=admin&user=1").await;
    browser.post("/do/logout").await.assert_guest();
    assert_eq!(browser.get("/do/user?guard=admin").await.text(), "1");
    assert_eq!(world.devices(7).await, []);
}

#[tokio::test]
async fn a_flush_is_a_logout() {
    let world = world(Backend::Memory, &[]).await;
    let browser = world.remembered(7).await;
    browser.post("/do/regenerate").await;
    let copies = ["session", REMEMBER].map(|cookie| with_only(&browser, cookie));
    let flush = browser.in_session(async |session| {
        session.flush();
        Ok(())
    });
    flush.await;
    world.wait_minutes(1);
    for browser in copies.iter().chain([&browser]) {
        assert_eq!(who(browser).await, "");
    }
    assert_eq!(world.devices(7).await, []);
}

#[tokio::test]
async fn the_cookie_driver_signs_in_but_has_no_devices() {
    let mut config = sessionary::testing::config();
    config.store.driver = "cookie".into();
    let sessions = sessionary::Sessions::builder(config).build().await.unwrap();
    let browser = sessionary::testing::TestClient::new(&sessions, axum::Router::new());
    let attempts = browser.in_session(async |session| {
        let remembered = session.login(sessionary::Login::new(7).remember(true)).await;
        assert_eq!(session.user(), None);
        session.login(7).await?;
        Ok([remembered.err(), session.devices()?.list().await.err()])
    });
    for error in attempts.await {
        assert!(error.unwrap().to_string().contains("SESSION_DRIVER"));
    }
    browser.get("/").await.assert_signed_in_as(7);
}
