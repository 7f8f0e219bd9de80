//! Idle and absolute limits, and waiting for a session's end.

use std::time::Duration;

use futures_util::future::join_all;
use sessionary::{Refusal, Session, testing::TestClient};
use sessionary_testkit::Backend;
use tokio::{task::JoinHandle, time::timeout};

use super::{World, who, with_only, world};

super::on_every_store! {
    polling_a_passive_route_keeps_nobody_signed_in,
    a_reader_stays_signed_in_until_the_absolute_limit,
    a_session_can_have_limits_of_its_own,
    a_device_is_listed_until_its_sessions_last_moment,
    a_session_that_only_saves_can_still_be_revoked,
}

const fn minutes(count: u64) -> Duration {
    Duration::from_secs(count * 60)
}

async fn minutes_left(browser: &TestClient) -> u64 {
    let seconds = browser.get("/poll/time-left").background().await.text();
    (seconds.parse::<u64>().unwrap() + 10) / 60
}

async fn held(browser: &TestClient) -> Session {
    browser.in_session(async |session| Ok(session)).await
}

async fn polling_a_passive_route_keeps_nobody_signed_in(backend: Backend) {
    let world = world(backend, &[("SESSION_LIFETIME", "10")]).await;
    let browser = with_only(&world.signed_in(7).await, "session");
    for _ in 0..14 {
        world.sessions.clock().advance(Duration::from_secs(30));
        let poll = browser.post("/poll/count").background().await;
        poll.assert_signed_in_as(7);
    }
    assert!((1..=3).contains(&minutes_left(&browser).await));
    world.wait_minutes(4);
    assert_eq!(who(&browser).await, "");
}

async fn a_reader_stays_signed_in_until_the_absolute_limit(backend: Backend) {
    let world = world(backend, &[("SESSIONARY_ABSOLUTE_LIFETIME", "600")]).await;
    // The limit runs from the login, and a change of id does not restart it.
    let browser = world.browser();
    browser.get("/do/count").await;
    world.wait_minutes(100);
    browser.post("/do/login?user=7").await;
    for _ in 0..6 {
        world.wait_minutes(95);
        assert_eq!(who(&browser).await, "7");
        assert_eq!(world.devices(7).await.len(), 1);
    }
    browser.post("/do/regenerate").await;
    assert!((25..=30).contains(&minutes_left(&browser).await));
    world.wait_minutes(31);
    let found = world.sessions.inspect(world.id_of(&browser)).await.unwrap();
    assert_eq!(found.unwrap_err(), Refusal::AbsoluteLimit);
    assert_eq!(world.devices(7).await, []);
    assert_eq!(who(&browser).await, "");
}

async fn a_session_can_have_limits_of_its_own(backend: Backend) {
    let world = world(backend, &[]).await;
    let (admin, kiosk) = (world.signed_in(1).await, world.signed_in(2).await);
    let other = world.signed_in(3).await;
    let (of_admin, of_kiosk) = (held(&admin).await, held(&kiosk).await);
    of_admin.set_idle_limit(minutes(10));
    of_kiosk.set_absolute_limit(minutes(20));
    tokio::try_join!(of_admin.save(), of_kiosk.save()).unwrap();

    for expected in ["2", "2", ""] {
        world.wait_minutes(8);
        assert_eq!([who(&admin).await, who(&kiosk).await], ["1", expected]);
    }
    world.wait_minutes(11);
    let found = world.sessions.inspect(world.id_of(&admin)).await.unwrap();
    assert_eq!(found.unwrap_err(), Refusal::IdleLimit);
    assert_eq!([who(&admin).await, who(&other).await], ["", "3"]);
}

async fn a_device_is_listed_until_its_sessions_last_moment(backend: Backend) {
    let world = world(backend, &[]).await;
    let browser = world.signed_in(7).await;
    // Too soon for the index to hear of it.
    world.wait_minutes(9);
    who(&browser).await;
    world.wait_minutes(119);
    assert_eq!(world.sessions.devices(7).revoke_all().await.unwrap(), 1);
}

/// As a WebSocket's does.
async fn a_session_that_only_saves_can_still_be_revoked(backend: Backend) {
    let world = world(backend, &[]).await;
    let session = held(&world.signed_in(7).await).await;
    for _ in 0..4 {
        world.wait_minutes(90);
        session.increment("messages").unwrap();
        session.save().await.unwrap();
    }
    assert_eq!(world.sessions.devices(7).revoke_all().await.unwrap(), 1);
    session.increment("messages").unwrap();
    assert_eq!(session.save().await.unwrap_err().name(), "ended");
}

/// The stores take their turns together, for this test waits in real time.
#[tokio::test]
async fn a_stream_learns_of_its_sessions_end() {
    let mut worlds = Vec::new();
    for backend in Backend::ALL.iter().filter(|backend| is_built(**backend)) {
        worlds.push(world(*backend, &[]).await);
    }
    join_all(worlds.iter().map(watch_sessions_end)).await;
}

async fn watch_sessions_end(world: &World) {
    let mut streams = Vec::new();
    for user in 1..=3 {
        let browser = world.signed_in(user).await;
        let ended = tokio::spawn(held(&browser).await.ended());
        streams.push((browser, ended));
    }
    let [(_, revoked), (leaver, left), (renewer, renewed)] = streams.try_into().unwrap();
    for _ in 0..2 {
        renewer.post("/do/regenerate").await.assert_status(200);
    }
    assert!(!revoked.is_finished() && !left.is_finished());
    world.sessions.devices(1).revoke_all().await.unwrap();
    leaver.post("/do/logout").await;
    soon(revoked).await;
    soon(left).await;

    tokio::time::sleep(Duration::from_secs(3)).await;
    assert!(!renewed.is_finished(), "a change of id is no end");
    world.wait_minutes(121);
    soon(renewed).await;
}

#[tokio::test]
async fn an_outage_does_not_end_a_stream() {
    let world = world(Backend::Memory, &[]).await;
    let browser = TestClient::new(&world.sessions, axum::Router::new());
    let ended = tokio::spawn(held(browser.acting_as(7).await).await.ended());
    world.store.fail_after(0);
    world.store.take_calls();
    while world.store.take_calls().is_empty() {
        tokio::time::sleep(Duration::from_millis(50)).await;
    }
    assert!(!ended.is_finished());
    world.store.recover();
    world.sessions.devices(7).revoke_all().await.unwrap();
    soon(ended).await;
}

async fn soon(ended: JoinHandle<()>) {
    timeout(minutes(1), ended).await.unwrap().unwrap();
}

fn is_built(backend: Backend) -> bool {
    let features = [
        (cfg!(feature = "file"), &[Backend::File][..]),
        (cfg!(feature = "sqlite"), &[Backend::Sqlite]),
        (cfg!(feature = "postgres"), &[Backend::Postgres, Backend::PgBouncer]),
        (cfg!(feature = "mysql"), &[Backend::Mysql, Backend::OracleMysql]),
        (cfg!(feature = "redis"), &[Backend::Redis, Backend::RedisCluster, Backend::RedisSentinel]),
        (cfg!(feature = "redis"), &[Backend::Redis8, Backend::Valkey]),
        (cfg!(feature = "memcached"), &[Backend::Memcached, Backend::MemcachedPool]),
        (cfg!(feature = "dynamodb"), &[Backend::DynamoDb]),
        (cfg!(feature = "mongodb"), &[Backend::MongoDb, Backend::MongoDbReplicaSet]),
    ];
    features.iter().all(|(is_on, backends)| *is_on || !backends.contains(&backend))
}
