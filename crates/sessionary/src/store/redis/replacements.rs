//! The usual write, a small session over its earlier self, for many requests in one command.
//!
//! A proxy with shards behind it either refuses such a command, or sends it to the first key's shard,
//! where the other keys are missing. Those writes then go one by one.

use std::sync::{Arc, atomic::Ordering::Relaxed};

use bytes::Bytes;
use futures_util::future::join_all;
use redis::Value;
use tokio::sync::oneshot;

use super::{
    deliver::Delivery,
    errors,
    gather::{self, Gathering, KEYS_PER_COMMAND, Reply},
    script::REPLACE,
    topology::{Shape, Topology},
};
use crate::store::cache::Failure;

/// Larger values gain little from sharing a command, and would hold it up.
const LARGEST: usize = 16 << 10;

pub(super) struct Replacement {
    pub(super) key: String,
    pub(super) expected: Bytes,
    pub(super) value: Vec<u8>,
    pub(super) millis: String,
}

#[derive(Clone, Copy)]
pub(super) enum Outcome {
    Replaced,
    Conflict,
    /// Nothing was written, and a command of its own may fare better.
    TryAlone,
}

#[derive(Default)]
pub(super) struct Replacements(Gathering<Batch>);

#[derive(Default)]
struct Batch(Vec<(Replacement, Reply<Outcome>)>);

impl Replacements {
    /// Whether a replacement of so many bytes, old and new, can share a command. On a cluster, keys
    /// in different slots cannot.
    pub(super) fn takes(topology: &Topology, bytes: usize) -> bool {
        topology.shape != Shape::Cluster && !topology.has_shards.load(Relaxed) && bytes <= LARGEST
    }

    pub(super) async fn replace(
        &self,
        topology: &Arc<Topology>,
        new: Replacement,
    ) -> Result<Outcome, Failure> {
        let (reply, answer) = oneshot::channel();
        self.0.join(topology, |batch| batch.0.push((new, reply)));
        answer.await.map_err(gather::stopped)?
    }
}

impl gather::Batch for Batch {
    async fn send(self, topology: Arc<Topology>) {
        let commands = self.0.chunks(KEYS_PER_COMMAND).map(|some| run(&topology, some));
        let answers = join_all(commands).await;
        let mut callers = self.0.into_iter();
        for answer in answers {
            for (index, (_, reply)) in callers.by_ref().take(KEYS_PER_COMMAND).enumerate() {
                let outcome = match answer.as_ref().map(|all| all.get(index)) {
                    Ok(outcome) => outcome.copied().ok_or_else(errors::unexpected),
                    Err(failure) => Err(failure.clone()),
                };
                // The caller may have given up.
                let _ = reply.send(outcome);
            }
        }
    }
}

async fn run(
    topology: &Arc<Topology>,
    all: &[(Replacement, Reply<Outcome>)],
) -> Result<Vec<Outcome>, Failure> {
    let (mut keys, mut arguments) =
        (Vec::with_capacity(all.len()), Vec::with_capacity(3 * all.len()));
    for (new, _) in all {
        keys.push(new.key.as_bytes());
        arguments.extend([&new.value, new.millis.as_bytes(), &new.expected]);
    }
    let delivery = REPLACE.send(topology, &keys, &arguments).await?;
    if matches!(delivery, Delivery::SpansShards(_)) {
        topology.has_shards.store(true, Relaxed);
        return Ok(vec![Outcome::TryAlone; all.len()]);
    }
    let Some(Value::BulkString(digits)) = delivery.answers()?.pop() else {
        return Err(errors::unexpected());
    };
    let outcome = |digit: &u8| match digit {
        b'1' => Outcome::Replaced,
        b'2' => Outcome::TryAlone,
        _ => Outcome::Conflict,
    };
    Ok(digits.iter().map(outcome).collect())
}
