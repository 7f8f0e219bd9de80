//! Our own connections.
//!
//! sqlx's pool pings after every use, which doubles the round trips. It also waits without limit
//! on a server that has gone silent, and reports a refused connection as a mere timeout.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use parking_lot::Mutex;
use sqlx::{ConnectOptions, Connection};
use tokio::{
    runtime::Handle,
    sync::{OwnedSemaphorePermit, Semaphore},
    time::timeout,
};

use super::{
    dialect::{Dialect, Statement},
    engine::{self, Call, Engine, Link, Row},
    errors,
};

/// A connection that has been idle for longer is checked before use, since a write that fails
/// cannot be sent again.
const TRUSTED: Duration = Duration::from_secs(1);

/// How long that check may take.
const PING: Duration = Duration::from_millis(500);

/// How long an abandoned statement keeps its place in the pool.
const WIND_DOWN: Duration = Duration::from_secs(10);

type Options<E> = <<E as sqlx::Database>::Connection as Connection>::Options;

pub(super) struct Pool<E: Engine> {
    options: Options<E>,
    places: Arc<Semaphore>,
    idle: Mutex<Vec<(E::Connection, Instant)>>,
}

impl<E: Engine> Pool<E> {
    pub(super) fn new(options: Options<E>, size: u16) -> Self {
        Self {
            options: options.disable_statement_logging(),
            places: Arc::new(Semaphore::new(size.max(1).into())),
            idle: Mutex::default(),
        }
    }

    pub(super) async fn lease(&self) -> sqlx::Result<Lease<'_, E>> {
        let place = Arc::clone(&self.places).acquire_owned().await;
        let place = place.map_err(|_| sqlx::Error::PoolClosed)?;
        let connection = match self.reuse().await {
            Some(connection) => connection,
            None => E::Connection::connect_with(&self.options).await?,
        };
        Ok(Lease { pool: self, held: Some((connection, place)) })
    }

    async fn reuse(&self) -> Option<E::Connection> {
        let (mut connection, since) = self.idle.lock().pop()?;
        if E::DIALECT == Dialect::Sqlite
            || since.elapsed() < TRUSTED
            || matches!(timeout(PING, connection.ping()).await, Ok(Ok(())))
        {
            return Some(connection);
        }
        self.idle.lock().clear();
        None
    }

    async fn fetch(&self, statement: &Statement) -> sqlx::Result<Vec<Row>> {
        let mut lease = self.lease().await?;
        let rows = E::fetch(lease.connection()?, statement).await;
        lease.end(rows)
    }
}

/// A connection in use.
pub(super) struct Lease<'a, E: Engine> {
    pool: &'a Pool<E>,
    held: Option<(E::Connection, OwnedSemaphorePermit)>,
}

impl<E: Engine> Lease<'_, E> {
    pub(super) fn connection(&mut self) -> sqlx::Result<&mut E::Connection> {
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

impl<E: Engine> Drop for Lease<'_, E> {
    /// The server goes on with a statement whose caller has left. Freeing its place at once would
    /// let such statements pile up, until the server had no connections left for anyone.
    fn drop(&mut self) {
        if let (Some((mut connection, place)), Ok(runtime)) =
            (self.held.take(), Handle::try_current())
        {
            runtime.spawn(timeout(WIND_DOWN, async move {
                let _ = connection.ping().await;
                let _ = connection.close().await;
                drop(place);
            }));
        }
    }
}

impl<E: Engine> Link for Pool<E> {
    fn dialect(&self) -> Dialect {
        E::DIALECT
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
            let mut lease = self.lease().await?;
            let matched = engine::write::<E>(lease.connection()?, &statement).await;
            lease.end(matched)
        }))
    }
}
