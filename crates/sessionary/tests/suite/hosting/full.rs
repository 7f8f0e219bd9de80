//! Caches that have run out of memory.

use serde_json::{Value, json};
use sessionary::{
    Login, Sessions,
    store::{AnyStore, Key, Kind, Store},
};
use sessionary_testkit::{
    Backend, Running, memcached,
    redis::{cli, secured},
};

use super::{PATIENT, findings, port};
use crate::{
    harness::{Browser, guest, member, on_backends, read, sessions, user, wait_for},
    stores::open,
};

const HASH: &str = "$2y$04$0123456789012345678901uXkqzQ0123456789012345678901234";

/// Fills the server with other data while `browsers` stay busy, until it has dropped every index.
async fn crowd_out_the_indexes(running: &Running, app: &Sessions, browsers: &[&Browser]) {
    let store = open(running, &[PATIENT]).await;
    let indexes = indexes(&store).await;
    assert!(!indexes.is_empty());
    if running.var("SESSION_DRIVER") == "redis" {
        // Redis picks its victims by sampling, so the indexes are made the only candidates.
        let port = port(running);
        let keys = cli(port, &["KEYS", "*"]);
        let busy = || keys.lines().filter(|key| !key.contains("sessionary:user-"));
        busy().for_each(|key| drop(cli(port, &["PERSIST", key])));
        cli(port, &["CONFIG", "SET", "maxmemory-policy", "volatile-lru", "maxmemory", "1"]);
        wait_for("evictions", || !cli(port, &["KEYS", "*user-*"]).contains("user-"));
        cli(port, &["CONFIG", "SET", "maxmemory", "1gb"]);
        busy().for_each(|key| drop(cli(port, &["EXPIRE", key, "7200"])));
    } else {
        // memcached evicts within a class of sizes, so filling it does not reach the indexes.
        for n in 0..100 {
            let item = format!("set filler{n} 0 0 100000\r\n{}", "x".repeat(100_000));
            memcached::ask(port(running), item.as_bytes());
        }
        for name in &indexes {
            let key = Key::new(Kind::Mark, name);
            let entry = store.load(&[key]).await.unwrap().remove(0);
            store.swap(key, entry.as_ref(), None).await.unwrap();
        }
    }
    assert!(self::indexes(&store).await.is_empty());
    for browser in browsers {
        assert_ne!(user(browser, app).await, Value::Null);
    }
}

async fn indexes(store: &AnyStore) -> Vec<String> {
    let page = store.scan(Kind::Mark, None).await.unwrap();
    assert!(page.cursor.is_none());
    page.names.into_iter().filter(|name| name.starts_with("user-")).collect()
}

async fn devices_end_after_their_index_is_evicted(backend: Backend) {
    let running = backend.dedicated();
    if backend == Backend::Memcached {
        assert_eq!(memcached::ask(port(&running), b"cache_memlimit 8"), b"OK\r\n");
    }
    let app = sessions(&running, &[]).await;
    let [banned, careful, stolen, other] = [
        member(&app, 1).await,
        member(&app, 2).await,
        member(&app, 2).await,
        member(&app, 3).await,
    ];
    let visitor = guest(&app).await;
    assert!(!open(&running, &[PATIENT]).await.has_evicted().await.unwrap());
    crowd_out_the_indexes(&running, &app, &[&banned, &careful, &stolen, &other]).await;

    assert_eq!(app.devices(1).revoke_all().await.unwrap(), 1);
    assert_eq!(user(&banned, &app).await, Value::Null);
    careful.post("/").serve(&app, async |it| it.auth().password_changed(HASH).await).await.ok();
    assert_eq!(user(&stolen, &app).await, Value::Null);
    assert_eq!([user(&careful, &app).await, user(&other, &app).await], [json!(2), json!(3)]);

    assert_eq!(app.revoke_everyone(drop).await.unwrap(), 2);
    assert_eq!(user(&other, &app).await, Value::Null);
    assert_eq!(read(&visitor, &app, "cart").await, "tea");
}
on_backends!(devices_end_after_their_index_is_evicted:
    redis = Redis, redis_8 = Redis8, valkey = Valkey, memcached = Memcached);

#[tokio::test]
async fn a_redis_that_will_not_say_is_taken_to_evict_unless_a_setting_does() {
    let running = secured();
    let store = open(&running, &[PATIENT]).await;
    assert!(store.has_evicted().await.unwrap());
    assert!(findings(&store).await.contains("allow this user INFO"));

    let store = open(&running, &[PATIENT, ("SESSIONARY_REDIS_EVICTS", "false")]).await;
    assert!(!store.has_evicted().await.unwrap());
    assert_eq!(findings(&store).await, "");
}

async fn users_of_a_full_redis_can_log_out_and_be_revoked(backend: Backend) {
    let running = backend.dedicated();
    let app = sessions(&running, &[]).await;
    let (leaving, banned) = (guest(&app).await, guest(&app).await);
    for (browser, id) in [(&leaving, 1), (&banned, 2)] {
        let login = Login::new(id).remember(true);
        browser.post("/").serve(&app, async |session| session.login(login).await).await.ok();
    }
    let (staying, copy) = (member(&app, 1).await, leaving.copy());
    staying.post("/").serve(&app, async |it| it.guard("admin").login(9).await).await.ok();
    cli(port(&running), &["CONFIG", "SET", "maxmemory", "1"]);

    // A process can still start, to revoke from.
    let app = sessions(&running, &[]).await;
    let refused = staying.post("/").serve(&app, async |session| session.put("more", 1)).await;
    assert!(refused.failure(503).contains("raise its maxmemory"));
    assert_eq!(leaving.page("/account").serve(&app, async |it| Ok(it.user())).await.ok(), 1);
    leaving.post("/").serve(&app, async |session| session.logout().await).await.ok();
    assert_eq!(app.devices(2).revoke_all().await.unwrap(), 1);
    staying.post("/").serve(&app, async |it| it.guard("admin").logout().await).await.ok();

    cli(port(&running), &["CONFIG", "SET", "maxmemory", "0"]);
    for browser in [&copy, &banned] {
        assert_eq!(browser.page("/").serve(&app, async |it| Ok(it.user())).await.ok(), Value::Null);
    }
    let users = staying.page("/").serve(&app, async |it| Ok((it.user(), it.guard("admin").user())));
    assert_eq!(users.await.ok(), json!([1, null]));
}
on_backends!(users_of_a_full_redis_can_log_out_and_be_revoked:
    redis = Redis, redis_8 = Redis8, valkey = Valkey);
