//! The `file` driver.
//!
//! Every call runs on a blocking thread, and finishes there even if its future is dropped.

mod disk;
mod layout;
mod listing;

use std::{fs, io, sync::Arc, time::Duration};

use parking_lot::Mutex;

use self::{
    disk::{Access, Content, Locked, Staged},
    layout::{Layout, Place},
    listing::Pass,
};
use super::{Entry, Key, Kind, Page, Store, StoreError, Write, open::Purpose};
use crate::{
    Timestamp,
    config::{Config, ConfigError},
};

#[derive(Clone)]
pub(super) struct FileStore(Arc<Files>);

struct Files {
    layout: Layout,
    /// How long to wait for another process's `flock`.
    patience: Duration,
    /// Where the last sweep stopped, so that the next need not look at the same files again.
    pass: Mutex<Option<Pass>>,
}

impl FileStore {
    pub(super) async fn open(config: &Config, purpose: Purpose) -> Result<Self, ConfigError> {
        let store = Self(Arc::new(Files {
            layout: Layout::new(config),
            patience: config.store.timeout,
            pass: Mutex::default(),
        }));
        let (setting, kinds): (_, &[_]) = match purpose {
            Purpose::Sessions => ("SESSION_FILES", &[Kind::Session, Kind::Mark]),
            Purpose::Locks => ("SESSIONARY_LOCK_FILES", &[Kind::Lock]),
        };
        for kind in kinds.iter().filter(|_| config.store.prepare) {
            let folder = store.0.layout.folder(*kind).to_owned();
            let check = move |_: &Files| {
                let writable =
                    fs::create_dir_all(&folder).and_then(|()| Staged::new(&folder, b"", None));
                writable.map(drop).map_err(|error| {
                    StoreError::Misconfigured(format!("cannot write in {folder:?}: {error}"))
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

impl Files {
    fn lock(&self, place: &Place, access: Access) -> Result<Option<Locked>, StoreError> {
        Locked::open(&place.path, access, self.patience).map_err(failure)
    }

    fn read(&self, kind: Kind, file: &mut Locked) -> Result<Option<Entry>, StoreError> {
        self.layout.decode(kind, file.read().map_err(failure)?)
    }

    fn load(&self, place: &Place) -> Result<Option<Entry>, StoreError> {
        match self.lock(place, Access::Read)? {
            Some(mut file) => self.read(place.kind, &mut file),
            None => Ok(None),
        }
    }

    fn swap(
        &self,
        place: &Place,
        expected: Option<&[u8]>,
        new: Option<&Content>,
    ) -> Result<bool, StoreError> {
        let Some(mut file) = self.lock(place, Access::Write)? else {
            return match (expected, new) {
                (None, Some(new)) => disk::create(&place.path, new).map_err(failure),
                (expected, _) => Ok(expected.is_none()),
            };
        };
        let current = self.read(place.kind, &mut file)?;
        if current.as_ref().map(|entry| &*entry.value) != expected {
            return Ok(false);
        }
        match new {
            Some(new) => file.replace(new).map_err(failure),
            None if expected.is_none() => Ok(true),
            None => file.delete().map_err(failure),
        }
    }

    fn extend(&self, place: &Place, expires_at: Timestamp) -> Result<bool, StoreError> {
        let Some(mut file) = self.lock(place, Access::Write)? else {
            return Ok(false);
        };
        if file.redate(self.layout.modified(place.kind, expires_at)) {
            return Ok(true);
        }
        let Some(entry) = self.read(place.kind, &mut file)? else {
            return Ok(false);
        };
        let content = self.layout.encode(place.kind, &entry.value, expires_at);
        file.replace(&content).map_err(failure)
    }
}

/// The standard library's errors hold no path, and so no session id.
fn failure(error: io::Error) -> StoreError {
    match error.kind() {
        io::ErrorKind::PermissionDenied => StoreError::Misconfigured(format!(
            "cannot use a file under SESSION_FILES or SESSIONARY_LOCK_FILES: {error}; run as the \
             same user as the other apps that share them"
        )),
        _ => StoreError::unavailable(error),
    }
}
