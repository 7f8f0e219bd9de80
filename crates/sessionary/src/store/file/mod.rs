//! The `file` driver.
//!
//! Every call runs on a blocking thread, and finishes there even if its future is dropped.

mod disk;
mod files;
mod layout;
mod listing;

use std::sync::Arc;

use self::{disk::Staged, files::Files};
use super::{Entry, Key, Kind, Page, Store, StoreError, Write, choice::Purpose, owner};
use crate::{
    Timestamp,
    config::{Config, ConfigError},
};

#[derive(Clone)]
pub(super) struct FileStore(Arc<Files>);

impl FileStore {
    pub(super) async fn open(config: &Config, purpose: Purpose) -> Result<Self, ConfigError> {
        let store = Self(Arc::new(Files::new(config)));
        let (setting, kinds): (_, &[_]) = match purpose {
            Purpose::Sessions => ("SESSION_FILES", &[Kind::Session, Kind::Mark]),
            Purpose::Locks => ("SESSIONARY_LOCK_FILES", &[Kind::Lock]),
        };
        for kind in kinds.iter().filter(|_| config.store.prepare) {
            let folder = store.0.layout.folder(*kind).to_owned();
            let check = move |_: &Files| {
                let writable =
                    owner::create_folders(&folder).and_then(|()| Staged::new(&folder, b"", None));
                writable.map(drop).map_err(|error| {
                    StoreError::Misconfigured(format!(
                        "cannot write in {folder:?}: {error}; it and all that it holds must be \
                         writable by the user that runs this app"
                    ))
                })
            };
            store.run(check).await.map_err(|error| ConfigError::new(setting, error))?;
        }
        Ok(store)
    }

    async fn run<T: Send + 'static>(
        &self,
        job: impl FnOnce(&Files) -> Result<T, StoreError> + Send + 'static,
    ) -> Result<T, StoreError> {
        let files = Arc::clone(&self.0);
        let job = tokio::task::spawn_blocking(move || job(&files));
        job.await.map_err(StoreError::unavailable)?
    }
}

impl Store for FileStore {
    async fn load(&self, keys: &[Key<'_>]) -> Result<Vec<Option<Entry>>, StoreError> {
        let places = keys.iter().map(|key| self.0.layout.place(*key));
        let places = places.collect::<Result<Vec<_>, _>>()?;
        self.run(move |files| places.iter().map(|place| files.load(place)).collect()).await
    }

    async fn swap(
        &self,
        key: Key<'_>,
        expected: Option<&Entry>,
        new: Option<Write<'_>>,
    ) -> Result<bool, StoreError> {
        let place = self.0.layout.place(key)?;
        let expected = expected.map(|entry| entry.value.clone());
        let new = new.map(|write| self.0.layout.encode(key.kind, write.value, write.expires_at));
        self.run(move |files| files.swap(&place, expected.as_deref(), new.as_ref())).await
    }

    async fn extend(&self, key: Key<'_>, expires_at: Timestamp) -> Result<bool, StoreError> {
        let place = self.0.layout.place(key)?;
        self.run(move |files| files.extend(&place, expires_at)).await
    }

    async fn sweep(&self, now: Timestamp, limit: usize) -> Result<usize, StoreError> {
        self.run(move |files| files.sweep(now, limit)).await
    }

    async fn scan(&self, kind: Kind, cursor: Option<&str>) -> Result<Page, StoreError> {
        let after = cursor.unwrap_or_default().to_owned();
        self.run(move |files| files.scan(kind, &after)).await
    }
}
