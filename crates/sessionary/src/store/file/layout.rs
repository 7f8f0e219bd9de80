//! Where each entry's file is, and what is in it.

use std::{
    path::{Path, PathBuf},
    time::{Duration, SystemTime},
};

use sessionary_wire::{unwrap, wrap};
use sha1::{Digest, Sha1};

use super::disk::Content;
use crate::{
    Timestamp,
    config::Config,
    store::{Entry, Key, Kind, StoreError},
};

/// Laravel's file cache begins each file with its expiry, in this many digits.
const DIGITS: usize = 10;
const LATEST: u64 = 9_999_999_999;

pub(super) struct Place {
    pub(super) kind: Kind,
    pub(super) path: PathBuf,
}

/// Sessions and locks are laid out as Laravel does it. Marks have the content of a lock, and live
/// under names with a leading dot, which Laravel's garbage collection passes over.
pub(super) struct Layout {
    sessions: PathBuf,
    marks: PathBuf,
    locks: PathBuf,
    lock_prefix: &'static str,
    lifetime: Duration,
}

impl Layout {
    pub(super) fn new(config: &Config) -> Self {
        let folders = &config.store.file;
        Self {
            sessions: folders.sessions.clone(),
            marks: folders.sessions.join(".sessionary"),
            locks: folders.locks.clone(),
            lock_prefix: if config.laravel.at_least(12, 36) {
                "file-store-lock:session:"
            } else {
                "session:"
            },
            lifetime: config.lifetime,
        }
    }

    pub(super) fn folder(&self, kind: Kind) -> &Path {
        match kind {
            Kind::Session => &self.sessions,
            Kind::Mark => &self.marks,
            Kind::Lock => &self.locks,
        }
    }

    pub(super) fn place(&self, Key { kind, name }: Key<'_>) -> Result<Place, StoreError> {
        let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || byte == b'-';
        if !(1..=100).contains(&name.len()) || !name.bytes().all(is_plain) {
            return Err(StoreError::Unsupported(
                "use a name that is not 1 to 100 letters, digits and `-`",
            ));
        }
        let path = match kind {
            Kind::Session => self.sessions.join(name),
            // In hex, names stay apart on a file system that ignores case.
            Kind::Mark => self.marks.join(format!(".{}", hex::encode(name))),
            Kind::Lock => {
                let hash = hex::encode(Sha1::digest(format!("{}{name}", self.lock_prefix)));
                self.locks.join(&hash[..2]).join(&hash[2..4]).join(&hash)
            }
        };
        Ok(Place { kind, path })
    }

    /// The name of the entry that a file holds. Anything else in the folder is not ours to list or
    /// to sweep.
    pub(super) fn name_of(kind: Kind, file_name: &str) -> Option<String> {
        if kind == Kind::Mark {
            return String::from_utf8(hex::decode(file_name.strip_prefix('.')?).ok()?).ok();
        }
        let is_id = file_name.len() == 40 && file_name.bytes().all(|b| b.is_ascii_alphanumeric());
        is_id.then(|| file_name.to_owned())
    }

    /// The time that a file must show, for the kind of entry whose expiry follows from it.
    pub(super) fn modified(&self, kind: Kind, expires_at: Timestamp) -> Option<SystemTime> {
        let active = Duration::from_secs((expires_at - self.lifetime).unix().min(LATEST));
        (kind == Kind::Session).then(|| SystemTime::UNIX_EPOCH + active)
    }

    pub(super) fn encode(&self, kind: Kind, value: &[u8], expires_at: Timestamp) -> Content {
        let bytes = match kind {
            Kind::Session => value.to_vec(),
            Kind::Mark | Kind::Lock => {
                let expiry = format!("{:0DIGITS$}", expires_at.unix().min(LATEST));
                [expiry.into_bytes(), wrap(value)].concat()
            }
        };
        let modified = self.modified(kind, expires_at);
        Content { bytes, modified }
    }

    pub(super) fn decode(&self, kind: Kind, file: Content) -> Result<Option<Entry>, StoreError> {
        if kind == Kind::Session {
            return Ok(Some(Entry::new(file.bytes, self.session_expiry(file.modified))));
        }
        // Laravel makes a lock's file before it tries to take the lock.
        if file.bytes.is_empty() {
            return Ok(None);
        }
        let entry = file.bytes.split_at_checked(DIGITS).and_then(|(expiry, value)| {
            let expiry = Timestamp::from_unix(str::from_utf8(expiry).ok()?.parse().ok()?);
            Some(Entry::new(unwrap(value)?.to_vec(), expiry))
        });
        entry.map(Some).ok_or_else(|| {
            StoreError::Unreadable(format!("a file under {:?} is damaged", self.folder(kind)))
        })
    }

    pub(super) fn session_expiry(&self, modified: Option<SystemTime>) -> Timestamp {
        let active = modified.and_then(|time| time.duration_since(SystemTime::UNIX_EPOCH).ok());
        Timestamp::from_unix(active.unwrap_or_default().as_secs()) + self.lifetime
    }
}
