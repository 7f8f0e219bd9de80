//! Reads and writes that respect PHP's `flock`, and leave a whole file if the process is killed.

use std::{
    fs::{self, File, Metadata, TryLockError},
    io::{self, ErrorKind, Read, Seek, Write},
    path::{Path, PathBuf},
    thread,
    time::{Duration, Instant, SystemTime},
};

use crate::store::owner;

/// The start of the name of a file that is still being written.
pub(super) const STAGED: &str = ".sessionary-staged-";

/// A kill cannot split a write that stays within one page.
const PAGE: usize = 4096;

pub(super) struct Content {
    pub(super) bytes: Vec<u8>,
    pub(super) modified: Option<SystemTime>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Access {
    Read,
    Write,
}

/// A file, and its `flock` until it is dropped.
pub(super) struct Locked {
    file: File,
    path: PathBuf,
    metadata: Metadata,
}

impl Locked {
    /// Locks the file at `path`, if there is one.
    pub(super) fn open(
        path: &Path,
        access: Access,
        patience: Duration,
    ) -> io::Result<Option<Self>> {
        let start = Instant::now();
        let mut options = File::options();
        options.read(true).write(access == Access::Write);
        while let Some(file) = found(options.open(path))? {
            // A frozen holder must not keep a thread of ours for ever, so this polls.
            let locked = match access {
                Access::Read => file.try_lock_shared(),
                Access::Write => file.try_lock(),
            };
            match locked {
                Ok(()) if has_other_case(path) => break,
                Ok(()) => {
                    let (metadata, path) = (file.metadata()?, path.to_owned());
                    let locked = Self { file, path, metadata };
                    if locked.is_current()? {
                        return Ok(Some(locked));
                    }
                }
                Err(TryLockError::WouldBlock) => {
                    thread::sleep((start.elapsed() / 4).min(Duration::from_millis(20)));
                }
                Err(TryLockError::Error(error)) => return Err(error),
            }
            if start.elapsed() > patience {
                let problem = "another process is keeping a file locked";
                return Err(io::Error::new(ErrorKind::TimedOut, problem));
            }
        }
        Ok(None)
    }

    /// Whether the path still leads to this file, which may have been replaced or deleted.
    fn is_current(&self) -> io::Result<bool> {
        let at_path = found(fs::metadata(&self.path))?;
        Ok(at_path.is_some_and(|other| identity(&other) == identity(&self.metadata)))
    }

    pub(super) fn read(&mut self) -> io::Result<Content> {
        let mut bytes = Vec::new();
        self.file.read_to_end(&mut bytes)?;
        let modified = self.metadata.modified().ok();
        Ok(Content { bytes, modified })
    }

    /// Whether the file was given a new time, which only its owner may choose.
    pub(super) fn redate(&self, modified: Option<SystemTime>) -> bool {
        modified.is_some_and(|time| self.file.set_modified(time).is_ok())
    }

    /// Returns false if the file has gone: Laravel deletes one without taking its lock.
    pub(super) fn replace(mut self, new: &Content) -> io::Result<bool> {
        let covers_old = new.bytes.len() as u64 >= self.metadata.len();
        let fits_in_place = covers_old && new.bytes.len() <= PAGE;
        if fits_in_place && (new.modified.is_none() || self.redate(new.modified)) {
            self.file.rewind()?;
            fill(&mut self.file, &new.bytes, new.modified)?;
            return Ok(true);
        }
        let staged = Staged::new(folder_of(&self.path), &new.bytes, new.modified)?;
        imitate(&staged.file, &self.metadata)?;
        if !self.is_current()? {
            return Ok(false);
        }
        fs::rename(&staged.path, &self.path)?;
        Ok(true)
    }

    pub(super) fn delete(self) -> io::Result<bool> {
        Ok(found(fs::remove_file(&self.path))?.is_some())
    }
}

/// Makes a file that appears whole, or returns false if there is one already.
pub(super) fn create(path: &Path, new: &Content) -> io::Result<bool> {
    let stage = || Staged::new(folder_of(path), &new.bytes, new.modified);
    let staged = match found(stage())? {
        Some(staged) => staged,
        None => owner::create_folders(folder_of(path)).and_then(|()| stage())?,
    };
    let created = fs::hard_link(&staged.path, path).or_else(|_| {
        // Folders that are shared into a virtual machine often have no hard links.
        let mut file = owner::create_file(path)?;
        file.lock()?;
        fill(&mut file, &new.bytes, new.modified)
    });
    match created {
        Err(error) if error.kind() == ErrorKind::AlreadyExists => Ok(false),
        created => created.map(|()| true),
    }
}

/// A finished file under a passing name, which is removed on drop.
pub(super) struct Staged {
    file: File,
    path: PathBuf,
}

impl Staged {
    pub(super) fn new(
        folder: &Path,
        bytes: &[u8],
        modified: Option<SystemTime>,
    ) -> io::Result<Self> {
        // Its own time may be far from now, so its name tells a sweep how old it is.
        let (now, unique) = (crate::Timestamp::now().unix(), rand::random::<u64>());
        let path = folder.join(format!("{STAGED}{unique:x}-{now}"));
        let mut staged = Self { file: owner::create_file(&path)?, path };
        fill(&mut staged.file, bytes, modified)?;
        Ok(staged)
    }
}

impl Drop for Staged {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.path);
    }
}

fn fill(file: &mut File, bytes: &[u8], modified: Option<SystemTime>) -> io::Result<()> {
    file.write_all(bytes)?;
    modified.map_or(Ok(()), |time| file.set_modified(time))
}

fn folder_of(path: &Path) -> &Path {
    path.parent().unwrap_or(path)
}

/// Turns "not found" into `None`.
pub(super) fn found<T>(result: io::Result<T>) -> io::Result<Option<T>> {
    match result {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        result => result.map(Some),
    }
}

/// On macOS and Windows, a name opens the file of any name that differs only in case.
fn has_other_case(path: &Path) -> bool {
    cfg!(any(target_os = "macos", windows))
        && fs::canonicalize(path).is_ok_and(|real| real.file_name() != path.file_name())
}

#[cfg(unix)]
fn identity(metadata: &Metadata) -> impl PartialEq {
    std::os::unix::fs::MetadataExt::ino(metadata)
}

#[cfg(not(unix))]
fn identity(metadata: &Metadata) -> impl PartialEq {
    (metadata.created().ok(), metadata.modified().ok(), metadata.len())
}

/// Gives a file the owner and mode of the one it replaces, so that PHP can still write to it.
fn imitate(file: &File, old: &Metadata) -> io::Result<()> {
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, fchown};
        // Only root can give a file away, and only a member can choose its group.
        let _ = fchown(file, Some(old.uid()), Some(old.gid()))
            .or_else(|_| fchown(file, None, Some(old.gid())));
    }
    file.set_permissions(old.permissions())
}
