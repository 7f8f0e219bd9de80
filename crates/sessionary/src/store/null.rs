//! The `null` driver.

use super::{Entry, Key, Kind, Page, Store, StoreError, Write};
use crate::Timestamp;

/// Accepts every write and keeps none.
#[derive(Clone, Copy, Debug)]
pub(crate) struct NullStore;

impl Store for NullStore {
    async fn load(&self, keys: &[Key<'_>]) -> Result<Vec<Option<Entry>>, StoreError> {
        Ok(vec![None; keys.len()])
    }

    async fn swap(
        &self,
        _: Key<'_>,
        _: Option<&Entry>,
        _: Option<Write<'_>>,
    ) -> Result<bool, StoreError> {
        Ok(true)
    }

    async fn extend(&self, _: Key<'_>, _: Timestamp) -> Result<bool, StoreError> {
        Ok(true)
    }

    async fn scan(&self, _: Kind, _: Option<&str>) -> Result<Page, StoreError> {
        Ok(Page::default())
    }
}
