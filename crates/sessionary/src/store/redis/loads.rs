//! Loads that are waiting at the same moment go to Redis as one command.
//!
//! A command costs the client far more than a key does. Nothing waits for a timer, and a load
//! never joins a command that was already sent, so it sees every write acknowledged before it.

use std::{
    mem,
    ops::Range,
    sync::{Arc, Weak},
};

use bytes::{Buf, Bytes};
use futures_util::future::try_join_all;
use parking_lot::Mutex;
use redis::Value;
use tokio::sync::oneshot;

use super::{
    errors,
    script::LOAD,
    topology::{Shape, Topology},
};
use crate::store::{
    Key,
    cache::{Failure, Keys},
};

/// Redis serves nobody else while a script runs.
const KEYS_PER_COMMAND: usize = 128;

pub(super) struct Loads {
    topology: Arc<Topology>,
    waiting: Arc<Mutex<Batch>>,
}

#[derive(Default)]
struct Batch {
    text: Vec<u8>,
    /// Where each key is in `text`.
    keys: Vec<Range<usize>>,
    /// How many of the keys are each caller's, and where its answer goes.
    callers: Vec<(usize, oneshot::Sender<Result<Found, Failure>>)>,
    /// Alive while a task is due to send this batch. A task dies with its runtime.
    sender: Weak<()>,
}

impl Loads {
    pub(super) fn new(topology: &Arc<Topology>) -> Self {
        Self {
            topology: Arc::clone(topology),
            waiting: Arc::default(),
        }
    }

    pub(super) async fn load(&self, layout: &Keys, keys: &[Key<'_>]) -> Result<Found, Failure> {
        let (answer, answered) = oneshot::channel();
        if self.topology.shape == Shape::Cluster {
            // Keys in different slots cannot share a command, and one node's fault must not fail
            // the loads of another's. The task notices a dead node even if the caller gives up.
            let mut batch = Batch::default();
            batch.add(layout, keys, answer);
            tokio::spawn(batch.send(Arc::clone(&self.topology), 1));
        } else {
            self.join(layout, keys, answer);
        }
        let stopped = |_| Failure::outage("SESSION_DRIVER", "the async runtime is shutting down");
        answered.await.map_err(stopped)?
    }

    fn join(
        &self,
        layout: &Keys,
        keys: &[Key<'_>],
        answer: oneshot::Sender<Result<Found, Failure>>,
    ) {
        let mut batch = self.waiting.lock();
        batch.add(layout, keys, answer);
        if batch.sender.strong_count() > 0 {
            return;
        }
        let duty = Arc::new(());
        batch.sender = Arc::downgrade(&duty);
        drop(batch);

        let (waiting, topology) = (Arc::clone(&self.waiting), Arc::clone(&self.topology));
        tokio::spawn(async move {
            // Lets the requests that are ready to run add their keys.
            tokio::task::yield_now().await;
            let batch = mem::take(&mut *waiting.lock());
            drop(duty);
            batch.send(topology, KEYS_PER_COMMAND).await;
        });
    }
}

impl Batch {
    fn add(
        &mut self,
        layout: &Keys,
        keys: &[Key<'_>],
        answer: oneshot::Sender<Result<Found, Failure>>,
    ) {
        for key in keys {
            let start = self.text.len();
            self.text
                .extend_from_slice(layout.prefix(key.kind).as_bytes());
            self.text.extend_from_slice(key.name.as_bytes());
            self.keys.push(start..self.text.len());
        }
        self.callers.push((keys.len(), answer));
    }

    async fn send(self, topology: Arc<Topology>, keys_per_command: usize) {
        let keys: Vec<_> = self.keys.into_iter().map(|key| &self.text[key]).collect();
        let commands = keys
            .chunks(keys_per_command)
            .map(|keys| LOAD.run(&topology, keys, &[]));
        let mut found = try_join_all(commands).await.and_then(Found::new);
        for (count, answer) in self.callers {
            let share = match &mut found {
                Ok(found) => found.split_first(count).ok_or_else(errors::unexpected),
                Err(failure) => Err(failure.clone()),
            };
            // The caller may have given up.
            let _ = answer.send(share);
        }
    }
}

/// The answer of `load.lua` for some keys.
pub(super) struct Found {
    rest: Bytes,
}

impl Found {
    fn new(answers: Vec<Value>) -> Result<Self, Failure> {
        let mut all = Vec::new();
        for answer in answers {
            match answer {
                Value::BulkString(first) if all.is_empty() => all = first,
                Value::BulkString(more) => all.extend_from_slice(&more),
                _ => return Err(errors::unexpected()),
            }
        }
        Ok(Self { rest: all.into() })
    }

    /// Takes out the part for the first `count` keys. It is a copy, so that a session which stays
    /// open does not keep the whole batch in memory.
    fn split_first(&mut self, count: usize) -> Option<Self> {
        let mut after = &self.rest[..];
        for _ in 0..count {
            let (_, length) = header(&mut after)?;
            after = after.get(length..)?;
        }
        let length = self.rest.len() - after.len();
        let rest = Bytes::copy_from_slice(&self.rest[..length]);
        self.rest.advance(length);
        Some(Self { rest })
    }

    /// The next key's value, if it has one, and its milliseconds to live, if it expires.
    pub(super) fn next(&mut self) -> Option<(Bytes, Option<u64>)> {
        let (left, length) = header(&mut self.rest)?;
        let value = (left != -2).then(|| self.rest.split_to(length.min(self.rest.len())))?;
        Some((value, u64::try_from(left).ok()))
    }
}

fn header(answer: &mut impl Buf) -> Option<(i64, usize)> {
    Some((
        answer.try_get_f64().ok()? as i64,
        answer.try_get_u32().ok()? as usize,
    ))
}
