//! The optional ways to find entries.

use std::collections::{HashMap, HashSet};

use super::probe::{Probe, answer, in_seconds};
use crate::store::{Client, Kind, Store, StoreError, Write};

pub(super) async fn a_scan_survives_deletes_between_pages(key: Probe) {
    if let Err(StoreError::Unsupported(_)) = key.store.scan(key.kind, None).await {
        return;
    }
    let strangers = [Kind::Session, Kind::Mark, Kind::Lock].map(|kind| key.another().of_kind(kind));
    let strangers: Vec<_> = strangers.iter().filter(|other| other.kind != key.kind).collect();
    for stranger in &strangers {
        stranger.set(b"another kind").await;
    }
    let mut unseen = HashMap::new();
    for _ in 0..300 {
        let key = key.another();
        assert!(key.put(None, b"value").await, "a new name was refused");
        unseen.insert(key.name.clone(), key);
    }

    let (mut cursor, mut cursors) = (None, HashSet::new());
    loop {
        let page = answer("scan", key.store.scan(key.kind, cursor.as_deref()).await);
        for name in &page.names {
            let is_stranger = strangers.iter().any(|other| other.name == *name);
            assert!(!is_stranger, "a name of another kind was listed");
            if let Some(key) = unseen.remove(name) {
                key.delete(key.load().await.as_ref()).await;
            }
        }
        let Some(next) = page.cursor else { break };
        assert!(cursors.insert(next.clone()), "the pages go round in a circle");
        cursor = Some(next);
    }
    assert!(unseen.is_empty(), "{} names were never listed", unseen.len());
}

pub(super) async fn an_index_of_users_lists_only_their_sessions(key: Probe) {
    let user = rand::random_range(1_000_000..2_000_000_000_u32);
    let (user, neighbour) = (user.to_string(), (user + 1).to_string());
    let client = Client::new(Some([192, 0, 2, 7].into()), "Browser/1.0 ('é')");
    let write = |user, client| Write { user, client, ..Write::new(b"value", in_seconds(600)) };
    let listed = async || answer("sessions_of", key.store.sessions_of(&user).await);

    key.another().write(None, write(Some(&neighbour), None)).await;
    key.write(None, write(Some(&user), Some(&client))).await;
    let found = listed().await;
    if found.is_empty() {
        return;
    }
    let expected = [(key.name.clone(), client.clone())];
    assert!(found == expected, "the user's one session was not listed as written");

    key.write(key.load().await.as_ref(), write(Some(&user), None)).await;
    assert!(listed().await == expected, "a write with no client changed the client");
    key.write(key.load().await.as_ref(), write(None, None)).await;
    assert!(listed().await.is_empty(), "a session is listed after its user left it");
}
