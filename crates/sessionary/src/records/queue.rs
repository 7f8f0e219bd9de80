//! Storing a request's changes without losing anybody else's.
//!
//! A request first tries to swap in the payload that it already has. If the record has changed, its
//! log is played again on the newer one. Requests of this process that commit to one session at the
//! same time would only knock each other out, so they wait for the first, and then go as one.

use std::{collections::hash_map::Entry as MapEntry, sync::Arc};

use foldhash::HashMap;
use parking_lot::Mutex;
use sessionary_wire::Payload;
use tokio::sync::oneshot;

use super::{
    access::{Record, Records},
    codec::Encoded,
};
use crate::{
    Error, Result, SessionId, Timestamp,
    data::{Change, replay},
    store::{Client, Entry, StoreError},
};

/// One request's work. It goes about in a box, or each future on its way would hold a copy.
pub(crate) struct Commit {
    pub(crate) changes: Vec<Change>,
    /// When the request counts as activity, or `None` if it is passive.
    pub(crate) active_at: Option<Timestamp>,
    pub(crate) client: Client,
    pub(crate) draft: Option<Draft>,
}

impl Commit {
    /// Changes that are no activity.
    pub(crate) fn passive(changes: Vec<Change>, client: Client) -> Box<Self> {
        Box::new(Self { changes, active_at: None, client, draft: None })
    }
}

/// The result of the changes, for as long as the store still holds `base`.
pub(crate) struct Draft {
    pub(crate) base: Entry,
    pub(crate) result: Encoded,
}

#[derive(Clone)]
pub(crate) enum Committed {
    AsDrafted,
    /// The store now holds this, which has other requests' changes too.
    Merged(Arc<Payload>),
    /// The session had ended, and nothing was stored.
    Dropped,
}

struct Waiter {
    commit: Box<Commit>,
    answer: oneshot::Sender<Result<Committed>>,
}

/// The way by which changes reach one store's records.
pub(crate) struct CommitQueue {
    pub(crate) records: Arc<Records>,
    /// The sessions with a commit under way, and who waits behind each.
    waiting: Mutex<HashMap<SessionId, Vec<Waiter>>>,
}

/// The right to write one session. However its holder ends, those who wait are served.
struct Turn {
    queue: Arc<CommitQueue>,
    id: SessionId,
}

type Answer = oneshot::Receiver<Result<Committed>>;

enum Place {
    First(Turn, Box<Commit>),
    Queued(Answer),
}

impl CommitQueue {
    pub(crate) fn new(records: Arc<Records>) -> Arc<Self> {
        Arc::new(Self { records, waiting: Mutex::default() })
    }

    /// An error leaves it open whether the changes were stored, so they must not be sent again.
    pub(crate) async fn commit(
        self: &Arc<Self>,
        id: SessionId,
        commit: Box<Commit>,
    ) -> Result<Committed> {
        let answer = match self.line_up(id, commit) {
            Place::Queued(answer) => answer,
            Place::First(_turn, commit) => {
                // A passive request keeps the expiry, which may have moved on since it was loaded.
                if let (Some(Draft { base, result }), Some(_)) = (&commit.draft, commit.active_at) {
                    let until = self.expiry(base, commit.active_at);
                    if self.records.write(id, Some(base), result, until, &commit.client).await? {
                        return Ok(Committed::AsDrafted);
                    }
                }
                enqueue(self.waiting.lock().entry(id).or_default(), commit)
            }
        };
        let interrupted = |_| Err(StoreError::unavailable("a commit was interrupted").into());
        answer.await.unwrap_or_else(interrupted)
    }

    fn line_up(self: &Arc<Self>, id: SessionId, commit: Box<Commit>) -> Place {
        match self.waiting.lock().entry(id) {
            MapEntry::Vacant(free) => {
                free.insert(Vec::new());
                Place::First(Turn { queue: self.clone(), id }, commit)
            }
            MapEntry::Occupied(mut taken) => Place::Queued(enqueue(taken.get_mut(), commit)),
        }
    }

    async fn commit_together(&self, id: SessionId, mut waiters: Vec<Waiter>) {
        let outcome = self.merge(id, &mut waiters).await;
        match &outcome {
            // A store that has just used up its time would do so again for those who came meanwhile.
            Err(error) if error.is_outage() => {
                let mut queues = self.waiting.lock();
                waiters.extend(queues.get_mut(&id).map(std::mem::take).unwrap_or_default());
            }
            // Nothing was stored, and it may be the fault of one.
            Err(Error::Store(error))
                if matches!(**error, StoreError::TooLarge(_)) && waiters.len() > 1 =>
            {
                for waiter in waiters {
                    Box::pin(self.commit_together(id, vec![waiter])).await;
                }
                return;
            }
            _ => {}
        }
        for waiter in waiters {
            let _ = waiter.answer.send(outcome.clone());
        }
    }

    async fn merge(&self, id: SessionId, waiters: &mut Vec<Waiter>) -> Result<Committed> {
        let mut retry = self.records.retry();
        loop {
            let Some(record) = self.records.peek(id).await?.live() else {
                return Ok(Committed::Dropped);
            };
            let (payload, encoded) = self.play(&record, waiters)?;
            let Some(last) = waiters.last() else {
                return Ok(Committed::Dropped);
            };
            let active_at = waiters.iter().filter_map(|waiter| waiter.commit.active_at).max();
            let expires_at = self.expiry(&record.entry, active_at);
            if self
                .records
                .write(id, Some(&record.entry), &encoded, expires_at, &last.commit.client)
                .await?
            {
                return Ok(Committed::Merged(Arc::new(payload)));
            }
            retry.again().await?;
        }
    }

    /// Plays every waiter's log on `record`. One that no longer fits is answered and left out.
    fn play(&self, record: &Record, waiters: &mut Vec<Waiter>) -> Result<(Payload, Encoded)> {
        let mut payload = Payload::clone(&record.payload);
        let all =
            waiters.iter().try_for_each(|waiter| replay(&waiter.commit.changes, &mut payload));
        if let Ok(encoded) = all.and_then(|()| self.records.encode(&payload)) {
            return Ok((payload, encoded));
        }

        let mut good = (Payload::clone(&record.payload), self.records.encode(&record.payload)?);
        for waiter in std::mem::take(waiters) {
            let mut payload = good.0.clone();
            match replay(&waiter.commit.changes, &mut payload)
                .and_then(|()| self.records.encode(&payload))
            {
                Ok(encoded) => {
                    good = (payload, encoded);
                    waiters.push(waiter);
                }
                Err(error) => drop(waiter.answer.send(Err(error))),
            }
        }
        Ok(good)
    }

    fn expiry(&self, base: &Entry, active_at: Option<Timestamp>) -> Timestamp {
        active_at.map_or(base.expires_at, |at| at + self.records.limits.lifetime)
    }
}

fn enqueue(queue: &mut Vec<Waiter>, commit: Box<Commit>) -> Answer {
    let (answer, receiver) = oneshot::channel();
    queue.push(Waiter { commit, answer });
    receiver
}

impl Drop for Turn {
    fn drop(&mut self) {
        let id = self.id;
        let mut queues = self.queue.waiting.lock();
        let waiters = queues.remove(&id).unwrap_or_default();
        if waiters.is_empty() {
            return;
        }
        let Ok(runtime) = tokio::runtime::Handle::try_current() else {
            return;
        };
        queues.insert(id, Vec::new());
        drop(queues);
        // In a task of its own, so that no client's disconnect can interrupt the others' commit. The
        // turn is made first, so that it is passed on even if a stopping runtime drops the task.
        let turn = Self { queue: self.queue.clone(), id };
        runtime.spawn(async move {
            turn.queue.commit_together(id, waiters).await;
            drop(turn);
        });
    }
}
