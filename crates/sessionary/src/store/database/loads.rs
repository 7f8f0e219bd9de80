//! The loads of many requests in one statement, which costs the database far more than a row does.

use std::sync::Arc;

use tokio::sync::{Semaphore, oneshot};

use super::{
    dialect::Dialect,
    errors,
    tables::{Answer, Tables},
};
use crate::store::{
    Key, Kind, StoreError,
    gather::{Gathering, unless_all_leave},
};

pub(super) struct Loads {
    tables: Arc<Tables>,
    waiting: Gathering<Caller>,
    /// How many statements may be under way. The loads that come meanwhile share the next.
    turns: Semaphore,
}

struct Caller {
    keys: Vec<(Kind, String)>,
    reply: oneshot::Sender<Result<Answer, StoreError>>,
}

impl Loads {
    pub(super) fn new(tables: &Arc<Tables>) -> Arc<Self> {
        // SQLite has no network to wait for.
        let turns = Semaphore::new(if tables.link.dialect() == Dialect::Sqlite { 2 } else { 4 });
        Arc::new(Self { tables: Arc::clone(tables), waiting: Gathering::default(), turns })
    }

    pub(super) async fn load(self: &Arc<Self>, keys: &[Key<'_>]) -> Result<Answer, StoreError> {
        // Locks may have no table, which must not fail the others. A long list is no request's.
        if keys.len() > 2 || keys.iter().any(|key| key.kind == Kind::Lock) {
            return Box::pin(self.tables.read(keys)).await;
        }
        let (reply, answer) = oneshot::channel();
        let keys = keys.iter().map(|key| (key.kind, key.name.to_owned())).collect();
        if let Some(duty) = self.waiting.join(Caller { keys, reply }) {
            let this = Arc::clone(self);
            tokio::spawn(async move {
                let _turn = this.turns.acquire().await;
                this.answer(duty.collect().await).await;
            });
        }
        answer.await.map_err(StoreError::unavailable)?
    }

    async fn answer(&self, mut callers: Vec<Caller>) {
        callers.retain(|caller| !caller.reply.is_closed());
        let (asked, mut replies): (Vec<_>, Vec<_>) =
            callers.into_iter().map(|caller| (caller.keys, caller.reply)).unzip();
        let keys: Vec<_> = asked.iter().flatten().map(|(kind, it)| Key::new(*kind, it)).collect();
        let Some(found) = unless_all_leave(&mut replies, self.tables.read(&keys)).await else {
            return;
        };
        let mut found = found.map(Vec::into_iter);
        for (keys, reply) in asked.iter().zip(replies) {
            let share = found.as_mut().map(|found| found.take(keys.len()).collect());
            let _ = reply.send(share.map_err(|error| errors::copy(error)));
        }
    }
}
