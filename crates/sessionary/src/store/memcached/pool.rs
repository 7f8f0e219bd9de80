//! The connections to one server.

use std::{
    io,
    time::{Duration, Instant},
};

use parking_lot::Mutex;
use tokio::time::timeout;

use super::connection::{Connection, Stats};
use crate::{
    config::MemcachedServer,
    store::{
        cache::Failure,
        places::{Place, Places},
    },
};

/// A server takes 1,024 by default, from all its clients together.
const MAX_CONNECTIONS: u16 = 16;

/// A connection that has been idle for longer is checked before use: a NAT may have forgotten it.
const TRUSTED: Duration = Duration::from_secs(1);

/// The longest that this check may take.
const PING: Duration = Duration::from_millis(500);

pub(super) struct Pool {
    server: MemcachedServer,
    /// The setting that names the server, for errors.
    setting: &'static str,
    timeout: Duration,
    idle: Mutex<Vec<(Connection, Instant)>>,
    places: Places,
}

impl Pool {
    pub(super) fn new(server: MemcachedServer, setting: &'static str, timeout: Duration) -> Self {
        Self {
            server,
            setting,
            timeout,
            idle: Mutex::default(),
            places: Places::new(MAX_CONNECTIONS),
        }
    }

    /// Lends a connection to `exchange`, which gives it back only once it has read a whole answer.
    /// So a call that fails or is dropped leaves nothing for the next one to misread.
    pub(super) async fn with<T, F>(
        &self,
        exchange: impl FnOnce(Connection) -> F,
    ) -> Result<T, Failure>
    where
        F: Future<Output = io::Result<(T, Connection)>>,
    {
        let lend = async {
            let (connection, _place) = self.take().await?;
            let (answer, connection) = exchange(connection).await?;
            self.idle.lock().push((connection, Instant::now()));
            Ok(answer)
        };
        self.in_time(lend).await
    }

    /// Shows `found` every key. It has a connection of its own, as it may take long.
    pub(super) async fn dump(&self, found: impl FnMut(&[u8])) -> Result<(), Failure> {
        let mut connection = self.in_time(Connection::open(&self.server)).await?;
        let patience = self.timeout.max(Duration::from_secs(30));
        connection.dump(patience, found).await.map_err(|error| self.explain(&error))
    }

    pub(super) fn host(&self) -> &str {
        &self.server.host
    }

    /// See [`Connection::stats`].
    pub(super) async fn stats(&self, group: &str) -> Result<Stats, Failure> {
        self.in_time(async { self.take().await?.0.stats(group).await }).await
    }

    async fn take(&self) -> io::Result<(Connection, Place)> {
        let start = Instant::now();
        loop {
            let place = self.places.take().await;
            if let Some(connection) = self.reuse().await {
                return Ok((connection, place));
            }
            let mut connection = Connection::open(&self.server).await?;
            match connection.ping().await {
                // Giving up before the caller does lets the error name its cause.
                Err(error) if is_crowded(&error) && start.elapsed() < self.timeout / 4 * 3 => {
                    self.places.set_aside(place).await;
                }
                outcome => return outcome.map(|()| (connection, place)),
            }
        }
    }

    async fn reuse(&self) -> Option<Connection> {
        let (mut connection, since) = std::iter::from_fn(|| self.idle.lock().pop())
            .find_map(|mut idle| idle.0.is_open().then_some(idle))?;
        if since.elapsed() < TRUSTED
            || matches!(timeout(PING.min(self.timeout / 4), connection.ping()).await, Ok(Ok(())))
        {
            return Some(connection);
        }
        self.idle.lock().clear();
        None
    }

    async fn in_time<T>(&self, call: impl Future<Output = io::Result<T>>) -> Result<T, Failure> {
        let outcome = timeout(self.timeout, call).await;
        outcome.unwrap_or_else(|_| Err(io::ErrorKind::TimedOut.into())).map_err(|error| {
            // What broke one connection has most likely broken the others.
            self.idle.lock().clear();
            self.explain(&error)
        })
    }

    fn explain(&self, error: &io::Error) -> Failure {
        let (host, port) = (self.server.host.escape_debug(), self.server.port);
        let problem = format!("cannot use memcached at {host}:{port}: {error}");
        match error.kind() {
            io::ErrorKind::Unsupported => Failure::setting(self.setting, problem),
            io::ErrorKind::OutOfMemory => Failure::full(self.setting, problem),
            _ => Failure::outage(self.setting, problem),
        }
    }
}

/// The server's hanging up can overtake its reason.
fn is_crowded(error: &io::Error) -> bool {
    matches!(error.kind(), io::ErrorKind::QuotaExceeded | io::ErrorKind::ConnectionReset)
}
