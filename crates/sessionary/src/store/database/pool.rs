//! Our own connections.
//!
//! sqlx's pool pings after every use, which doubles the round trips. It also waits without limit
//! on a server that has gone silent, and reports a refused connection as a mere timeout.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use parking_lot::Mutex;
use tokio::{runtime::Handle, sync::Semaphore, time::timeout};

use super::{
    dialect::{Dialect, Statement},
    engine::{self, Call, Engine, Link, Row, Shared},
    errors,
};
use crate::store::places::{Place, Places};

/// A connection that has been idle for longer is checked before use, since a write that fails
/// cannot be sent again.
const TRUSTED: Duration = Duration::from_secs(1);

/// How long that check may take.
const PING: Duration = Duration::from_millis(500);

/// How long an abandoned statement keeps its place in the pool.
const WIND_DOWN: Duration = Duration::from_secs(10);

/// The way to make connections to one database.
pub(super) trait Dial: Send + Sync + 'static {
    type Connection: Engine;

    fn dial(&self) -> impl Future<Output = sqlx::Result<Self::Connection>> + Send;
}

/// How many connections of a pool may write. A write keeps its own until the disk has it, and reads
/// must not wait for that.
pub(super) fn writers(size: u16) -> usize {
    size.saturating_sub(1).max(1).into()
}

/// Connections with the time of their last use, the latest last.
type Idle<C> = Vec<(C, Instant)>;

pub(super) struct Pool<D: Dial> {
    dialer: D,
    places: Places,
    writers: Semaphore,
    /// How long to wait while the server has no connection to spare.
    patience: Duration,
    idle: Arc<Mutex<Idle<D::Connection>>>,
}

impl<D: Dial> Pool<D> {
    pub(super) fn new(dialer: D, size: u16) -> Self {
        let writers = Semaphore::new(writers(size));
        Self {
            dialer,
            places: Places::new(size),
            writers,
            patience: Duration::ZERO,
            idle: Arc::default(),
        }
    }

    /// For a server that other processes use too, and whose calls may take up to `limit`. The pool
    /// waits when the server is out of connections, and gives back those that it does not need.
    #[cfg(any(feature = "postgres", feature = "mysql"))]
    pub(super) fn sharing_a_server(self, limit: Duration) -> Self {
        const UNNEEDED: Duration = Duration::from_secs(5);
        let idle = Arc::downgrade(&self.idle);
        let close_unneeded = move || {
            let idle = idle.upgrade()?;
            let mut idle = idle.lock();
            let count = idle.iter().take_while(|(_, since)| since.elapsed() > UNNEEDED).count();
            let count = count.min(idle.len().saturating_sub(1));
            for (connection, _) in idle.drain(..count) {
                tokio::spawn(timeout(WIND_DOWN, connection.hang_up()));
            }
            Some(())
        };
        tokio::spawn(async move {
            while close_unneeded().is_some() {
                tokio::time::sleep(UNNEEDED / 2).await;
            }
        });
        // Giving up before the caller does lets the error name its cause.
        Self { patience: limit / 4 * 3, ..self }
    }

    pub(super) async fn lease(&self) -> sqlx::Result<Lease<'_, D>> {
        let start = Instant::now();
        loop {
            let place = self.places.take().await;
            let connection = match self.reuse().await {
                Some(connection) => Ok(connection),
                None => Box::pin(self.dialer.dial()).await,
            };
            match connection {
                Err(error) if errors::is_crowded(&error) && start.elapsed() < self.patience => {
                    self.places.set_aside(place).await;
                }
                connection => return Ok(Lease { pool: self, held: Some((connection?, place)) }),
            }
        }
    }

    async fn reuse(&self) -> Option<D::Connection> {
        let (mut connection, since) = self.idle.lock().pop()?;
        if D::Connection::DIALECT == Dialect::Sqlite
            || since.elapsed() < TRUSTED
            || timeout(PING, connection.answers()).await == Ok(true)
        {
            return Some(connection);
        }
        self.idle.lock().clear();
        None
    }

    async fn fetch(&self, statement: &Statement) -> sqlx::Result<Vec<Row>> {
        let mut lease = self.lease().await?;
        let rows = lease.connection()?.rows(statement).await;
        lease.end(rows)
    }
}

/// A connection in use.
pub(super) struct Lease<'a, D: Dial> {
    pool: &'a Pool<D>,
    held: Option<(D::Connection, Place)>,
}

impl<D: Dial> Lease<'_, D> {
    pub(super) fn connection(&mut self) -> sqlx::Result<&mut D::Connection> {
        let (connection, _) = self.held.as_mut().ok_or(sqlx::Error::PoolClosed)?;
        Ok(connection)
    }

    /// Keeps the connection for the next call, unless it failed: it may then lead to a server that
    /// is no longer the primary.
    pub(super) fn end<T>(mut self, result: sqlx::Result<T>) -> sqlx::Result<T> {
        let mut idle = self.pool.idle.lock();
        match (self.held.take(), &result) {
            (Some((connection, _place)), Ok(_)) => idle.push((connection, Instant::now())),
            (_, Err(error)) if errors::is_disconnection(error) => idle.clear(),
            _ => {}
        }
        result
    }
}

impl<D: Dial> Drop for Lease<'_, D> {
    /// The server goes on with a statement whose caller has left. Freeing its place at once would
    /// let such statements pile up, until the server had no connections left for anyone.
    fn drop(&mut self) {
        if let (Some((mut connection, place)), Ok(runtime)) =
            (self.held.take(), Handle::try_current())
        {
            runtime.spawn(timeout(WIND_DOWN, async move {
                connection.answers().await;
                connection.hang_up().await;
                drop(place);
            }));
        }
    }
}

impl<D: Dial> Link for Pool<D> {
    fn dialect(&self) -> Dialect {
        D::Connection::DIALECT
    }

    fn read(&self, statement: Statement) -> Call<'_, Vec<Row>> {
        Box::pin(errors::explained(async move {
            match self.fetch(&statement).await {
                Err(error) if errors::is_disconnection(&error) => self.fetch(&statement).await,
                rows => rows,
            }
        }))
    }

    fn write(&self, statement: Statement) -> Call<'_, usize> {
        Box::pin(errors::explained(async move {
            let _writer = self.writers.acquire().await;
            let mut lease = self.lease().await?;
            let matched = engine::write(lease.connection()?, &statement).await;
            lease.end(matched)
        }))
    }

    fn write_shared(&self, statement: Statement) -> Call<'_, Shared> {
        Box::pin(errors::explained(async move {
            let _writer = self.writers.acquire().await;
            match self.fetch(&statement).await {
                Err(error) if errors::is_about_a_row(&error) => Ok(Shared::Undone),
                Err(error) if errors::is_about_the_sql(&error) => Ok(Shared::Unsupported),
                rows => rows.map(Shared::Written),
            }
        }))
    }
}
