//! Serving HTTP until the process is told to stop.

use std::{io, net::SocketAddr, time::Duration};

use anyhow::{Context, Result};
use axum::Router;
use tokio::{
    net::{TcpListener, TcpSocket},
    sync::oneshot,
};

/// How long requests in flight get to finish.
pub(crate) const GRACE: Duration = Duration::from_secs(10);

/// An address that is ours, but refuses connections until [`serve`](Self::serve).
///
/// So port 0 can be resolved before the app is built, and an open port means a ready server.
pub(crate) struct Server {
    socket: TcpSocket,
    address: SocketAddr,
}

impl Server {
    pub(crate) fn bind(address: SocketAddr) -> Result<Self> {
        let bind = || -> io::Result<Self> {
            let socket = match address {
                SocketAddr::V4(_) => TcpSocket::new_v4()?,
                SocketAddr::V6(_) => TcpSocket::new_v6()?,
            };
            // A restart need not wait for old connections. On Windows it would share a busy port.
            socket.set_reuseaddr(cfg!(unix))?;
            // Accepted connections inherit it.
            socket.set_nodelay(true)?;
            socket.bind(address)?;
            let address = socket.local_addr()?;
            Ok(Self { socket, address })
        };
        bind().with_context(|| format!("cannot listen on {address}"))
    }

    pub(crate) fn address(&self) -> SocketAddr {
        self.address
    }

    /// Opens the port, for a server with an accept loop of its own. Call [`stop_signal`] first.
    pub(crate) fn listen(self) -> Result<TcpListener> {
        let listener = self.socket.listen(1024);
        listener.with_context(|| format!("cannot listen on {}", self.address))
    }

    /// Opens the port, calls `ready`, and serves until SIGTERM or SIGINT.
    pub(crate) async fn serve(self, router: Router, ready: impl FnOnce()) -> Result<()> {
        let stop = stop_signal()?;
        let listener = self.listen()?;
        ready();

        let (drain, draining) = oneshot::channel();
        let service = router.into_make_service_with_connect_info::<SocketAddr>();
        let serving = axum::serve(listener, service)
            .with_graceful_shutdown(async { draining.await.unwrap_or_default() });
        let overdue = async {
            stop.await;
            let _ = drain.send(());
            tokio::time::sleep(GRACE).await;
        };
        tokio::select! {
            result = serving => result?,
            () = overdue => tracing::warn!("stopped with requests still open after {GRACE:?}"),
        }
        Ok(())
    }
}

/// Resolves on SIGTERM or SIGINT. They are caught from this call on, not from the first poll.
#[cfg(unix)]
pub(crate) fn stop_signal() -> io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};

    let mut terminate = signal(SignalKind::terminate())?;
    let mut interrupt = signal(SignalKind::interrupt())?;
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    })
}

/// Resolves on Ctrl-C.
#[cfg(windows)]
pub(crate) fn stop_signal() -> io::Result<impl Future<Output = ()>> {
    let mut interrupt = tokio::signal::windows::ctrl_c()?;
    Ok(async move { interrupt.recv().await.unwrap_or_default() })
}

/// SIGHUP, which ends the process unless it is caught. Windows has none.
pub(crate) struct Hangups(#[cfg(unix)] tokio::signal::unix::Signal);

impl Hangups {
    pub(crate) fn catch() -> io::Result<Self> {
        #[cfg(unix)]
        return tokio::signal::unix::signal(tokio::signal::unix::SignalKind::hangup()).map(Self);
        #[cfg(not(unix))]
        Ok(Self())
    }

    /// Several that came since the last call count as one.
    pub(crate) async fn next(&mut self) {
        #[cfg(unix)]
        if self.0.recv().await.is_some() {
            return;
        }
        std::future::pending().await
    }
}
