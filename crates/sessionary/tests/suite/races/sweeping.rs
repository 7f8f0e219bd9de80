//! Expired rows go in batches, behind the requests' backs.

use std::{
    env,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering},
    },
};

use sessionary::{
    Sessions,
    store::{Kind, Store},
};
use sessionary_testkit::Backend;
use tokio::sync::Semaphore;

use crate::{
    harness::{Fate, Op, Spy, config_on, eventually, guest, on_backends, read},
    stores::{self, database::sql},
};

on_backends!(a_backlog_is_swept_in_batches_while_requests_are_served:
    sqlite = Sqlite,
    postgres = Postgres,
    mysql = Mysql
);

async fn a_backlog_is_swept_in_batches_while_requests_are_served(backend: Backend) {
    let rows = env::var("SESSIONARY_TEST_EXPIRED_ROWS").map_or(10_000, |n| n.parse().unwrap());
    let running = backend.start();
    let store = stores::open(&running, &[("SESSIONARY_STORE_TIMEOUT", "60")]).await;
    let numbers = match backend {
        Backend::Mysql => format!("SELECT seq AS n FROM seq_1_to_{rows}"),
        _ => format!(
            "WITH RECURSIVE up(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM up WHERE n < {rows}) \
             SELECT n FROM up"
        ),
    };
    let insert = "INSERT INTO sessions (id, payload, last_activity) SELECT n, '', n";
    sql(&running, &format!("{insert} FROM ({numbers}) AS numbers"));

    let (batches, allowed) = (Arc::new(AtomicUsize::new(0)), Arc::new(Semaphore::new(1)));
    let shared = (batches.clone(), allowed.clone());
    let tap = Spy::deciding(&store, move |op| {
        let (batches, allowed) = shared.clone();
        async move {
            if op == Op::Sweep {
                batches.fetch_add(1, Ordering::Relaxed);
                _ = allowed.acquire().await.map(|permit| permit.forget());
            }
            Fate::Passes
        }
    });
    let config = config_on(&running, &[("SESSIONARY_LOTTERY", "1/1")]);
    let app = Sessions::builder(config).store(tap).build().await.unwrap();
    let browser = guest(&app).await;
    let visit = async || {
        let visit = browser.post("/").serve(&app, async |session| session.increment("visits"));
        visit.await.ok()
    };

    // The sweep is stuck before its second batch, and requests neither wait nor start another.
    eventually("the first batch", async || batches.load(Ordering::Relaxed) == 2).await;
    assert_eq!((visit().await, visit().await), (1.into(), 2.into()));
    assert_eq!(batches.load(Ordering::Relaxed), 2);

    allowed.close();
    let left = async || store.scan(Kind::Session, None).await.unwrap().names.len();
    while left().await > 1 {
        let before = batches.load(Ordering::Relaxed);
        eventually("the next batch", async || {
            visit().await;
            batches.load(Ordering::Relaxed) > before || left().await == 1
        })
        .await;
    }
    assert!(batches.load(Ordering::Relaxed) >= rows / 1000);
    assert_eq!(read(&browser, &app, "cart").await, "tea");
}
