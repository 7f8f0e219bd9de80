//! Parallel requests each keep their changes.

use std::thread;

use serde_json::{Value, json};
use sessionary::{Result, Session, Sessions};
use sessionary_testkit::{Backend, http::Client};

use super::on_every_store;
use crate::harness::{
    Browser, Reply, guest, on_backends,
    process::{self, url},
    read, sessions, two_apps,
};

on_every_store!(parallel_puts_all_survive, parallel_pushes_and_increments_all_count);

/// Has `count` requests load the session, half of them in each app, before any of them writes.
async fn all_at_once(
    apps: [&Sessions; 2],
    browser: &Browser,
    count: usize,
    write: fn(&Session, usize) -> Result<()>,
) -> Vec<Reply> {
    let mut paused = Vec::new();
    for n in 0..count {
        let handler = async move |session| write(&session, n);
        paused.push(browser.post("/").pause(apps[n % 2], handler).await);
    }
    let mut answers = Vec::new();
    for task in Vec::from_iter(paused.into_iter().map(|request| request.resume())) {
        answers.push(task.await.unwrap());
    }
    answers
}

fn fifty_keys() -> Value {
    (0..50).map(|n| (format!("key{n}"), n.to_string())).collect()
}

async fn parallel_puts_all_survive(backend: Backend) {
    let (_store, one, other) = two_apps(backend, |builder| builder).await;
    let browser = guest(&one).await;
    let put = |session: &Session, n| session.put(&format!("value.key{n}"), format!("{n}"));
    for answer in all_at_once([&one, &other], &browser, 50, put).await {
        answer.ok();
    }
    assert_eq!(read(&browser, &other, "value").await, fifty_keys());
}

async fn parallel_pushes_and_increments_all_count(backend: Backend) {
    let (_store, one, other) = two_apps(backend, |builder| builder).await;
    let browser = guest(&one).await;
    let add = |session: &Session, n| {
        session.push("list", n)?;
        session.increment("count").map(drop)
    };
    for answer in all_at_once([&one, &other], &browser, 50, add).await {
        answer.ok();
    }
    let list = read(&browser, &other, "list").await;
    let mut list: Vec<usize> = serde_json::from_value(list).unwrap();
    list.sort_unstable();
    assert_eq!(list, Vec::from_iter(0..50));
    assert_eq!(read(&browser, &one, "count").await, 50);
}

on_backends!(puts_through_two_processes_all_survive:
    file = File,
    sqlite = Sqlite,
    postgres = Postgres,
    mysql = Mysql,
    redis = Redis,
    redis_cluster = RedisCluster,
    memcached = Memcached,
    #[cfg(feature = "dynamodb")]
    dynamodb = DynamoDb,
    #[cfg(feature = "mongodb")]
    mongodb = MongoDb
);

async fn puts_through_two_processes_all_survive(backend: Backend) {
    let running = backend.start();
    sessions(&running, &[]).await;
    let servers = [(); 2].map(|()| process::start(&running, &[("SESSIONARY_STORE_TIMEOUT", "60")]));
    let browser = Client::new();
    let state = || browser.get(&url(servers[0].port(), "/state")).send().json();
    let token = state()["token"].clone();
    thread::scope(|scope| {
        for n in 0..50 {
            let request = browser
                .post(&url(servers[n % 2].port(), "/put"))
                .header("x-csrf-token", token.as_str().unwrap())
                .form(&[("key", &format!("value.key{n}")), ("value", &n.to_string())]);
            scope.spawn(move || assert_eq!(request.send().status, 200));
        }
    });
    assert_eq!(state()["value"], fifty_keys());
}

/// memcached holds less than Sessionary's own limit, so there it is the store that refuses.
#[tokio::test]
async fn a_request_that_is_too_large_fails_alone() {
    for (backend, limit) in [(Backend::Memory, "1000000"), (Backend::Memcached, "4000000")] {
        let running = backend.start();
        let app = sessions(&running, &[("SESSIONARY_MAX_PAYLOAD", limit)]).await;
        let browser = guest(&app).await;
        let write = |session: &Session, n| match n {
            5 => session.put("large", "x".repeat(2_000_000)),
            _ => session.increment("count").map(drop),
        };
        let answers = all_at_once([&app, &app], &browser, 10, write).await;
        let statuses: Value = answers.iter().map(|answer| answer.status).collect();
        assert_eq!(statuses, json!([200, 200, 200, 200, 200, 413, 200, 200, 200, 200]));
        assert_eq!(read(&browser, &app, "count").await, 9);
    }
}

#[tokio::test]
async fn a_change_that_no_longer_fits_fails_and_leaves_nothing_of_its_request() {
    let (_store, one, other) = two_apps(Backend::Memory, |builder| builder).await;
    let browser = guest(&one).await;
    let slow = browser.post("/").pause(&one, async |session| {
        session.put("cart", "jam")?;
        session.push("list", 1)
    });
    let slow = slow.await;
    let put = browser.post("/").serve(&other, async |session| session.put("list", "text"));
    put.await.ok();
    assert!(slow.finish().await.failure(500).contains("\"list\""));
    assert_eq!(read(&browser, &one, "cart").await, "tea");
}
