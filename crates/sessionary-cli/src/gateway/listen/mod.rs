//! The accept loop. Unlike axum's own, it hangs up on clients that send or read nothing.

mod address;
mod listener;
#[cfg(unix)]
mod unix;

use std::{pin::pin, time::Duration};

use anyhow::Result;
use axum::{Router, extract::ConnectInfo, http::Request};
use hyper::{
    server::conn::http1,
    service::{Service as _, service_fn},
};
use hyper_util::{
    rt::{TokioIo, TokioTimer},
    server::graceful::GracefulShutdown,
    service::TowerToHyperService,
};
use sessionary::Sessions;
use tokio::sync::watch;
use tokio_io_timeout::TimeoutWriter;

pub(super) use self::address::{Args, Bound};
use super::bounds::LARGEST_HEAD;
use crate::server::{GRACE, stop_signal};

/// What answers requests.
pub(super) struct Service {
    pub(super) router: Router,
    pub(super) sessions: Sessions,
    /// How long a connection gets to send each request's head, and to go on reading an answer.
    pub(super) idle: Duration,
}

/// Serves until SIGTERM or SIGINT. Each request goes to the latest service, even on an old connection.
pub(super) async fn serve(bound: Bound, latest: watch::Receiver<Service>) -> Result<()> {
    let mut stop = pin!(stop_signal()?);
    let mut listeners = bound.listen()?;

    let (open, mut http) = (GracefulShutdown::new(), http1::Builder::new());
    http.timer(TokioTimer::new()).max_buf_size(LARGEST_HEAD);
    loop {
        let accepted = tokio::select! {
            accepted = listener::accept(&mut listeners) => accepted,
            () = &mut stop => break,
        };
        let (stream, peer) = match accepted {
            Ok(accepted) => accepted,
            Err(error) => {
                // Most likely out of file descriptors, which only time can cure.
                tracing::error!("cannot accept a connection: {error}");
                tokio::time::sleep(Duration::from_millis(100)).await;
                continue;
            }
        };
        let (idle, latest) = (latest.borrow().idle, latest.clone());
        http.header_read_timeout(idle);
        let service = service_fn(move |mut request: Request<_>| {
            request.extensions_mut().insert(ConnectInfo(peer));
            let router = latest.borrow().router.clone();
            TowerToHyperService::new(router).call(request)
        });
        let mut stream = TimeoutWriter::new(stream);
        stream.set_timeout(Some(idle));
        tokio::spawn(open.watch(http.serve_connection(TokioIo::new(Box::pin(stream)), service)));
    }

    drop(listeners);
    if tokio::time::timeout(GRACE, open.shutdown()).await.is_err() {
        tracing::warn!("stopped with requests still open after {GRACE:?}");
    }
    // Activity is recorded after the answer, and the last of it would end with the process.
    let sessions = latest.borrow().sessions.clone();
    sessions.settle().await;
    Ok(())
}
