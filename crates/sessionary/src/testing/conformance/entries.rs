//! Loads and swaps, one at a time.

use super::probe::{Probe, answer, in_seconds};
use crate::store::{Kind, Store, StoreError, Write};

pub(super) async fn an_entry_is_created_replaced_and_deleted(key: Probe) {
    assert!(key.load().await.is_none(), "a new name has an entry");
    assert!(key.delete(None).await, "nothing for nothing was refused");
    assert!(key.load().await.is_none(), "nothing for nothing made an entry");
    key.set(b"the first and longer value").await;
    let second = key.set(b"second").await;
    assert!(key.delete(Some(&second)).await, "a delete was refused");
    assert!(key.load().await.is_none(), "a deleted entry is still there");
    key.set(b"third").await;
}

pub(super) async fn a_swap_that_expects_another_state_changes_nothing(key: Probe) {
    let stale = key.set(b"old").await;
    let current = key.set(b"new").await;
    for (expected, state) in [(None, "nothing"), (Some(&stale), "an older value")] {
        assert!(!key.put(expected, b"other").await, "a write that expected {state} won");
        assert!(!key.put(expected, b"new").await, "a write that expected {state} won");
        assert!(!key.delete(expected).await, "a delete that expected {state} won");
        key.assert_holds(b"new", "a refused swap changed the entry").await;
    }
    assert!(key.delete(Some(&current)).await, "a delete was refused");
    assert!(!key.put(Some(&current), b"back").await, "a deleted entry was replaced");
    assert!(!key.delete(Some(&current)).await, "an entry was deleted twice");
    assert!(key.load().await.is_none(), "a refused swap made an entry");
}

pub(super) async fn writing_the_same_bytes_succeeds(key: Probe) {
    for _ in 0..3 {
        key.set(b"same").await;
    }
}

pub(super) async fn values_are_compared_exactly(key: Probe) {
    // The second pair differs only in case once it is in base64.
    for (old, new) in [("owner", "OWNER"), ("aaa", "aaG"), ("owner", "owner "), ("1", "01")] {
        let stale = key.set(old.as_bytes()).await;
        key.set(new.as_bytes()).await;
        assert!(!key.put(Some(&stale), b"x").await, "{old:?} matched {new:?}");
        assert!(!key.delete(Some(&stale)).await, "{old:?} matched {new:?}");
    }
}

pub(super) async fn names_are_compared_exactly(key: Probe) {
    let entry = key.set(b"mine").await;
    let twin = key.named(key.name.to_ascii_uppercase());
    assert!(twin.load().await.is_none(), "load ignores the case of names");
    assert!(!twin.put(Some(&entry), b"x").await, "swap ignores the case of names");
    assert!(!twin.delete(Some(&entry)).await, "swap ignores the case of names");
    assert!(!twin.extend(in_seconds(900)).await, "extend ignores the case of names");
    key.assert_holds(b"mine", "a call on another name changed the entry").await;

    for last in ["a", "b"] {
        let longest = key.named(format!("{:-<99}{last}", key.name));
        assert!(longest.load().await.is_none(), "long names are cut short");
        longest.set(last.as_bytes()).await;
    }
}

pub(super) async fn kinds_are_kept_apart(key: Probe) {
    let keys = [Kind::Session, Kind::Mark, Kind::Lock].map(|kind| key.of_kind(kind));
    for key in &keys {
        assert!(key.load().await.is_none(), "{:?} sees another kind", key.kind);
        key.set(format!("{:?}", key.kind).as_bytes()).await;
    }
    let entries = answer("load", key.store.load(&keys.each_ref().map(Probe::key)).await);
    for (key, entry) in keys.iter().zip(entries) {
        let entry = entry.expect("a load of several kinds missed one");
        assert_eq!(entry.value, format!("{:?}", key.kind), "kinds were mixed up");
        assert!(key.delete(Some(&entry)).await, "deleting one kind touched another");
    }
}

pub(super) async fn a_load_answers_each_key_in_order(key: Probe) {
    assert!(answer("load", key.store.load(&[]).await).is_empty(), "no keys gave items");
    let mut probes: Vec<_> = (0..130).map(|_| (key.another(), None)).collect();
    for (probe, value) in probes.iter_mut().step_by(9) {
        *value = Some(probe.set(probe.name.as_bytes()).await.value);
    }
    probes.push(probes[0].clone());
    for count in [2, 3, probes.len()] {
        let (keys, expected): (Vec<_>, Vec<_>) = probes[probes.len() - count..]
            .iter()
            .map(|(probe, value)| (probe.key(), value.clone()))
            .unzip();
        let entries = answer("load", key.store.load(&keys).await);
        let values = entries.into_iter().map(|entry| Some(entry?.value));
        assert!(values.eq(expected), "the answer to {count} keys does not follow them");
    }
}

pub(super) async fn any_bytes_come_back_unchanged(key: Probe) {
    let every_byte: Vec<u8> = (0..=u8::MAX).collect();
    let values: [&[u8]; 6] = [&every_byte, b"", b"\0", b"12", b"s:1:\"a\";", b"'\\\r\nEND\r\n"];
    for value in values {
        key.set(value).await;
    }
}

pub(super) async fn a_large_value_is_kept_whole_or_refused(key: Probe) {
    let text = |length| -> Vec<u8> { (b'!'..=b'~').cycle().take(length).collect() };
    let mut current = key.set(&text(32 << 10)).await;
    for length in [100 << 10, 1 << 20] {
        let value = text(length);
        let write = Write::new(&value, in_seconds(600));
        match key.store.swap(key.key(), Some(&current), Some(write)).await {
            Err(StoreError::TooLarge(_)) => {
                key.assert_holds(&current.value, "a refused value damaged the entry").await;
            }
            result => {
                assert!(answer("swap", result), "too large must be an error, not a conflict");
                key.assert_holds(&value, "a large value came back changed").await;
            }
        }
        current = key.entry().await;
    }
    key.delete(Some(&current)).await;
}
