//! The connections to one server.

use std::{io, time::Duration};

use parking_lot::Mutex;
use tokio::{
    sync::{Semaphore, SemaphorePermit},
    time::timeout,
};

use super::connection::Connection;
use crate::{config::MemcachedServer, store::cache::Failure};

/// A server takes 1,024 by default, from all its clients together.
const MAX_CONNECTIONS: usize = 16;

pub(super) struct Pool {
    server: MemcachedServer,
    /// The setting that names the server, for errors.
    setting: &'static str,
    timeout: Duration,
    idle: Mutex<Vec<Connection>>,
    permits: Semaphore,
}

impl Pool {
    pub(super) fn new(server: MemcachedServer, setting: &'static str, timeout: Duration) -> Self {
        Self {
            server,
            setting,
            timeout,
            idle: Mutex::default(),
            permits: Semaphore::new(MAX_CONNECTIONS),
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
            let (connection, _permit) = self.take().await?;
            let (answer, connection) = exchange(connection).await?;
            self.idle.lock().push(connection);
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

    async fn take(&self) -> io::Result<(Connection, SemaphorePermit<'_>)> {
        let permit = self.permits.acquire().await.map_err(io::Error::other)?;
        let reused = std::iter::from_fn(|| self.idle.lock().pop())
            .find_map(|mut connection| connection.is_open().then_some(connection));
        match reused {
            Some(connection) => Ok((connection, permit)),
            None => Ok((Connection::open(&self.server).await?, permit)),
        }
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
            _ => Failure::outage(self.setting, problem),
        }
    }
}
