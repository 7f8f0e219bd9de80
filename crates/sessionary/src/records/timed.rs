//! A store whose calls are limited in time.

use std::{future::poll_fn, pin::pin, task::Poll, time::Duration};

use super::retry::Retry;
use crate::{
    Result, Timestamp,
    store::{AnyStore, Client, Entry, Key, Kind, Page, Store, StoreError, Write},
};

/// For sweeps and scans, which no request waits for.
const BULK_LIMIT: Duration = Duration::from_secs(120);

#[derive(Clone)]
pub(super) struct Timed {
    store: AnyStore,
    limit: Duration,
}

impl Timed {
    pub(super) fn new(store: AnyStore, limit: Duration) -> Self {
        Self { store, limit }
    }

    /// The same limit on another store.
    pub(super) fn on(&self, store: AnyStore) -> Self {
        Self::new(store, self.limit)
    }

    pub(super) fn retry(&self) -> Retry {
        Retry::within(self.limit)
    }

    pub(super) async fn load(&self, keys: &[Key<'_>]) -> Result<Vec<Option<Entry>>> {
        let entries = within(self.limit, self.store.load(keys)).await?;
        if entries.len() != keys.len() {
            return Err(StoreError::Misconfigured(
                "the driver's `load` must answer once for each key".into(),
            )
            .into());
        }
        Ok(entries)
    }

    pub(super) async fn load_one(&self, key: Key<'_>) -> Result<Option<Entry>> {
        Ok(self.load(&[key]).await?.pop().flatten())
    }

    pub(super) async fn swap(
        &self,
        key: Key<'_>,
        expected: Option<&Entry>,
        new: Option<Write<'_>>,
    ) -> Result<bool> {
        within(self.limit, self.store.swap(key, expected, new)).await
    }

    pub(super) async fn extend(&self, key: Key<'_>, expires_at: Timestamp) -> Result<bool> {
        within(self.limit, self.store.extend(key, expires_at)).await
    }

    pub(super) async fn extend_all(&self, entries: &[(Key<'_>, Timestamp)]) -> Result<()> {
        within(self.limit, self.store.extend_all(entries)).await
    }

    pub(super) async fn sessions_of(&self, user: &str) -> Result<Vec<(String, Client)>> {
        within(self.limit, self.store.sessions_of(user)).await
    }

    pub(super) async fn has_evicted(&self) -> Result<bool> {
        within(self.limit, self.store.has_evicted()).await
    }

    pub(super) async fn sweep(&self, now: Timestamp, limit: usize) -> Result<usize> {
        within(BULK_LIMIT, self.store.sweep(now, limit)).await
    }

    pub(super) async fn scan(&self, kind: Kind, cursor: Option<&str>) -> Result<Page> {
        within(BULK_LIMIT, self.store.scan(kind, cursor)).await
    }
}

async fn within<T>(
    limit: Duration,
    call: impl Future<Output = Result<T, StoreError>>,
) -> Result<T> {
    // A store that answers at once needs no timer.
    let mut call = pin!(call);
    if let Poll::Ready(answer) = poll_fn(|context| Poll::Ready(call.as_mut().poll(context))).await {
        return Ok(answer?);
    }
    match tokio::time::timeout(limit, call).await {
        Ok(answer) => Ok(answer?),
        Err(_) => Err(StoreError::unavailable(format!(
            "no answer within {limit:?} (SESSIONARY_STORE_TIMEOUT)"
        ))
        .into()),
    }
}
