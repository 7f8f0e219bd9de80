//! Walks over the folders: sweeping and scanning.

use std::{
    collections::BinaryHeap,
    fs::{self, DirEntry},
    time::Duration,
};

use super::{
    disk::{Access, Locked, STAGED, found},
    files::{Files, Pass, failure},
    layout::Layout,
};
use crate::{
    Timestamp,
    store::{Kind, Page, StoreError},
};

/// A folder has no order, so each page costs a walk over all of it. Hence the large pages.
const PAGE: usize = 20_000;

/// A staged file this old was left by a process that died.
const ABANDONED: Duration = Duration::from_secs(3600);

impl Files {
    fn walk(&self, kind: Kind) -> Result<Pass, StoreError> {
        let files = found(fs::read_dir(self.layout.folder(kind))).map_err(failure)?;
        Ok(Box::new(files.into_iter().flatten().map(move |file| (kind, file))))
    }

    pub(super) fn sweep(&self, now: Timestamp, limit: usize) -> Result<usize, StoreError> {
        let mut saved = self.pass.lock();
        loop {
            let is_resumed = saved.is_some();
            let mut pass = match saved.take() {
                Some(pass) => pass,
                None => Box::new(self.walk(Kind::Session)?.chain(self.walk(Kind::Mark)?)),
            };
            let mut deleted = 0;
            while let Some((kind, file)) = pass.next() {
                // One file that is busy, damaged or another user's must not shield the rest.
                let swept = self.sweep_file(kind, &file.map_err(failure)?, now);
                deleted += usize::from(swept.unwrap_or_else(|error| {
                    tracing::debug!(%error, "a session file was not swept");
                    false
                }));
                if deleted >= limit.max(1) {
                    *saved = Some(pass);
                    return Ok(deleted);
                }
            }
            if deleted > 0 || !is_resumed {
                return Ok(deleted);
            }
        }
    }

    fn sweep_file(&self, kind: Kind, file: &DirEntry, now: Timestamp) -> Result<bool, StoreError> {
        let file_name = file.file_name();
        let file_name = file_name.to_string_lossy();
        if is_abandoned(&file_name) {
            return fs::remove_file(file.path()).map(|()| false).map_err(failure);
        }
        let looks_live = || {
            let modified = file.metadata().and_then(|file| file.modified()).ok();
            kind == Kind::Session && self.layout.session_expiry(modified) >= now
        };
        if Layout::name_of(kind, &file_name).is_none() || looks_live() {
            return Ok(false);
        }
        let locked = Locked::open(&file.path(), Access::Write, Duration::ZERO);
        let Some(mut locked) = locked.map_err(failure)? else {
            return Ok(false);
        };
        match self.read(kind, &mut locked)? {
            Some(entry) if entry.expires_at >= now => Ok(false),
            _ => locked.delete().map_err(failure),
        }
    }

    pub(super) fn scan(&self, kind: Kind, after: &str) -> Result<Page, StoreError> {
        if kind == Kind::Lock {
            return Err(StoreError::Unsupported("list its locks"));
        }
        let mut first = BinaryHeap::new();
        for (_, file) in self.walk(kind)? {
            let name = Layout::name_of(kind, &file.map_err(failure)?.file_name().to_string_lossy());
            first.extend(name.filter(|name| name.as_str() > after));
            if first.len() > PAGE {
                first.pop();
            }
        }
        let cursor = first.peek().filter(|_| first.len() == PAGE).cloned();
        Ok(Page::new(first.into_vec(), cursor))
    }
}

fn is_abandoned(file_name: &str) -> bool {
    let made = file_name.strip_prefix(STAGED).and_then(|rest| rest.split_once('-')?.1.parse().ok());
    made.is_some_and(|made| Timestamp::from_unix(made) + ABANDONED < Timestamp::now())
}
