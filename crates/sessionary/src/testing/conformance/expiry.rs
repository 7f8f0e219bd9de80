//! Expiry, extension and sweeping.

use std::time::{Duration, Instant};

use super::probe::{Probe, answer, in_seconds};
use crate::{
    Timestamp,
    store::{Kind, Store, Write},
};

const DAY: u64 = 24 * 60 * 60;

/// A store that counts from its own clock is off by as long as the calls took, too.
async fn assert_expires(key: &Probe, expected: Timestamp, since: Instant) {
    let found = key.entry().await.expires_at;
    // The store's clock and ours may each be most of a second behind.
    let slack = 2 + since.elapsed().as_secs();
    assert!(
        found.unix().abs_diff(expected.unix()) <= slack,
        "the expiry was set to {expected:?}, and {found:?} came back"
    );
}

pub(super) async fn the_expiry_comes_back(key: Probe) {
    for seconds in [300, 400 * DAY, 3600] {
        let current = key.load().await;
        let (start, expires_at) = (Instant::now(), in_seconds(seconds));
        let write = Write::new(b"value", expires_at);
        assert!(key.write(current.as_ref(), write).await, "a swap was refused");
        assert_expires(&key, expires_at, start).await;
    }
}

pub(super) async fn extend_moves_only_the_expiry(key: Probe) {
    key.set(b"value").await;
    for seconds in [3600, 3600, 400 * DAY, 300] {
        let (start, expires_at) = (Instant::now(), in_seconds(seconds));
        assert!(key.extend(expires_at).await, "extend missed the entry");
        assert_expires(&key, expires_at, start).await;
        key.assert_holds(b"value", "extend changed the value").await;
    }
    key.set(b"next").await;
}

pub(super) async fn extend_creates_nothing(key: Probe) {
    assert!(!key.extend(in_seconds(600)).await, "extend found a new name");
    assert!(key.load().await.is_none(), "extend made an entry");
    key.delete(Some(&key.set(b"value").await)).await;
    assert!(!key.extend(in_seconds(600)).await, "extend found a deleted entry");
    assert!(key.load().await.is_none(), "extend brought an entry back");
}

pub(super) async fn extend_all_moves_each_expiry_and_creates_nothing(absent: Probe) {
    let (keys, mut entries) = ([(); 5].map(|()| absent.another()), Vec::new());
    for key in &keys {
        key.set(b"value").await;
    }
    let start = Instant::now();
    for (key, days) in [&absent].into_iter().chain(&keys).zip([2, 2, 3, 2, 2, 400]) {
        entries.push((key.key(), in_seconds(days * DAY)));
    }
    answer("extend_all", absent.store.extend_all(&[]).await);
    answer("extend_all", absent.store.extend_all(&entries).await);
    assert!(absent.load().await.is_none(), "extend_all made an entry");
    for (key, (_, expires_at)) in keys.iter().zip(&entries[1..]) {
        assert_expires(key, *expires_at, start).await;
        key.assert_holds(b"value", "extend_all changed the value").await;
    }
}

async fn create_expired(key: &Probe) {
    let write = Write::new(b"expired", Timestamp::now() - Duration::from_secs(60));
    assert!(key.write(None, write).await, "a past expiry was refused");
}

pub(super) async fn an_expired_entry_is_gone_or_like_any_other(key: Probe) {
    create_expired(&key).await;
    let held = key.load().await;
    if let Some(entry) = &held {
        assert!(entry.expires_at <= in_seconds(1), "an expired entry came back live");
    }
    // The store may drop it between the load and the swap.
    let replaced = key.put(held.as_ref(), b"live").await
        || (key.load().await.is_none() && key.put(None, b"live").await);
    assert!(replaced, "load and swap disagree about an expired entry");
    key.assert_holds(b"live", "its replacement was lost").await;
}

pub(super) async fn a_sweep_takes_only_what_has_expired(key: Probe) {
    key.set(b"live").await;
    let expired: Vec<_> = (0..12).map(|_| key.another()).collect();
    for key in &expired {
        create_expired(key).await;
    }
    let mut swept = false;
    while answer("sweep", key.store.sweep(Timestamp::now(), 5).await) > 0 {
        swept = true;
    }
    key.assert_holds(b"live", "a live entry was swept").await;

    // A store that never sweeps expires entries in its own time. Locks belong to Laravel's cache.
    if swept && key.kind != Kind::Lock {
        for key in &expired {
            assert!(key.load().await.is_none(), "sweep returned 0 before it was done");
        }
    }
}
