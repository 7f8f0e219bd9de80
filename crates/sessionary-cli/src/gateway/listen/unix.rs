//! Unix sockets, and the sockets that systemd opens for us.

use std::{
    fs::{self, Permissions},
    io::{self, ErrorKind},
    os::unix::fs::{FileTypeExt, MetadataExt, PermissionsExt, chown},
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, bail, ensure};
use listenfd::ListenFd;
use tokio::net::{TcpSocket, UnixListener, UnixSocket, UnixStream};

use super::listener::Listener;

/// The system lowers it to its own limit. Past it, a client of a Unix socket fails at once.
const BACKLOG: u32 = 4096;

pub(super) struct Socket {
    /// Dropped first: while the listener is open, no other file can get the number of its inode.
    _file: Option<OwnFile>,
    pub(super) listener: UnixListener,
}

/// A socket's file, which is removed on drop unless another has taken its place.
struct OwnFile {
    path: PathBuf,
    inode: (u64, u64),
}

impl Socket {
    pub(super) async fn open(path: &Path, mode: u32, group: Option<&str>) -> Result<Self> {
        let group = group.map(|name| group_id(name).map(|id| (name, id))).transpose()?;
        remove_stale(path).await?;
        let socket = UnixSocket::new_stream()?;
        match socket.bind(path) {
            Err(error) if error.kind() == ErrorKind::NotFound => bail!("its folder does not exist"),
            bound => bound?,
        }
        let file = OwnFile { path: path.to_owned(), inode: inode(path)? };
        // Nobody can connect before `listen`, so the umask's mode lets nobody in.
        if let Some((name, id)) = group {
            chown(path, None, Some(id)).with_context(|| {
                format!("cannot give it to the group {name:?}, which this user has to be in")
            })?;
        }
        fs::set_permissions(path, Permissions::from_mode(mode))?;
        Ok(Self { listener: socket.listen(BACKLOG)?, _file: Some(file) })
    }

    pub(super) fn path(&self) -> PathBuf {
        let address = self.listener.local_addr().ok();
        address.and_then(|address| Some(address.as_pathname()?.to_owned())).unwrap_or_default()
    }
}

impl Drop for OwnFile {
    fn drop(&mut self) {
        if inode(&self.path).is_ok_and(|inode| inode == self.inode) {
            // If it stays, the next start removes it.
            let _ = fs::remove_file(&self.path);
        }
    }
}

/// Removes the socket of a process that was killed, and nothing else.
async fn remove_stale(path: &Path) -> Result<()> {
    let Ok(found) = fs::symlink_metadata(path) else { return Ok(()) };
    ensure!(found.file_type().is_socket(), "a file that is not a socket has that name");
    match UnixStream::connect(path).await {
        Err(error) if error.kind() == ErrorKind::ConnectionRefused => {
            fs::remove_file(path).context("cannot remove the stale socket there")
        }
        Err(error) if error.kind() != ErrorKind::WouldBlock => {
            Err(error).context("cannot tell whether the socket there is in use")
        }
        _ => bail!("another process is listening there"),
    }
}

fn inode(path: &Path) -> io::Result<(u64, u64)> {
    fs::symlink_metadata(path).map(|file| (file.dev(), file.ino()))
}

/// A number need not be in the system's list, as in a container it often is not.
fn group_id(name: &str) -> Result<u32> {
    let named = uzers::get_group_by_name(name).map(|group| group.gid());
    named.or(name.parse().ok()).with_context(|| format!("there is no group {name:?}"))
}

/// The sockets of a systemd socket unit. They outlive this process, so connections wait through a
/// restart.
pub(super) fn inherited() -> io::Result<Vec<Listener>> {
    let mut passed = ListenFd::from_env();
    let mut listeners = Vec::new();
    for index in 0..passed.len() {
        if let Ok(Some(listener)) = passed.take_unix_listener(index) {
            listener.set_nonblocking(true)?;
            let listener = UnixListener::from_std(listener)?;
            listeners.push(Listener::Unix(Socket { _file: None, listener }));
        } else if let Some(listener) = passed.take_tcp_listener(index)? {
            listener.set_nonblocking(true)?;
            // Only this type can set the option, which accepted connections inherit.
            let socket = TcpSocket::from_std_stream(std::os::fd::OwnedFd::from(listener).into());
            socket.set_nodelay(true)?;
            listeners.push(Listener::Tcp(socket.listen(BACKLOG)?));
        }
    }
    Ok(listeners)
}
