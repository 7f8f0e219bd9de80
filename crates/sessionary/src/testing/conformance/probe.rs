//! Short words for the checks to speak in.

use std::time::Duration;

use bytes::Bytes;
use rand::distr::{Alphanumeric, SampleString};

use crate::{
    Timestamp,
    store::{AnyStore, Entry, Key, Kind, Store, StoreError, Write},
};

/// One key of a store. Its methods panic if the store returns an error.
#[derive(Clone)]
pub(super) struct Probe {
    pub(super) store: AnyStore,
    pub(super) kind: Kind,
    pub(super) name: String,
}

impl Probe {
    /// A key that nobody has used, shaped like a session id.
    pub(super) fn new(store: AnyStore, kind: Kind) -> Self {
        let name = format!("aZ{}", Alphanumeric.sample_string(&mut rand::rng(), 38));
        Self { store, kind, name }
    }

    pub(super) fn another(&self) -> Self {
        Self::new(self.store.clone(), self.kind)
    }

    pub(super) fn named(&self, name: String) -> Self {
        Self { name, ..self.clone() }
    }

    pub(super) fn of_kind(&self, kind: Kind) -> Self {
        Self { kind, ..self.clone() }
    }

    pub(super) fn key(&self) -> Key<'_> {
        Key::new(self.kind, &self.name)
    }

    pub(super) async fn load(&self) -> Option<Entry> {
        let mut entries = answer("load", self.store.load(&[self.key()]).await);
        assert_eq!(entries.len(), 1, "load must give one item for one key");
        entries.remove(0)
    }

    pub(super) async fn entry(&self) -> Entry {
        self.load().await.expect("a live entry has gone")
    }

    pub(super) async fn value(&self) -> Option<Bytes> {
        self.load().await.map(|entry| entry.value)
    }

    pub(super) async fn write(&self, expected: Option<&Entry>, write: Write<'_>) -> bool {
        answer("swap", self.store.swap(self.key(), expected, Some(write)).await)
    }

    pub(super) async fn put(&self, expected: Option<&Entry>, value: &[u8]) -> bool {
        self.write(expected, Write::new(value, in_seconds(600))).await
    }

    pub(super) async fn delete(&self, expected: Option<&Entry>) -> bool {
        answer("swap", self.store.swap(self.key(), expected, None).await)
    }

    pub(super) async fn extend(&self, expires_at: Timestamp) -> bool {
        answer("extend", self.store.extend(self.key(), expires_at).await)
    }

    /// Creates or replaces the entry, and reads it back.
    pub(super) async fn set(&self, value: &[u8]) -> Entry {
        let current = self.load().await;
        let swapped = self.put(current.as_ref(), value).await;
        assert!(swapped, "a swap from the state just loaded was refused");
        let entry = self.entry().await;
        assert!(
            entry.value == value,
            "{} bytes were written, and {} other bytes came back",
            value.len(),
            entry.value.len()
        );
        entry
    }

    pub(super) async fn assert_holds(&self, value: &[u8], otherwise: &str) {
        assert!(self.value().await.as_deref() == Some(value), "{otherwise}");
    }
}

pub(super) fn answer<T>(method: &str, result: Result<T, StoreError>) -> T {
    result.unwrap_or_else(|error| panic!("{method} failed: {error}"))
}

pub(super) fn in_seconds(seconds: u64) -> Timestamp {
    Timestamp::now() + Duration::from_secs(seconds)
}
