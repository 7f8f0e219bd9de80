//! The loads of many requests in one command.

use std::sync::Arc;

use bytes::{Buf, Bytes};
use futures_util::future::try_join_all;
use redis::Value;
use tokio::sync::oneshot;

use super::{
    errors,
    gather::{self, Arguments, Batch as _, Gathering, KEYS_PER_COMMAND, Reply},
    script::LOAD,
    topology::{Shape, Topology},
};
use crate::store::{
    Key,
    cache::{Failure, Keys},
};

pub(super) struct Loads {
    topology: Arc<Topology>,
    waiting: Gathering<Batch>,
}

#[derive(Default)]
struct Batch {
    keys: Arguments,
    /// How many of the keys are each caller's, and where its answer goes.
    callers: Vec<(usize, Reply<Found>)>,
}

impl Loads {
    pub(super) fn new(topology: &Arc<Topology>) -> Self {
        Self { topology: Arc::clone(topology), waiting: Gathering::default() }
    }

    pub(super) async fn load(&self, layout: &Keys, keys: &[Key<'_>]) -> Result<Found, Failure> {
        let (reply, answer) = oneshot::channel();
        if self.topology.shape == Shape::Cluster {
            // One node's fault must not fail the loads of another's. The task notices a dead node
            // even if the caller gives up.
            let mut batch = Batch::default();
            batch.add(layout, keys, reply);
            tokio::spawn(batch.send(Arc::clone(&self.topology)));
        } else {
            self.waiting.join(&self.topology, |batch| batch.add(layout, keys, reply));
        }
        answer.await.map_err(gather::stopped)?
    }
}

impl Batch {
    fn add(&mut self, layout: &Keys, keys: &[Key<'_>], reply: Reply<Found>) {
        for key in keys {
            self.keys.push(&[layout.prefix(key.kind).as_bytes(), key.name.as_bytes()]);
        }
        self.callers.push((keys.len(), reply));
    }
}

impl gather::Batch for Batch {
    async fn send(self, topology: Arc<Topology>) {
        // Keys in different slots cannot share a command.
        let keys_per_command = match topology.shape {
            Shape::Cluster => 1,
            _ => KEYS_PER_COMMAND,
        };
        let keys = self.keys.list();
        let commands = keys.chunks(keys_per_command).map(|keys| LOAD.run(&topology, keys, &[]));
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
    Some((answer.try_get_f64().ok()? as i64, answer.try_get_u32().ok()? as usize))
}
