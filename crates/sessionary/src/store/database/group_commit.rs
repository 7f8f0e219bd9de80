//! SQLite has one writer at a time, and waits for the disk at each commit. Writes that arrive
//! meanwhile go in the next transaction together, and share one wait.

use std::{mem, sync::Arc};

use parking_lot::Mutex;
use sqlx::{Executor, SqliteConnection, sqlite::SqliteConnectOptions};
use tokio::sync::oneshot;

use super::{
    dialect::{Dialect, Statement},
    engine::{self, Call, Link, Row},
    errors,
    pool::Pool,
};
use crate::store::StoreError;

pub(super) struct GroupCommit {
    readers: Pool<SqliteConnectOptions>,
    writer: Arc<Writer>,
}

struct Writer {
    /// Of one connection.
    pool: Pool<SqliteConnectOptions>,
    queue: Mutex<Vec<Job>>,
    turn: tokio::sync::Mutex<()>,
}

struct Job {
    statement: Statement,
    reply: oneshot::Sender<Result<usize, StoreError>>,
}

/// Why a group was not committed.
enum Failure {
    /// One statement failed, and nothing was applied.
    Statement(usize, sqlx::Error),
    Transaction(sqlx::Error),
}

impl GroupCommit {
    pub(super) fn new(
        readers: Pool<SqliteConnectOptions>,
        writer: Pool<SqliteConnectOptions>,
    ) -> Self {
        let writer = Arc::new(Writer {
            pool: writer,
            queue: Mutex::default(),
            turn: tokio::sync::Mutex::default(),
        });
        Self { readers, writer }
    }
}

impl Link for GroupCommit {
    fn dialect(&self) -> Dialect {
        Dialect::Sqlite
    }

    fn read(&self, statement: Statement) -> Call<'_, Vec<Row>> {
        self.readers.read(statement)
    }

    fn write(&self, statement: Statement) -> Call<'_, usize> {
        let (reply, answer) = oneshot::channel();
        self.writer.queue.lock().push(Job { statement, reply });
        // In a task, so that a caller who leaves does not take the others' writes with it.
        tokio::spawn(Arc::clone(&self.writer).drain());
        Box::pin(async { answer.await.map_err(StoreError::unavailable)? })
    }
}

impl Writer {
    async fn drain(self: Arc<Self>) {
        let _turn = self.turn.lock().await;
        let mut jobs = mem::take(&mut *self.queue.lock());
        jobs.retain(|job| !job.reply.is_closed());
        while !jobs.is_empty() {
            match self.commit(&jobs).await {
                Ok(counts) => {
                    for (job, count) in jobs.drain(..).zip(counts) {
                        let _ = job.reply.send(Ok(count));
                    }
                }
                Err(Failure::Statement(index, error)) => jobs.remove(index).fail(&error),
                Err(Failure::Transaction(error)) => jobs.drain(..).for_each(|job| job.fail(&error)),
            }
        }
    }

    async fn commit(&self, jobs: &[Job]) -> Result<Vec<usize>, Failure> {
        let mut lease = self.pool.lease().await?;
        // A failure drops the lease, and closing its connection rolls the transaction back.
        let counts = transact(lease.connection()?, jobs).await?;
        Ok(lease.end(Ok(counts))?)
    }
}

async fn transact(connection: &mut SqliteConnection, jobs: &[Job]) -> Result<Vec<usize>, Failure> {
    let is_group = jobs.len() > 1;
    if is_group {
        connection.execute("BEGIN IMMEDIATE").await?;
    }
    let mut counts = Vec::with_capacity(jobs.len());
    for (index, job) in jobs.iter().enumerate() {
        let count = engine::write(connection, &job.statement).await;
        counts.push(count.map_err(|error| Failure::Statement(index, error))?);
    }
    if is_group {
        connection.execute("COMMIT").await?;
    }
    Ok(counts)
}

impl Job {
    fn fail(self, error: &sqlx::Error) {
        let _ = self.reply.send(Err(errors::explain(error)));
    }
}

impl From<sqlx::Error> for Failure {
    fn from(error: sqlx::Error) -> Self {
        Self::Transaction(error)
    }
}
