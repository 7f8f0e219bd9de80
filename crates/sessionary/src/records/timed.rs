//! A store whose calls are limited in time.

use std::{
    pin::{Pin, pin},
    task::{Context, Poll, ready},
    time::Duration,
};

use pin_project_lite::pin_project;
use tokio::{
    task::unconstrained,
    time::{Sleep, sleep},
};

use super::retry::Retry;
use crate::{
    Error, Result, Timestamp,
    store::{AnyStore, Call, Client, Entry, Key, Kind, Page, StoreError, Write},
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

    #[inline(always)]
    pub(super) fn load<'a>(&'a self, keys: &'a [Key<'a>]) -> Within<'a, Vec<Option<Entry>>> {
        within(self.limit, self.store.erased().load(keys))
    }

    pub(super) async fn load_one(&self, key: Key<'_>) -> Result<Option<Entry>> {
        Ok(self.load(&[key]).await?.pop().flatten())
    }

    #[inline(always)]
    pub(super) fn swap<'a>(
        &'a self,
        key: Key<'a>,
        expected: Option<&'a Entry>,
        new: Option<Write<'a>>,
    ) -> Within<'a, bool> {
        within(self.limit, self.store.erased().swap(key, expected, new))
    }

    pub(super) async fn extend(&self, key: Key<'_>, expires_at: Timestamp) -> Result<bool> {
        within(self.limit, self.store.erased().extend(key, expires_at)).await
    }

    pub(super) async fn extend_all(&self, entries: &[(Key<'_>, Timestamp)]) -> Result<()> {
        within(self.limit, self.store.erased().extend_all(entries)).await
    }

    pub(super) async fn sessions_of(&self, user: &str) -> Result<Vec<(String, Client)>> {
        within(self.limit, self.store.erased().sessions_of(user)).await
    }

    pub(super) async fn has_evicted(&self) -> Result<bool> {
        within(self.limit, self.store.erased().has_evicted()).await
    }

    pub(super) async fn sweep(&self, now: Timestamp, limit: usize) -> Result<usize> {
        within(BULK_LIMIT, self.store.erased().sweep(now, limit)).await
    }

    pub(super) async fn scan(&self, kind: Kind, cursor: Option<&str>) -> Result<Page> {
        within(BULK_LIMIT, self.store.erased().scan(kind, cursor)).await
    }
}

fn within<T>(limit: Duration, call: Call<'_, T>) -> Within<'_, T> {
    Within { call, limit, timer: None }
}

pin_project! {
    /// Unlike tokio's `Timeout`, it sets no timer for a store that answers at once.
    pub(super) struct Within<'a, T> {
        call: Call<'a, T>,
        limit: Duration,
        #[pin]
        timer: Option<Sleep>,
    }
}

impl<T> Future for Within<'_, T> {
    type Output = Result<T>;

    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Result<T>> {
        let mut this = self.project();
        if let Poll::Ready(answer) = this.call.as_mut().poll(context) {
            return Poll::Ready(Ok(answer?));
        }
        if this.timer.is_none() {
            this.timer.set(Some(sleep(*this.limit)));
        }
        if let Some(timer) = this.timer.as_pin_mut() {
            // The call may have used up the task's budget, and may do so every time.
            ready!(pin!(unconstrained(timer)).poll(context));
        }
        Poll::Ready(Err(too_slow(*this.limit)))
    }
}

#[cold]
fn too_slow(limit: Duration) -> Error {
    StoreError::unavailable(format!("no answer within {limit:?} (SESSIONARY_STORE_TIMEOUT)")).into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn a_call_that_uses_up_its_tasks_budget_still_times_out() {
        let busy = Box::pin(async {
            for _ in 0..100_000_000 {
                tokio::task::coop::consume_budget().await;
            }
            Ok(())
        });
        assert!(within(Duration::from_millis(5), busy).await.is_err_and(|error| error.is_outage()));
    }
}
