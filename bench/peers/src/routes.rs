//! The handlers, written once against the least that every peer offers.

use std::time::Duration;

use serde_json::Value;
use tokio::time::sleep;

/// What `/login` stores besides `user` and `count`: ten keys and about 500 bytes in all.
const FILLER_KEYS: [&str; 8] = ["f1", "f2", "f3", "f4", "f5", "f6", "f7", "f8"];
const FILLER: &str = "0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOP";

/// A session of any peer. Store errors panic, so that the driver sees a failed request.
pub trait Peer {
    async fn fetch(&self, key: &str) -> Option<Value>;
    async fn store(&self, key: &str, value: Value);
    async fn renew_id(&self);
    async fn end(&self);
}

pub async fn login(session: impl Peer) -> String {
    session.store("user", "alice".into()).await;
    session.store("count", 0.into()).await;
    for key in FILLER_KEYS {
        session.store(key, FILLER.into()).await;
    }
    "ok".into()
}

/// Serves `/read` and `/who`.
pub async fn who(session: impl Peer) -> String {
    match session.fetch("user").await {
        Some(Value::String(user)) => user,
        _ => "guest".into(),
    }
}

/// The least that a login is: a new id, and the user in the session.
pub async fn sign_in(session: impl Peer, user: u32) -> String {
    session.renew_id().await;
    session.store("user_id", user.into()).await;
    "ok".into()
}

pub async fn page(session: impl Peer) -> String {
    session.fetch("user_id").await.map_or_else(|| "guest".into(), |user| user.to_string())
}

pub async fn incr(session: impl Peer) -> String {
    let stored = session.fetch("count").await;
    let count = stored.and_then(|count| count.as_i64()).unwrap_or(0) + 1;
    session.store("count", count.into()).await;
    count.to_string()
}

/// Also serves `/clock`: these crates do the same work whenever a request comes.
pub async fn none() -> &'static str {
    "ok"
}

pub async fn put(session: impl Peer, key: String) -> String {
    write_after(session, &key, 20).await
}

pub async fn slow(session: impl Peer) -> String {
    write_after(session, "slow", 300).await
}

/// Two of the peers cannot list their keys, so this counts the ones the driver can have set.
pub async fn keys(session: impl Peer) -> String {
    let named = ["user", "count", "slow"].into_iter().chain(FILLER_KEYS);
    let numbered = (1..=50).map(|n| format!("k{n}"));
    let mut found = 0;
    for key in named.map(String::from).chain(numbered) {
        found += usize::from(session.fetch(&key).await.is_some());
    }
    found.to_string()
}

pub async fn logout(session: impl Peer) -> String {
    session.end().await;
    "ok".into()
}

/// Grows the session by as many short strings as `bench_server` does.
pub async fn fill(session: impl Peer, bytes: usize) -> String {
    let items = vec![FILLER; bytes / (FILLER.len() + 16)];
    session.store("fill", items.into()).await;
    "ok".into()
}

async fn write_after(session: impl Peer, key: &str, millis: u64) -> String {
    session.fetch("user").await;
    sleep(Duration::from_millis(millis)).await;
    session.store(key, 1.into()).await;
    "ok".into()
}
