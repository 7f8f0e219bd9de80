//! Logins that a Laravel app made.

use sessionary::{
    Error, Login, Refusal,
    store::{Key, Kind},
    testing::TestClient,
    wire::{CookieCodec, Encrypter, names},
};
use sessionary_testkit::Backend;

use super::{World, files_by_user, who, world};

super::on_every_store! {
    they_are_found_by_user_id_by_a_visit_or_by_a_scan,
    revoking_everyone_includes_them,
    they_count_against_the_limit_once_they_are_found,
}

impl World {
    /// A browser whose session Laravel stored, under an id that follows from `number`.
    pub(super) async fn laravel_session(
        &self,
        number: u32,
        payload: &str,
        user: Option<&str>,
    ) -> TestClient {
        let (id, config) = (format!("Laravel{number:033}"), self.sessions.config());
        self.overwrite(Key::new(Kind::Session, &id), payload, user).await;
        let encrypter = Encrypter::new(config.cipher, config.key.expose(), &[]).unwrap();
        let codec = CookieCodec::new(encrypter, config.laravel, "session");
        let browser = self.browser();
        browser.set_cookie("session", &codec.seal(id.as_bytes(), 0));
        browser
    }

    pub(super) async fn laravel_login(&self, number: u32, user: u32) -> TestClient {
        let payload = format!(r#"a:1:{{s:50:"{}";i:{user};}}"#, names::login_key("web"));
        self.laravel_session(number, &payload, Some(&user.to_string())).await
    }
}

async fn they_are_found_by_user_id_by_a_visit_or_by_a_scan(backend: Backend) {
    let world = world(backend, &[]).await;
    let (seen, unseen) = (world.laravel_login(1, 7).await, world.laravel_login(2, 7).await);
    let stranger = world.laravel_login(3, 8).await;
    let found = |elsewhere| if files_by_user(backend) { 2 } else { elsewhere };
    assert_eq!(world.devices(7).await.len(), found(0));
    assert_eq!(who(&seen).await, "7");
    assert_eq!(world.devices(7).await.len(), found(1));

    let (devices, mut read) = (world.sessions.devices(7), 0);
    if !files_by_user(backend) {
        devices.discover(|count| read = count).await.unwrap();
        assert_eq!((read, world.devices(8).await.len()), (3, 0));
    }
    for device in world.devices(7).await {
        devices.revoke(&device.handle).await.unwrap();
    }
    assert_eq!([who(&seen).await, who(&unseen).await], ["", ""]);
    assert_eq!(who(&stranger).await, "8");

    // A request of the Laravel app that was still running writes the record back.
    let restored = world.laravel_login(2, 7).await;
    assert_eq!(world.devices(7).await, []);
    assert_eq!(who(&restored).await, "");
}

async fn revoking_everyone_includes_them(backend: Backend) {
    let world = world(backend, &[]).await;
    let (first, second) = (world.laravel_login(1, 7).await, world.laravel_login(2, 8).await);
    assert_eq!(world.sessions.revoke_everyone(drop).await.unwrap(), 2);
    for browser in [first, second] {
        let id = world.id_of(&browser);
        let record = crate::stores::get(&world.store.inner, Kind::Session, id.as_str()).await;
        assert!(record.is_none(), "Laravel would still find it");
    }
}

async fn they_count_against_the_limit_once_they_are_found(backend: Backend) {
    let world = world(backend, &[("SESSIONARY_MAX_DEVICES", "1")]).await;
    let theirs = world.laravel_login(1, 7).await;
    if !files_by_user(backend) {
        who(&theirs).await;
    }
    let ours = world.signed_in(7).await;
    assert_eq!([who(&theirs).await, who(&ours).await], ["", "7"]);
}

#[tokio::test]
async fn a_device_outlives_the_ids_that_laravel_gives_it() {
    let world = world(Backend::Memory, &[]).await;
    let mut browser = world.signed_in(7).await;
    let before = world.devices(7).await.remove(0);
    for number in 0..20 {
        let id = world.id_of(&browser);
        let entry = crate::stores::get(&world.store.inner, Kind::Session, id.as_str()).await;
        let key = Key::new(Kind::Session, id.as_str());
        sessionary::store::Store::swap(&world.store.inner, key, entry.as_ref(), None)
            .await
            .unwrap();
        let payload = String::from_utf8(entry.unwrap().value.into()).unwrap();
        browser = world.laravel_session(number, &payload, None).await;
        assert_eq!(who(&browser).await, "7");
    }
    let (_, index) = world.marks("user-").await.remove(0);
    assert!(index.matches("Laravel").count() <= 2);
    world.sessions.devices(7).revoke(&before.handle).await.unwrap();
    assert_eq!(who(&browser).await, "");
}

#[tokio::test]
async fn laravels_remember_cookie_counts_until_a_device_is_ended() {
    let world = world(Backend::Memory, &[]).await;
    let exchange = async |user: u32| {
        let (browser, login) = (world.browser(), Login::new(user).from_laravel_cookie());
        let outcome = browser.in_session(async |session| Ok(session.login(login).await)).await;
        match outcome {
            Ok(()) | Err(Error::Refused(Refusal::RememberToken)) => who(&browser).await,
            Err(other) => panic!("{other}"),
        }
    };
    assert_eq!(exchange(7).await, "7");
    assert!(world.devices(7).await[0].remembered);
    world.signed_in(7).await.post("/do/logout").await;
    assert_eq!([exchange(7).await, exchange(8).await], ["", "8"]);
    world.sessions.revoke_everyone(drop).await.unwrap();
    assert_eq!(exchange(9).await, "");
}
