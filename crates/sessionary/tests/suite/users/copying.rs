//! Changing store: a copy, a switch, and a second copy.

use std::time::Duration;

use sessionary::{
    CopyReport, Error, SessionId,
    store::{Key, Kind, Store},
    testing::TestClient,
};
use sessionary_testkit::Backend;

use super::{DAY, REMEMBER, World, handle, who, with_only, world};

super::on_every_store! {
    sessions_devices_and_tokens_survive_a_copy_there_and_back,
}

async fn two_worlds() -> (World, World) {
    (world(Backend::Memory, &[]).await, world(Backend::Memory, &[]).await)
}

async fn copy(old: &World, new: &World) -> CopyReport {
    new.sessions.copy_from(&old.sessions, drop).await.unwrap()
}

/// The same browser, once its requests go to `world`.
fn moved(browser: &TestClient, world: &World) -> TestClient {
    let moved = world.browser();
    for name in ["session", REMEMBER] {
        browser.cookie(name).inspect(|value| moved.set_cookie(name, value));
    }
    moved
}

async fn cart(browser: &TestClient) -> String {
    browser.get("/do/get?key=cart").await.assert_status(200).text()
}

async fn fill_cart(browser: &TestClient, item: &str) {
    browser.post(&format!("/do/put?key=cart&value={item}")).await.assert_status(200);
}

impl World {
    /// Stores a login as an unmodified Laravel app would, and gives a browser its cookie.
    async fn foreign_login(&self, user: u32) -> (TestClient, SessionId) {
        let browser = self.browser();
        fill_cart(&browser, "tea").await;
        let (id, key) = (self.id_of(&browser), sessionary::wire::names::login_key("web"));
        let payload = format!("a:1:{{s:50:\"{key}\";i:{user};}}");
        self.overwrite(Key::new(Kind::Session, id.as_str()), &payload, None).await;
        (browser, id)
    }

    /// Ends a session as that app would: with no mark.
    async fn delete(&self, id: SessionId) {
        let key = Key::new(Kind::Session, id.as_str());
        let record = self.store.inner.load(&[key]).await.unwrap().remove(0);
        assert!(self.store.inner.swap(key, record.as_ref(), None).await.unwrap());
    }

    async fn is_live(&self, id: SessionId) -> bool {
        self.sessions.inspect(id).await.unwrap().is_ok()
    }

    async fn expiry(&self, id: SessionId) -> u64 {
        self.sessions.inspect(id).await.unwrap().unwrap().expires_at.unix()
    }
}

async fn sessions_devices_and_tokens_survive_a_copy_there_and_back(backend: Backend) {
    let (first, last) = two_worlds().await;
    let between = world(backend, &[("SESSION_ENCRYPT", "true")]).await;
    let (guest, member, left) =
        (first.browser(), first.remembered(7).await, first.signed_in(8).await);
    fill_cart(&guest, "tea").await;
    let (id, ended) = (first.id_of(&guest), first.id_of(&left));
    left.post("/do/logout").await.assert_guest();
    let soon = first.sessions.clock().now() + Duration::from_secs(1000);
    first.store.extend(Key::new(Kind::Session, id.as_str()), soon).await.unwrap();

    for (old, new) in [(&first, &between), (&between, &last)] {
        let report = copy(old, new).await;
        assert_eq!((report.devices, report.unreadable), (1, 0), "{report:?}");
        assert!(new.expiry(id).await.abs_diff(soon.unix()) < 60);
        assert_eq!(new.sessions.inspect(ended).await.unwrap().unwrap_err().name(), "retired");
        assert_eq!(new.devices(7).await[0].handle, first.devices(7).await[0].handle);
        let again = copy(old, new).await;
        assert_eq!((again.sessions, again.devices, again.ended), (0, 0, 0));
        assert_eq!(again.skipped, report.sessions);
    }
    let member = moved(&member, &last);
    assert_eq!([cart(&moved(&guest, &last)).await, who(&member).await], ["tea", "7"]);
    assert_eq!(who(&with_only(&member, REMEMBER)).await, "7");
    assert_eq!(between.sessions.devices(7).revoke_all().await.unwrap(), 1);
}

#[tokio::test]
async fn a_second_run_adds_new_logins_and_overwrites_nothing() {
    let (old, new) = two_worlds().await;
    let laptop = old.signed_in(7).await;
    old.signed_in(7).await.post("/do/logout").await.assert_guest();
    copy(&old, &new).await;
    fill_cart(&laptop, "old").await;
    let (laptop, phone) = (moved(&laptop, &new), old.remembered(7).await);
    fill_cart(&laptop, "new").await;
    let tablet = new.signed_in(7).await;

    let report = copy(&old, &new).await;
    assert_eq!((report.sessions, report.devices, report.ended), (1, 1, 0));
    let phone = moved(&phone, &new);
    assert_eq!([cart(&laptop).await, who(&phone).await, who(&tablet).await], ["new", "7", "7"]);
    assert_eq!(new.sessions.devices(7).revoke_all().await.unwrap(), 3);
    assert_eq!(who(&phone).await, "");
}

#[tokio::test]
async fn a_logout_in_the_old_store_ends_the_device_under_whatever_id_it_has_now() {
    for (query, changes_id) in [("", false), ("", true), ("&remember", false), ("&remember", true)]
    {
        let (old, new) = two_worlds().await;
        let (browser, other) =
            (old.log_in(&format!("user=7{query}")).await, old.remembered(7).await);
        copy(&old, &new).await;
        let stolen = moved(&browser, &new);
        if changes_id {
            stolen.post("/do/regenerate").await.assert_status(200);
        }
        browser.post("/do/logout").await.assert_guest();

        assert_eq!(copy(&old, &new).await.ended, 1, "{query} {changes_id}");
        assert_eq!([who(&stolen).await, who(&moved(&other, &new)).await], ["", "7"]);
        assert_eq!(new.devices(7).await.len(), 1);
    }
}

#[tokio::test]
async fn a_revocation_in_the_old_store_reaches_a_device_that_was_only_remembered() {
    let (old, new) = two_worlds().await;
    let (browser, other) = (old.remembered(7).await, old.remembered(8).await);
    old.wait_minutes(DAY);
    new.wait_minutes(DAY);
    assert_eq!(copy(&old, &new).await.devices, 2);
    old.sessions.devices(7).revoke_all().await.unwrap();

    assert_eq!(copy(&old, &new).await.ended, 1);
    assert_eq!([who(&moved(&browser, &new)).await, who(&moved(&other, &new)).await], ["", "8"]);
}

#[tokio::test]
async fn what_has_ended_in_the_new_store_does_not_come_back() {
    let (old, new) = two_worlds().await;
    let (left, revoked, stays) =
        (old.remembered(7).await, old.remembered(8).await, old.remembered(7).await);
    copy(&old, &new).await;
    moved(&left, &new).post("/do/logout").await.assert_guest();
    new.sessions.devices(8).revoke(&handle(&revoked).await).await.unwrap();
    // A server that has yet to switch goes on with one of them.
    revoked.post("/do/regenerate").await.assert_status(200);

    for days in [0, 30] {
        old.wait_minutes(days * DAY);
        new.wait_minutes(days * DAY);
        let report = copy(&old, &new).await;
        assert_eq!((report.sessions, report.devices), (0, 0));
        for (browser, user) in [(&left, ""), (&revoked, ""), (&stays, "7")] {
            assert_eq!(who(&moved(browser, &new)).await, user);
        }
    }
}

#[tokio::test]
async fn a_revocation_in_the_new_store_covers_the_logins_that_it_has_yet_to_hear_of() {
    for everyone in [false, true] {
        let (old, new) = two_worlds().await;
        old.signed_in(7).await.post("/do/logout").await.assert_guest();
        copy(&old, &new).await;
        let (ours, (laravels, _)) = (old.remembered(7).await, old.foreign_login(7).await);
        match everyone {
            true => new.sessions.revoke_everyone(drop).await.unwrap(),
            false => new.sessions.devices(7).revoke_all().await.unwrap(),
        };

        copy(&old, &new).await;
        assert_eq!([who(&moved(&ours, &new)).await, who(&moved(&laravels, &new)).await], ["", ""]);
    }
}

#[tokio::test]
async fn laravels_own_logouts_hold_in_both_directions() {
    let (old, new) = two_worlds().await;
    let mut ids = Vec::new();
    for user in 0..4 {
        ids.push(old.foreign_login(user).await.1);
    }
    assert_eq!(copy(&old, &new).await.sessions, 4);
    old.delete(ids[0]).await;
    old.overwrite(Key::new(Kind::Session, ids[1].as_str()), "a:0:{}", None).await;
    new.delete(ids[2]).await;

    assert_eq!(copy(&old, &new).await.ended, 2);
    for (id, is_live) in ids.into_iter().zip([false, false, false, true]) {
        assert_eq!(new.is_live(id).await, is_live);
    }
}

#[tokio::test]
async fn an_old_store_that_expires_or_is_emptied_logs_nobody_out() {
    let (old, new) = two_worlds().await;
    let browser = old.signed_in(7).await;
    let id = old.id_of(&browser);
    copy(&old, &new).await;
    let browser = moved(&browser, &new);
    old.delete(id).await;
    assert_eq!(copy(&old, &new).await.ended, 0);

    for _ in 0..2 {
        old.wait_minutes(100);
        new.wait_minutes(100);
        assert_eq!(who(&browser).await, "7");
    }
    old.signed_in(8).await;
    assert_eq!(copy(&old, &new).await.ended, 0);
    assert_eq!(who(&browser).await, "7");
}

#[tokio::test]
async fn a_session_gets_no_more_than_the_new_lifetime() {
    let old = world(Backend::Memory, &[]).await;
    let new = world(Backend::Memory, &[("SESSION_LIFETIME", "10")]).await;
    let id = old.id_of(&old.signed_in(7).await);
    copy(&old, &new).await;
    assert!(new.expiry(id).await <= new.sessions.clock().now().unix() + 600);
}

#[tokio::test]
async fn a_site_is_copied_once() {
    let sites = [("SESSIONARY_SITES", "http://localhost,http://shop.test")];
    let (old, new) = (world(Backend::Memory, &sites).await, world(Backend::Memory, &sites).await);
    let origin = "https://acme.test".parse().unwrap();
    old.sessions.sites().add(&origin).await.unwrap();
    copy(&old, &new).await;
    assert!(new.sessions.sites().remove(&origin).await.unwrap());
    copy(&old, &new).await;
    assert_eq!(new.sessions.sites().list().await.unwrap(), []);
}

#[tokio::test]
async fn what_cannot_be_read_is_named_and_the_rest_is_copied() {
    let (old, new) = two_worlds().await;
    let (good, bad) = (old.signed_in(7).await, old.id_of(&old.signed_in(8).await));
    old.overwrite(Key::new(Kind::Session, bad.as_str()), "a:9:{", None).await;
    let indexes = old.marks("user-").await;
    indexes.iter().for_each(|(_, index)| assert!(index.contains("devices")));
    for (name, _) in &indexes {
        old.overwrite(Key::new(Kind::Mark, name), "{", None).await;
    }

    let report = copy(&old, &new).await;
    assert_eq!((report.sessions, report.unreadable), (1, 3));
    assert_eq!((report.named[2].kind, &*report.named[2].name), (Kind::Session, bad.as_str()));
    assert!(!format!("{report:?}").contains(bad.as_str()));
    assert_eq!(new.sessions.devices(7).revoke_all().await.unwrap(), 1);
    assert_eq!(who(&moved(&good, &new)).await, "");
}

#[tokio::test]
async fn a_store_is_not_copied_into_itself() {
    let world = world(Backend::Memory, &[]).await;
    let copied = world.sessions.copy_from(&world.sessions, drop).await;
    assert!(matches!(copied, Err(Error::Unsupported(why)) if why.contains("same store")));
    assert_eq!(world.marks("").await, []);
}

#[tokio::test]
async fn every_realm_is_copied_and_stays_apart() {
    let (old, new) = two_worlds().await;
    let [acme_before, acme] = [&old, &new].map(|world| world.sessions.realm("acme"));
    let tenant = TestClient::new(&acme_before, axum::Router::new());
    tenant.acting_as(sessionary::Login::new(7).remember(true)).await;
    let id = tenant.in_session(async |session| Ok(session.id())).await;
    let ours = old.remembered(7).await;

    let report = copy(&old, &new).await;
    assert_eq!((report.sessions, report.devices), (2, 2));
    assert!(acme.inspect(id).await.unwrap().is_ok() && !new.is_live(id).await);
    assert_eq!(acme.devices(7).list().await.unwrap().len(), 1);

    acme_before.devices(7).revoke_all().await.unwrap();
    copy(&old, &new).await;
    assert_eq!(acme.devices(7).list().await.unwrap(), []);
    assert_eq!(who(&moved(&ours, &new)).await, "7");
}
