//! A port or a Unix socket that takes connections.

use std::{
    fmt,
    future::poll_fn,
    io,
    net::SocketAddr,
    task::{Context, Poll},
};

use tokio::{
    io::{AsyncRead, AsyncWrite},
    net::TcpListener,
};

pub(super) enum Listener {
    Tcp(TcpListener),
    #[cfg(unix)]
    Unix(super::unix::Socket),
}

pub(super) trait Stream: AsyncRead + AsyncWrite + Send + Unpin {}

impl<T: AsyncRead + AsyncWrite + Send + Unpin> Stream for T {}

type Accepted = io::Result<(Box<dyn Stream>, SocketAddr)>;

/// The next connection to any of `listeners`, and its peer.
pub(super) async fn accept(listeners: &mut [Listener]) -> Accepted {
    // They take turns at being asked first, so that a busy one starves no other.
    listeners.rotate_left(1);
    poll_fn(|context| {
        let mut polls = listeners.iter().map(|listener| listener.poll_accept(context));
        polls.find(Poll::is_ready).unwrap_or(Poll::Pending)
    })
    .await
}

impl Listener {
    fn poll_accept(&self, context: &mut Context<'_>) -> Poll<Accepted> {
        match self {
            Self::Tcp(listener) => {
                listener.poll_accept(context).map_ok(|(stream, peer)| (Box::new(stream) as _, peer))
            }
            // Whoever reaches the socket is on this machine, so it counts as loopback.
            #[cfg(unix)]
            Self::Unix(socket) => (socket.listener.poll_accept(context))
                .map_ok(|(stream, _)| (Box::new(stream) as _, ([127, 0, 0, 1], 0).into())),
        }
    }
}

/// As `--listen` takes it.
impl fmt::Display for Listener {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Tcp(listener) => match listener.local_addr() {
                Ok(address) => address.fmt(f),
                Err(_) => f.write_str("unknown"),
            },
            #[cfg(unix)]
            Self::Unix(socket) => write!(f, "unix:{}", socket.path().display()),
        }
    }
}
