//! On PostgreSQL, sessions that would wait for a connection to be written share one commit instead.
//!
//! A write keeps its connection until the disk has it, so a pool of ten takes few in a second. The
//! shared statement waits for no row. Whatever it has not written is then tried alone, where it
//! succeeds, conflicts or fails as it would have.

use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering::Relaxed},
};

use tokio::sync::{Semaphore, oneshot};

use super::{
    dialect::Dialect,
    engine::Shared,
    errors,
    table::Replacement,
    tables::{NAMES, Tables},
};
use crate::store::{
    Entry, StoreError, Write,
    gather::{Gathering, unless_all_leave},
};

pub(super) struct Replacements {
    tables: Arc<Tables>,
    can_share: AtomicBool,
    /// One for each connection that writes may use.
    turns: Semaphore,
    waiting: Gathering<Caller>,
}

struct Caller {
    new: Replacement,
    /// False if nothing was written.
    reply: oneshot::Sender<Result<bool, StoreError>>,
}

impl Replacements {
    pub(super) fn new(tables: &Arc<Tables>, writers: usize) -> Arc<Self> {
        Arc::new(Self {
            tables: Arc::clone(tables),
            can_share: AtomicBool::new(tables.link.dialect() == Dialect::Postgres),
            turns: Semaphore::new(writers),
            waiting: Gathering::default(),
        })
    }

    pub(super) async fn replace(
        self: &Arc<Self>,
        name: &str,
        expected: &Entry,
        new: Write<'_>,
    ) -> Result<bool, StoreError> {
        let (table, turn) = (&self.tables.sessions, self.turns.try_acquire());
        if turn.is_err()
            && self.can_share.load(Relaxed)
            && let Some(new) = table.replacement(name, expected, new)
            && self.share(new).await?
        {
            return Ok(true);
        }
        Ok(self.tables.link.write(table.update(name, expected, new)?).await? > 0)
    }

    async fn share(self: &Arc<Self>, new: Replacement) -> Result<bool, StoreError> {
        let (reply, answer) = oneshot::channel();
        if let Some(duty) = self.waiting.join(Caller { new, reply }) {
            let this = Arc::clone(self);
            tokio::spawn(async move {
                let _turn = this.turns.acquire().await;
                let mut callers = duty.collect().await;
                while !callers.is_empty() {
                    let rest = callers.split_off(NAMES.min(callers.len()));
                    this.send(std::mem::replace(&mut callers, rest)).await;
                }
            });
        }
        answer.await.map_err(StoreError::unavailable)?
    }

    async fn send(&self, mut callers: Vec<Caller>) {
        callers.retain(|caller| !caller.reply.is_closed());
        let (all, mut replies): (Vec<_>, Vec<_>) =
            callers.into_iter().map(|caller| (caller.new, caller.reply)).unzip();
        if all.is_empty() {
            return;
        }
        let write = self.tables.link.write_shared(self.tables.sessions.replace_all(&all));
        let written = match unless_all_leave(&mut replies, write).await {
            Some(Ok(Shared::Written(rows))) => Ok(rows),
            Some(Ok(Shared::Undone)) => Ok(Vec::new()),
            Some(Ok(Shared::Unsupported)) => {
                self.can_share.store(false, Relaxed);
                Ok(Vec::new())
            }
            Some(Err(error)) => Err(error),
            None => return,
        };
        for (index, reply) in (0..).zip(replies) {
            let outcome = written.as_ref().map(|rows| rows.iter().any(|row| row.number == index));
            let _ = reply.send(outcome.map_err(errors::copy));
        }
    }
}
