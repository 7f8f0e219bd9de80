//! Any [`Store`] behind one pointer, so that the choice of driver stays out of every type above.

use std::{fmt, pin::Pin, sync::Arc};

use super::{Client, Entry, Finding, Key, Kind, Page, Store, StoreError, Write};
use crate::Timestamp;

type Boxed<'a, T> = Pin<Box<dyn Future<Output = T> + Send + 'a>>;
pub(crate) type Call<'a, T> = Boxed<'a, Result<T, StoreError>>;

/// A store of any driver. Clones share it.
#[derive(Clone)]
pub struct AnyStore(Arc<dyn Erased>);

impl AnyStore {
    /// Hides the type of `store`.
    pub fn new(store: impl Store) -> Self {
        Self(Arc::new(store))
    }

    /// The same methods, without a future around each of the driver's.
    pub(crate) fn erased(&self) -> &dyn Erased {
        &*self.0
    }
}

impl fmt::Debug for AnyStore {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("AnyStore")
    }
}

impl Store for AnyStore {
    async fn load(&self, keys: &[Key<'_>]) -> Result<Vec<Option<Entry>>, StoreError> {
        self.0.load(keys).await
    }

    async fn swap(
        &self,
        key: Key<'_>,
        expected: Option<&Entry>,
        new: Option<Write<'_>>,
    ) -> Result<bool, StoreError> {
        self.0.swap(key, expected, new).await
    }

    async fn extend(&self, key: Key<'_>, expires_at: Timestamp) -> Result<bool, StoreError> {
        self.0.extend(key, expires_at).await
    }

    async fn extend_all(&self, entries: &[(Key<'_>, Timestamp)]) -> Result<(), StoreError> {
        self.0.extend_all(entries).await
    }

    async fn sweep(&self, now: Timestamp, limit: usize) -> Result<usize, StoreError> {
        self.0.sweep(now, limit).await
    }

    async fn scan(&self, kind: Kind, cursor: Option<&str>) -> Result<Page, StoreError> {
        self.0.scan(kind, cursor).await
    }

    async fn sessions_of(&self, user: &str) -> Result<Vec<(String, Client)>, StoreError> {
        self.0.sessions_of(user).await
    }

    async fn has_evicted(&self) -> Result<bool, StoreError> {
        self.0.has_evicted().await
    }

    async fn findings(&self) -> Vec<Finding> {
        self.0.findings().await
    }
}

pub(crate) trait Erased: Send + Sync {
    fn load<'a>(&'a self, keys: &'a [Key<'a>]) -> Call<'a, Vec<Option<Entry>>>;
    fn swap<'a>(
        &'a self,
        key: Key<'a>,
        expected: Option<&'a Entry>,
        new: Option<Write<'a>>,
    ) -> Call<'a, bool>;
    fn extend<'a>(&'a self, key: Key<'a>, expires_at: Timestamp) -> Call<'a, bool>;
    fn extend_all<'a>(&'a self, entries: &'a [(Key<'a>, Timestamp)]) -> Call<'a, ()>;
    fn sweep(&self, now: Timestamp, limit: usize) -> Call<'_, usize>;
    fn scan<'a>(&'a self, kind: Kind, cursor: Option<&'a str>) -> Call<'a, Page>;
    fn sessions_of<'a>(&'a self, user: &'a str) -> Call<'a, Vec<(String, Client)>>;
    fn has_evicted(&self) -> Call<'_, bool>;
    fn findings(&self) -> Boxed<'_, Vec<Finding>>;
}

impl<S: Store> Erased for S {
    fn load<'a>(&'a self, keys: &'a [Key<'a>]) -> Call<'a, Vec<Option<Entry>>> {
        Box::pin(async move {
            let entries = Store::load(self, keys).await;
            if entries.as_ref().is_ok_and(|entries| entries.len() != keys.len()) {
                return Err(miscounted());
            }
            entries
        })
    }

    fn swap<'a>(
        &'a self,
        key: Key<'a>,
        expected: Option<&'a Entry>,
        new: Option<Write<'a>>,
    ) -> Call<'a, bool> {
        Box::pin(Store::swap(self, key, expected, new))
    }

    fn extend<'a>(&'a self, key: Key<'a>, expires_at: Timestamp) -> Call<'a, bool> {
        Box::pin(Store::extend(self, key, expires_at))
    }

    fn extend_all<'a>(&'a self, entries: &'a [(Key<'a>, Timestamp)]) -> Call<'a, ()> {
        Box::pin(Store::extend_all(self, entries))
    }

    fn sweep(&self, now: Timestamp, limit: usize) -> Call<'_, usize> {
        Box::pin(Store::sweep(self, now, limit))
    }

    fn scan<'a>(&'a self, kind: Kind, cursor: Option<&'a str>) -> Call<'a, Page> {
        Box::pin(Store::scan(self, kind, cursor))
    }

    fn sessions_of<'a>(&'a self, user: &'a str) -> Call<'a, Vec<(String, Client)>> {
        Box::pin(Store::sessions_of(self, user))
    }

    fn has_evicted(&self) -> Call<'_, bool> {
        Box::pin(Store::has_evicted(self))
    }

    fn findings(&self) -> Boxed<'_, Vec<Finding>> {
        Box::pin(Store::findings(self))
    }
}

#[cold]
fn miscounted() -> StoreError {
    StoreError::Misconfigured("the driver's `load` must answer once for each key".into())
}
