//! How many devices a user has.

use sessionary_testkit::Backend;

use super::{DAY, REMEMBER, World, who, with_only, world};

super::on_every_store! {
    one_login_too_many_ends_the_oldest_device,
    one_login_too_many_can_be_refused_instead,
    the_index_holds_only_live_devices,
}

async fn one_login_too_many_ends_the_oldest_device(backend: Backend) {
    let world = world(backend, &[("SESSIONARY_MAX_DEVICES", "2")]).await;
    let (first, second) = (world.remembered(7).await, world.signed_in(7).await);
    let stranger = world.signed_in(8).await;
    // Neither of these is one more device.
    second.post("/do/login?user=7").await;
    second.post("/do/regenerate").await;
    assert_eq!(who(&first).await, "7");

    let token = with_only(&first, REMEMBER);
    let third = world.signed_in(7).await;
    assert_eq!([who(&first).await, who(&token).await], ["", ""]);
    assert_eq!([who(&second).await, who(&third).await], ["7", "7"]);
    assert_eq!(who(&stranger).await, "8");
}

async fn one_login_too_many_can_be_refused_instead(backend: Backend) {
    let limit = [("SESSIONARY_MAX_DEVICES", "1"), ("SESSIONARY_AT_MAX_DEVICES", "refuse")];
    let world = world(backend, &limit).await;
    let (first, second) = (world.signed_in(7).await, world.browser());
    second.get("/do/count").await;
    let refused = second.post("/do/login?user=7&remember").await;
    refused.assert_status(409).assert_guest().assert_session_has("count");
    assert_eq!(second.cookie(REMEMBER), None);
    assert_eq!(world.devices(7).await.len(), 1);

    // A device makes room by logging out, and by expiring.
    first.post("/do/logout").await;
    second.post("/do/login?user=7").await.assert_signed_in_as(7);
    world.wait_minutes(121);
    first.post("/do/login?user=7").await.assert_signed_in_as(7);
}

async fn the_index_holds_only_live_devices(backend: Backend) {
    sign_in_all_year(&world(backend, &[]).await, 30).await;
}

#[cfg(feature = "redis")]
#[tokio::test]
async fn ten_thousand_logins_in_a_year_leave_a_small_index() {
    sign_in_all_year(&world(Backend::RedisCluster, &[]).await, 10_000).await;
}

/// Signs in from a new browser each time, at a pace of 10,000 times a year.
async fn sign_in_all_year(world: &World, logins: usize) {
    for _ in 0..logins {
        world.wait_minutes(365 * DAY / 10_000);
        world.browser().acting_as(7).await;
    }
    let (_, index) = world.marks("user-").await.remove(0);
    assert_eq!(index.matches("\"handle\"").count(), 3);
    assert_eq!(world.devices(7).await.len(), 3);
}
