//! The usual write, a small session over its earlier self, for many requests in one command.

use std::sync::Arc;

use bytes::Bytes;
use futures_util::future::join_all;
use redis::Value;
use tokio::sync::oneshot;

use super::{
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

#[derive(Default)]
pub(super) struct Replacements(Gathering<Batch>);

#[derive(Default)]
struct Batch(Vec<(Replacement, Reply<bool>)>);

impl Replacements {
    /// Whether a replacement of so many bytes, old and new, can share a command. On a cluster, keys
    /// in different slots cannot.
    pub(super) fn takes(topology: &Topology, bytes: usize) -> bool {
        topology.shape != Shape::Cluster && bytes <= LARGEST
    }

    /// Whether the key held what was expected.
    pub(super) async fn replace(
        &self,
        topology: &Arc<Topology>,
        new: Replacement,
    ) -> Result<bool, Failure> {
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

async fn run(
    topology: &Arc<Topology>,
    all: &[(Replacement, Reply<bool>)],
) -> Result<Value, Failure> {
    let (mut keys, mut arguments) =
        (Vec::with_capacity(all.len()), Vec::with_capacity(3 * all.len()));
    for (new, _) in all {
        keys.push(new.key.as_bytes());
        arguments.extend([&new.value, new.millis.as_bytes(), &new.expected]);
    }
    REPLACE.run(topology, &keys, &arguments).await
}
