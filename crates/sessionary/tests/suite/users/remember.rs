//! Remember-me.

use sessionary::{EventKind, wire::Encrypter};
use sessionary_testkit::Backend;

use super::{DAY, REMEMBER, handle, who, with_only, world};

super::on_every_store! {
    a_revoked_device_stays_out_with_only_its_token,
    a_logout_ends_only_its_own_token,
    somebody_elses_login_ends_the_token,
    a_recall_keeps_the_device_and_the_guests_data,
    forged_and_expired_tokens_give_a_guest,
}

async fn a_revoked_device_stays_out_with_only_its_token(backend: Backend) {
    let world = world(backend, &[]).await;
    let (phone, laptop) = (world.remembered(7).await, world.remembered(7).await);
    let token = with_only(&phone, REMEMBER);
    let revoke = format!("/do/revoke?device={}", handle(&phone).await);
    laptop.post(&revoke).await.assert_status(200);

    assert_eq!([who(&phone).await, who(&token).await], ["", ""]);
    assert_eq!(phone.cookie(REMEMBER), None);
    assert_eq!(who(&laptop).await, "7");
    world.wait_minutes(30 * DAY);
    assert_eq!(who(&laptop).await, "7");
}

async fn a_logout_ends_only_its_own_token(backend: Backend) {
    let world = world(backend, &[]).await;
    let (phone, laptop) = (world.remembered(7).await, world.remembered(7).await);
    let token = with_only(&phone, REMEMBER);
    phone.post("/do/logout").await.assert_guest();
    assert_eq!(phone.cookie(REMEMBER), None);
    world.wait_minutes(DAY);
    assert_eq!([who(&token).await, who(&laptop).await], ["", "7"]);
    assert_eq!(world.devices(7).await.len(), 1);
}

async fn somebody_elses_login_ends_the_token(backend: Backend) {
    let world = world(backend, &[]).await;
    // Over a live session, over an expired one, and from a route that recalls nobody.
    for (minutes, route) in [(0, "do"), (DAY, "do"), (DAY, "poll")] {
        let browser = world.remembered(7).await;
        let token = with_only(&browser, REMEMBER);
        world.wait_minutes(minutes);
        let login = browser.post(&format!("/{route}/login?user=8")).await;
        login.assert_signed_in_as(8);
        assert_eq!(world.devices(7).await, []);
        world.wait_minutes(DAY);
        assert_eq!([who(&browser).await, who(&token).await], ["", ""]);
    }
}

async fn a_recall_keeps_the_device_and_the_guests_data(backend: Backend) {
    let world = world(backend, &[]).await;
    let browser = world.remembered(7).await;
    let device = handle(&browser).await;
    world.wait_minutes(DAY);
    browser.get("/poll/count").await.assert_guest();
    let guest = with_only(&browser, "session");
    world.take_events();

    let recalled = browser.get("/do/count").await;
    assert_eq!(recalled.assert_signed_in_as(7).text(), "2");
    assert_eq!(who(&guest).await, "");
    assert_eq!(handle(&browser).await, device);
    assert_eq!(world.take_event_kinds(), [EventKind::Recall]);
}

async fn forged_and_expired_tokens_give_a_guest(backend: Backend) {
    let settings = [("SESSIONARY_REMEMBER_LIFETIME", "1000")];
    let (world, elsewhere) = (world(backend, &settings).await, world(Backend::Memory, &[]).await);
    let browser = world.remembered(7).await;
    let genuine = browser.cookie(REMEMBER).unwrap();
    let unknown = elsewhere.remembered(7).await.cookie(REMEMBER).unwrap();

    // Not even the app's key and a copy of the store make a token.
    let config = world.sessions.config();
    let encrypter = Encrypter::new(config.cipher, config.key.expose(), &[]).unwrap();
    let sealer = encrypter.derive("remember");
    let token = String::from_utf8(sealer.open_token(&genuine).unwrap()).unwrap();
    let json = |text: &str| serde_json::from_str::<serde_json::Value>(text).unwrap();
    let (_, index) = world.marks("user-").await.remove(0);
    let secret = json(&token)["secret"].as_str().unwrap().to_owned();
    assert!(!index.contains(&secret));
    let hash = json(&index)["devices"][0]["remember"]["hash"].clone();
    let from_store = sealer.seal_token(token.replace(&secret, hash.as_str().unwrap()).as_bytes());

    let (cut, session) = (&genuine[..genuine.len() - 4], browser.cookie("session"));
    for value in [&*unknown, &from_store, cut, &session.unwrap(), "", "7|x|%ff"] {
        let browser = world.browser();
        browser.set_cookie(REMEMBER, value);
        assert_eq!(who(&browser).await, "");
        assert_eq!(browser.cookie(REMEMBER), None);
    }

    // The copies never expire in the browser.
    let (early, late) = (with_only(&browser, REMEMBER), with_only(&browser, REMEMBER));
    world.wait_minutes(990);
    assert_eq!(who(&early).await, "7");
    world.wait_minutes(11);
    assert_eq!(who(&late).await, "");
}

#[tokio::test]
async fn signing_in_again_replaces_or_drops_the_token() {
    let world = world(Backend::Memory, &[]).await;
    let browser = world.remembered(7).await;
    let first = with_only(&browser, REMEMBER);
    browser.post("/do/login?user=7&remember").await;
    let second = with_only(&browser, REMEMBER);
    assert_eq!([who(&first).await, who(&second).await], ["", "7"]);

    browser.post("/do/login?user=7").await;
    assert_eq!(browser.cookie(REMEMBER), None);
    assert_eq!(world.devices(7).await.len(), 1);
    world.wait_minutes(DAY);
    assert_eq!(who(&second).await, "");
}
