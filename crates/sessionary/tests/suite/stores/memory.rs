//! The memory store at its limit.

use sessionary::store::{self, Key, Kind, MemoryStore, Store, StoreError, Write};
use sessionary_testkit::Backend;

use super::{ago, config, create, get, id, in_seconds, open};

const VALUE: &[u8] = &[b'x'; 800];

async fn survivors(store: &MemoryStore, kind: Kind, count: u64) -> Vec<u64> {
    let mut found = Vec::new();
    for n in 0..count {
        found.extend(get(store, kind, &id(n)).await.map(|_| n));
    }
    found
}

async fn fill(store: &MemoryStore, kind: Kind, count: u64, seconds: u64) {
    for n in 0..count {
        let write = Write::new(VALUE, in_seconds(seconds + 10 * n));
        create(store, kind, &id(n), write).await.unwrap();
    }
}

#[tokio::test]
async fn a_full_store_evicts_the_sessions_nearest_expiry() {
    let store = MemoryStore::with_limit(100_000);
    fill(&store, Kind::Session, 300, 600).await;
    let kept = survivors(&store, Kind::Session, 300).await;
    assert!((80..125).contains(&kept.len()), "{} were kept", kept.len());
    assert_eq!(kept, Vec::from_iter(300 - kept.len() as u64..300));
}

#[tokio::test]
async fn a_session_that_was_extended_outlives_newer_ones() {
    let store = MemoryStore::with_limit(100_000);
    create(&store, Kind::Session, "active", Write::new(VALUE, in_seconds(60))).await.unwrap();
    store.extend(Key::new(Kind::Session, "active"), in_seconds(99_000)).await.unwrap();
    fill(&store, Kind::Session, 300, 600).await;
    assert!(get(&store, Kind::Session, "active").await.is_some());
}

#[tokio::test]
async fn expired_marks_go_before_live_sessions() {
    let store = MemoryStore::with_limit(100_000);
    for n in 0..90 {
        create(&store, Kind::Mark, &id(n), Write::new(VALUE, ago(5))).await.unwrap();
    }
    fill(&store, Kind::Session, 90, 600).await;
    assert_eq!(survivors(&store, Kind::Session, 90).await.len(), 90);
}

#[tokio::test]
async fn live_marks_are_never_evicted() {
    let store = MemoryStore::with_limit(100_000);
    fill(&store, Kind::Mark, 50, 600).await;
    fill(&store, Kind::Session, 300, 99_000).await;

    let mut count = 50;
    let refusal = loop {
        match create(&store, Kind::Mark, &id(count), Write::new(VALUE, in_seconds(600))).await {
            Ok(()) => count += 1,
            Err(refusal) => break refusal,
        }
        assert!(count < 125, "the store is past its limit");
    };
    assert!(matches!(refusal, StoreError::Unavailable(_)));
    assert!(refusal.to_string().contains("SESSIONARY_MEMORY_LIMIT"));
    assert_eq!(survivors(&store, Kind::Mark, count).await, Vec::from_iter(0..count));
}

#[tokio::test]
async fn replaced_and_deleted_entries_give_their_room_back() {
    let store = MemoryStore::with_limit(5_000);
    fill(&store, Kind::Session, 1, 600).await;
    for round in 0..300 {
        let current = get(&store, Kind::Session, "busy").await;
        let new = (round % 3 != 2).then(|| Write::new(VALUE, in_seconds(9000)));
        assert!(store.swap(Key::new(Kind::Session, "busy"), current.as_ref(), new).await.unwrap());
    }
    assert_eq!(survivors(&store, Kind::Session, 1).await, [0]);
}

#[tokio::test]
async fn the_limit_comes_from_the_settings() {
    let running = Backend::Memory.start();
    let changes = [("SESSION_DRIVER", "array"), ("SESSIONARY_MEMORY_LIMIT", "1K")];
    let store = open(&running, &changes).await;
    let write = Write::new(&[0; 1024], in_seconds(600));
    let refusal = create(&store, Kind::Session, "big", write).await.unwrap_err();
    assert!(matches!(refusal, StoreError::TooLarge(_)), "{refusal}");

    for limit in ["lots", "0", "-1", "99999999999999999G", "5é"] {
        let config = config(&running, &[("SESSIONARY_MEMORY_LIMIT", limit)]);
        let error = store::open(&config).await.unwrap_err();
        assert_eq!(error.setting(), "SESSIONARY_MEMORY_LIMIT");
    }
}
