//! A store that is away gives 503, signs nobody out, and is used again when it is back.

use std::time::Duration;

use sessionary::{Session, Sessions};
use sessionary_testkit::{Backend, Running, redis};

use crate::harness::{Browser, config_on, eventually, member, on_backends, sessions, wait_for};

/// A signed-in browser, and an app that does not wait long for its store.
struct Scene {
    store: Running,
    app: Sessions,
    browser: Browser,
}

impl Scene {
    async fn new(backend: Backend) -> Self {
        let store = backend.dedicated();
        let browser = member(&sessions(&store, &[]).await, 7).await;
        let config = config_on(&store, &[("SESSIONARY_STORE_TIMEOUT", "0.3")]);
        let mut app = None;
        eventually("a connection", async || {
            app = Sessions::builder(config.clone()).build().await.ok();
            app.is_some()
        })
        .await;
        let scene = Self { store, app: app.unwrap(), browser };
        assert_eq!(scene.recovered_user().await, 7);
        scene
    }

    /// A load, a first write and a logout all fail, and none of them touches a cookie.
    async fn assert_unavailable(&self) {
        // Long enough for the cookie to be due for renewal.
        self.app.clock().advance(Duration::from_secs(61));
        let write = async |session: Session| session.put("cart", "jam");
        let requests = [
            self.browser.page("/").serve(&self.app, write),
            Browser::new().page("/").serve(&self.app, write),
            self.browser.post("/").serve(&self.app, async |session| session.logout().await),
        ];
        for answer in tokio::task::JoinSet::from_iter(requests).join_all().await {
            let error = answer.failure(503);
            assert!(!error.contains("p@ss"), "{error}");
            assert!(answer.text().contains("Nobody has been signed out"), "{answer:?}");
        }
    }

    /// Who is signed in, once a write succeeds again.
    async fn recovered_user(&self) -> serde_json::Value {
        let mut user = None;
        eventually("service to resume", async || {
            let request = self.browser.page("/").serve(&self.app, async |session| {
                session.increment("visits")?;
                Ok(session.user())
            });
            let answer = request.await;
            match answer.status {
                200 => user = Some(answer.ok()),
                _ => _ = answer.failure(503),
            }
            user.is_some()
        })
        .await;
        user.unwrap()
    }
}

on_backends!(a_frozen_or_stopped_store_gives_503_until_it_is_back:
    postgres = Postgres,
    mysql = Mysql,
    redis = Redis,
    redis_cluster = RedisCluster,
    memcached = Memcached
);

async fn a_frozen_or_stopped_store_gives_503_until_it_is_back(backend: Backend) {
    let mut scene = Scene::new(backend).await;
    scene.store.freeze();
    scene.assert_unavailable().await;
    scene.store.thaw();
    assert_eq!(scene.recovered_user().await, 7);

    scene.store.kill();
    scene.assert_unavailable().await;
    scene.store.restart();
    let is_durable = backend != Backend::Memcached;
    assert_eq!(scene.recovered_user().await == 7, is_durable);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_store_that_goes_away_during_a_request_replaces_its_answer() {
    let mut store = Backend::Redis.dedicated();
    let app = sessions(&store, &[]).await;
    let browser = member(&app, 7).await;
    app.clock().advance(Duration::from_secs(61));
    let slow = browser.page("/").pause(&app, async |session| session.put("cart", "jam"));
    let slow = slow.await;
    store.kill();
    slow.finish().await.failure(503);
}

#[tokio::test(flavor = "multi_thread")]
async fn redis_losing_its_scripts_fails_no_request() {
    let mut store = Backend::Redis.dedicated();
    let app = sessions(&store, &[]).await;
    let (browser, port) = (member(&app, 7).await, store.servers()[0].port());
    let flush = || assert_eq!(redis::cli(port, &["SCRIPT", "FLUSH"]), "OK");
    for expected in 1..=2 {
        flush();
        let request = browser.page("/").pause(&app, async |session| session.increment("visits"));
        let request = request.await;
        flush();
        assert_eq!(request.finish().await.ok(), expected);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_sentinel_failover_gives_503_until_the_replica_is_promoted() {
    let mut scene = Scene::new(Backend::RedisSentinel).await;
    let [primary, replica] = [0, 1].map(|at| scene.store.servers()[at].port());
    redis::cli(primary, &["SET", "last", "1"]);
    wait_for("the replica", || redis::cli(replica, &["GET", "last"]) == "1");
    scene.store.servers()[0].kill();
    scene.assert_unavailable().await;
    redis::fail_over(&mut scene.store);
    assert_eq!(scene.recovered_user().await, 7);
}
