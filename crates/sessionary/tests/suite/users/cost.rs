//! How often the store is called.

use sessionary_testkit::Backend;

use super::{World, world};

super::on_every_store! {
    a_read_costs_one_call_and_a_write_two,
    listing_and_revoking_do_not_depend_on_other_sessions,
}

async fn a_read_costs_one_call_and_a_write_two(backend: Backend) {
    let world = world(backend, &[]).await;
    let browser = world.remembered(7).await;
    let calls_of = async |path| {
        world.store.take_calls();
        browser.get(path).background().await.assert_status(200);
        assert!(world.sessions.settle().await);
        let mut calls = world.store.take_calls();
        calls[1..].sort();
        calls
    };
    assert_eq!(calls_of("/orders").await, ["load 2"]);
    assert_eq!(calls_of("/do/count").await, ["load 2", "swap Session"]);

    // The session hears of the activity once a minute, and its device once in ten.
    world.wait_minutes(2);
    assert_eq!(calls_of("/orders").await, ["load 2", "extend Session"]);
    assert_eq!(calls_of("/orders").await, ["load 2"]);
    world.wait_minutes(9);
    assert_eq!(calls_of("/orders").await, ["load 2", "extend Session", "load 1", "swap Mark"]);
    assert_eq!(calls_of("/orders").await, ["load 2"]);
    world.wait_minutes(2);
    assert_eq!(calls_of("/orders").await, ["load 2", "extend Session"]);
}

async fn listing_and_revoking_do_not_depend_on_other_sessions(backend: Backend) {
    let world = world(backend, &[]).await;
    let among_few = list_and_revoke(&world, 1).await;
    for number in 100..200 {
        world.laravel_login(number, number).await;
    }
    for user in 200..210 {
        world.remembered(user).await;
    }
    assert_eq!(list_and_revoke(&world, 2).await, among_few);
    assert!(!among_few.contains(&"scan".to_owned()));
}

async fn list_and_revoke(world: &World, user: u32) -> Vec<String> {
    for _ in 0..3 {
        world.remembered(user).await;
    }
    world.store.take_calls();
    assert_eq!(world.devices(user).await.len(), 3);
    assert_eq!(world.sessions.devices(user).revoke_all().await.unwrap(), 3);
    world.store.take_calls()
}
