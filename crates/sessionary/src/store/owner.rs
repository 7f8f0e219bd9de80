//! New files and folders belong to whoever the folder around them does.
//!
//! Otherwise a command that is run with `sudo`, or by a deploying user, would leave some behind that
//! the service cannot write to.

use std::{
    fs::{self, File},
    io::{self, ErrorKind},
    path::Path,
};

/// Like [`File::create_new`].
pub(super) fn create_file(path: &Path) -> io::Result<File> {
    let file = File::create_new(path)?;
    hand_over(&file, path);
    Ok(file)
}

/// Like [`fs::create_dir_all`].
pub(super) fn create_folders(path: &Path) -> io::Result<()> {
    let is_missing = |folder: &&Path| !folder.as_os_str().is_empty() && !folder.is_dir();
    let missing: Vec<_> = path.ancestors().take_while(is_missing).collect();
    for folder in missing.into_iter().rev() {
        match fs::create_dir(folder) {
            Ok(()) => File::open(folder).iter().for_each(|made| hand_over(made, folder)),
            Err(error) if error.kind() == ErrorKind::AlreadyExists && folder.is_dir() => {}
            Err(error) => return Err(error),
        }
    }
    Ok(())
}

/// Does as much as this user and this disk allow.
#[cfg(unix)]
fn hand_over(made: &File, path: &Path) {
    use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};

    const STICKY: u32 = 0o1000;
    let around = path.parent().filter(|it| !it.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let (Ok(own), Ok(folder)) = (made.metadata(), fs::metadata(around)) else { return };
    let is_shared = folder.mode() & 0o022 != 0;
    // A folder such as /tmp is everybody's, and what is in it is not.
    if (own.uid() == folder.uid() && !is_shared) || folder.mode() & STICKY != 0 {
        return;
    }
    // The folder's owner could have put a link in its place, to be given what that leads to.
    if !fs::symlink_metadata(path).is_ok_and(|it| (it.dev(), it.ino()) == (own.dev(), own.ino())) {
        return;
    }
    // Only root can give a file away, and only a member can choose its group.
    let has_group = fchown(made, Some(folder.uid()), Some(folder.gid()))
        .or_else(|_| fchown(made, None, Some(folder.gid())))
        .is_ok();
    // The service may be one of the group or of the others, if they can write in the folder.
    let writers = folder.mode() & if has_group { 0o022 } else { 0o002 };
    let access = writers | writers << 1 | if own.is_dir() { writers >> 1 } else { 0 };
    if own.mode() & access != access {
        let _ = made.set_permissions(fs::Permissions::from_mode(own.mode() | access));
    }
}

#[cfg(not(unix))]
fn hand_over(_: &File, _: &Path) {}
