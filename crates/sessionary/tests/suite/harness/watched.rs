//! A store that counts its calls, and fails when told to.

use std::sync::{
    Arc,
    atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed},
};

use sessionary::{
    Timestamp,
    store::{AnyStore, Entry, Key, Kind, Page, Store, StoreError, Write},
};

#[derive(Clone)]
pub(crate) struct Watched {
    pub(crate) inner: AnyStore,
    reads: Arc<AtomicUsize>,
    writes: Arc<AtomicUsize>,
    down: Arc<AtomicBool>,
}

impl Watched {
    pub(super) fn new(store: impl Store) -> Self {
        let (reads, writes, down) = Default::default();
        Self {
            inner: AnyStore::new(store),
            reads,
            writes,
            down,
        }
    }

    /// The reads and the writes since it was last asked.
    pub(crate) fn calls(&self) -> (usize, usize) {
        (self.reads.swap(0, Relaxed), self.writes.swap(0, Relaxed))
    }

    pub(crate) fn set_down(&self, down: bool) {
        self.down.store(down, Relaxed);
    }

    fn reach(&self, counter: &AtomicUsize) -> Result<&AnyStore, StoreError> {
        counter.fetch_add(1, Relaxed);
        if self.down.load(Relaxed) {
            Err(StoreError::unavailable("connection refused"))
        } else {
            Ok(&self.inner)
        }
    }
}

impl Store for Watched {
    async fn load(&self, keys: &[Key<'_>]) -> Result<Vec<Option<Entry>>, StoreError> {
        self.reach(&self.reads)?.load(keys).await
    }

    async fn swap(
        &self,
        key: Key<'_>,
        expected: Option<&Entry>,
        new: Option<Write<'_>>,
    ) -> Result<bool, StoreError> {
        self.reach(&self.writes)?.swap(key, expected, new).await
    }

    async fn extend(&self, key: Key<'_>, expires_at: Timestamp) -> Result<bool, StoreError> {
        self.reach(&self.writes)?.extend(key, expires_at).await
    }

    async fn sweep(&self, now: Timestamp, limit: usize) -> Result<usize, StoreError> {
        self.inner.sweep(now, limit).await
    }

    async fn scan(&self, kind: Kind, cursor: Option<&str>) -> Result<Page, StoreError> {
        self.inner.scan(kind, cursor).await
    }
}
