//! Sockets for the drivers that dial by themselves.

use std::{io, path::Path};

use tokio::{
    io::{AsyncRead, AsyncWrite},
    net::TcpStream,
};

pub(super) trait Stream: AsyncRead + AsyncWrite + Send + Unpin {}

impl<S: AsyncRead + AsyncWrite + Send + Unpin> Stream for S {}

pub(super) async fn tcp(host: &str, port: u16) -> io::Result<TcpStream> {
    let stream = TcpStream::connect((host, port)).await?;
    stream.set_nodelay(true)?;
    Ok(stream)
}

#[cfg(unix)]
pub(super) async fn unix(path: &Path) -> io::Result<tokio::net::UnixStream> {
    tokio::net::UnixStream::connect(path).await
}

#[cfg(not(unix))]
pub(super) async fn unix(_: &Path) -> io::Result<TcpStream> {
    Err(io::Error::new(io::ErrorKind::Unsupported, "this system has no Unix sockets"))
}

/// The task that moves a connection's bytes. It stops when this is dropped: left alone, it would
/// wait for ever for an answer that a dead connection owes.
#[cfg(feature = "postgres")]
pub(super) struct Pump(tokio::task::AbortHandle);

#[cfg(feature = "postgres")]
impl Pump {
    pub(super) fn start(task: impl Future<Output: Send> + Send + 'static) -> Self {
        Self(tokio::spawn(task).abort_handle())
    }
}

#[cfg(feature = "postgres")]
impl Drop for Pump {
    fn drop(&mut self) {
        self.0.abort();
    }
}
