//! The blocking calls on one entry's file.

use std::{fs::DirEntry, io, time::Duration};

use parking_lot::Mutex;

use super::{
    disk::{self, Access, Content, Locked},
    layout::{Layout, Place},
};
use crate::{
    Timestamp,
    config::Config,
    store::{Entry, Kind, StoreError},
};

/// The files that a sweep has yet to look at.
pub(super) type Pass = Box<dyn Iterator<Item = (Kind, io::Result<DirEntry>)> + Send>;

pub(super) struct Files {
    pub(super) layout: Layout,
    /// How long to wait for another process's `flock`.
    patience: Duration,
    /// Where the last sweep stopped, so that the next need not look at the same files again.
    pub(super) pass: Mutex<Option<Pass>>,
}

impl Files {
    pub(super) fn new(config: &Config) -> Self {
        Self { layout: Layout::new(config), patience: config.store.timeout, pass: Mutex::default() }
    }

    fn lock(&self, place: &Place, access: Access) -> Result<Option<Locked>, StoreError> {
        Locked::open(&place.path, access, self.patience).map_err(failure)
    }

    pub(super) fn read(&self, kind: Kind, file: &mut Locked) -> Result<Option<Entry>, StoreError> {
        self.layout.decode(kind, file.read().map_err(failure)?)
    }

    pub(super) fn load(&self, place: &Place) -> Result<Option<Entry>, StoreError> {
        match self.lock(place, Access::Read)? {
            Some(mut file) => self.read(place.kind, &mut file),
            None => Ok(None),
        }
    }

    pub(super) fn swap(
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

    pub(super) fn extend(&self, place: &Place, expires_at: Timestamp) -> Result<bool, StoreError> {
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
pub(super) fn failure(error: io::Error) -> StoreError {
    match error.kind() {
        io::ErrorKind::PermissionDenied => StoreError::Misconfigured(format!(
            "cannot use a file under SESSION_FILES or SESSIONARY_LOCK_FILES: {error}; run as the \
             same user as the other apps that share them"
        )),
        _ => StoreError::unavailable(error),
    }
}
