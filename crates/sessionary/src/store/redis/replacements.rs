//! The usual write, a small session over its earlier self, for many requests in one command.

use std::sync::Arc;

use futures_util::future::join_all;
use redis::Value;
use tokio::sync::oneshot;

use super::{
    errors,
    gather::{self, Arguments, Gathering, KEYS_PER_COMMAND, Reply},
    script::REPLACE,
    topology::{Shape, Topology},
};
use crate::store::cache::Failure;

/// Larger values gain little from sharing a command, and would hold it up.
const LARGEST: usize = 16 << 10;

/// What `replace.lua` takes for each key.
const ARGUMENTS: usize = 3;

pub(super) struct Replacement<'a> {
    /// The prefix and the name.
    pub(super) key: [&'a [u8]; 2],
    pub(super) expected: &'a [u8],
    pub(super) value: &'a [u8],
    pub(super) millis: &'a str,
}

#[derive(Default)]
pub(super) struct Replacements(Gathering<Batch>);

#[derive(Default)]
struct Batch {
    keys: Arguments,
    arguments: Arguments,
    callers: Vec<Reply<bool>>,
}

impl Replacement<'_> {
    /// On a cluster, keys in different slots cannot share a command.
    pub(super) fn can_share(&self, topology: &Topology) -> bool {
        topology.shape != Shape::Cluster && self.expected.len() + self.value.len() <= LARGEST
    }
}

impl Replacements {
    /// Whether the key held what was expected.
    pub(super) async fn replace(
        &self,
        topology: &Arc<Topology>,
        new: Replacement<'_>,
    ) -> Result<bool, Failure> {
        let (reply, answer) = oneshot::channel();
        self.0.join(topology, |batch| {
            batch.keys.push(&new.key);
            for argument in [new.value, new.millis.as_bytes(), new.expected] {
                batch.arguments.push(&[argument]);
            }
            batch.callers.push(reply);
        });
        answer.await.map_err(gather::stopped)?
    }
}

impl gather::Batch for Batch {
    async fn send(self, topology: Arc<Topology>) {
        let (keys, arguments) = (self.keys.list(), self.arguments.list());
        let commands = keys
            .chunks(KEYS_PER_COMMAND)
            .zip(arguments.chunks(KEYS_PER_COMMAND * ARGUMENTS))
            .map(|(keys, arguments)| REPLACE.run(&topology, keys, arguments));
        let mut callers = self.callers.into_iter();
        for answer in join_all(commands).await {
            for (index, reply) in callers.by_ref().take(KEYS_PER_COMMAND).enumerate() {
                let is_done = match &answer {
                    Ok(Value::BulkString(digits)) if index < digits.len() => {
                        Ok(digits[index] == b'1')
                    }
                    Ok(_) => Err(errors::unexpected()),
                    Err(failure) => Err(failure.clone()),
                };
                // The caller may have given up.
                let _ = reply.send(is_done);
            }
        }
    }
}
