//! The usual write, a session over its earlier self, by the cheapest way that the server has.
//!
//! Redis 8.4 and Valkey 8.1 compare by themselves, with `SET … IFEQ`. Elsewhere it takes a script,
//! which costs so much to start that the writes of many requests share one. A proxy with shards
//! behind it either refuses that, or sends it to the first key's shard, where the other keys are
//! missing. Those writes then go one by one.

use std::{
    borrow::Cow,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
};

use bytes::Bytes;
use futures_util::future::join_all;
use tokio::sync::oneshot;

use super::{
    deliver::{KEYS_PER_COMMAND, deliver},
    errors,
    node::Effect,
    resp::{Commands, Value},
    script::{REPLACE, Swap},
    topology::{Shape, Topology},
};
use crate::store::{cache::Failure, gather::Gathering};

/// Larger values gain little from sharing a script, and would hold it up.
const LARGEST: usize = 16 << 10;

pub(super) struct Replacement<'a> {
    pub(super) key: String,
    pub(super) expected: &'a Bytes,
    pub(super) value: Cow<'a, [u8]>,
    pub(super) millis: u64,
}

#[derive(Clone, Copy)]
pub(super) enum Outcome {
    Replaced,
    Conflict,
    /// Nothing was written, and a script of its own may fare better.
    TryAlone,
}

#[derive(Default)]
pub(super) struct Replacements {
    has_ifeq: AtomicBool,
    waiting: Gathering<Waiting>,
}

struct Waiting {
    key: String,
    expected: Bytes,
    value: Vec<u8>,
    millis: u64,
    reply: oneshot::Sender<Result<Outcome, Failure>>,
}

impl Replacements {
    /// Tries `IFEQ` on a key that is not there. A server's version would not tell what a proxy
    /// before it makes of the option.
    pub(super) async fn look_for_ifeq(&self, topology: &Arc<Topology>, key: String) {
        let trial = Replacement { key, expected: &Bytes::from("a"), value: b"b".into(), millis: 1 };
        let outcome = self.set_if_equal(topology, &trial).await;
        self.has_ifeq.store(matches!(outcome, Ok(Outcome::Conflict)), Relaxed);
    }

    pub(super) async fn replace(
        &self,
        topology: &Arc<Topology>,
        new: Replacement<'_>,
    ) -> Result<Outcome, Failure> {
        if self.has_ifeq.load(Relaxed) {
            return self.set_if_equal(topology, &new).await;
        }
        // Keys in different slots cannot share a script.
        let has_slots = topology.shape == Shape::Cluster || topology.has_shards.load(Relaxed);
        if has_slots || new.expected.len() + new.value.len() > LARGEST {
            let Replacement { key, expected, value, millis } = &new;
            let swap =
                Swap { key, expected: Some(expected), value, millis: *millis, is_vital: false };
            return Ok(if swap.run(topology).await? {
                Outcome::Replaced
            } else {
                Outcome::Conflict
            });
        }
        let (reply, outcome) = oneshot::channel();
        let Replacement { key, expected, value, millis } = new;
        let (expected, value) = (expected.clone(), value.into_owned());
        if let Some(duty) = self.waiting.join(Waiting { key, expected, value, millis, reply }) {
            let topology = Arc::clone(topology);
            tokio::spawn(async move { send(&topology, duty.collect().await).await });
        }
        let stopped = |_| Failure::outage("SESSION_DRIVER", "the async runtime is shutting down");
        outcome.await.map_err(stopped)?
    }

    async fn set_if_equal(
        &self,
        topology: &Arc<Topology>,
        Replacement { key, expected, value, millis }: &Replacement<'_>,
    ) -> Result<Outcome, Failure> {
        let set = |set: &mut Commands| {
            set.begin(7).word("SET").word(key).word(value);
            set.word("IFEQ").word(expected).word("PX").number(*millis);
        };
        match deliver(topology, topology.primary(|| key)?, &set, Effect::Writes).await {
            Ok(answers) => match &answers[..] {
                [Value::Nil] => Ok(Outcome::Conflict),
                [Value::Text(_)] => Ok(Outcome::Replaced),
                _ => Err(errors::unexpected()),
            },
            Err(it) if it.fault.code() == Some("WRONGTYPE") => Ok(Outcome::Conflict),
            // An older server, after a failover or in a cluster that is being upgraded.
            Err(it) if it.fault.says("syntax error") => {
                self.has_ifeq.store(false, Relaxed);
                Ok(Outcome::TryAlone)
            }
            Err(undelivered) => Err(undelivered.into()),
        }
    }
}

async fn send(topology: &Arc<Topology>, all: Vec<Waiting>) {
    let answers = join_all(all.chunks(KEYS_PER_COMMAND).map(|some| run(topology, some))).await;
    for (index, caller) in all.into_iter().enumerate() {
        let outcome = match &answers[index / KEYS_PER_COMMAND] {
            Ok(some) => some.get(index % KEYS_PER_COMMAND).copied().ok_or_else(errors::unexpected),
            Err(failure) => Err(failure.clone()),
        };
        // The caller may have given up.
        let _ = caller.reply.send(outcome);
    }
}

async fn run(topology: &Arc<Topology>, all: &[Waiting]) -> Result<Vec<Outcome>, Failure> {
    let keys: Vec<_> = all.iter().map(|new| new.key.as_bytes()).collect();
    let mut digits = vec![itoa::Buffer::new(); all.len()];
    let arguments = all.iter().zip(&mut digits).flat_map(|(new, digits)| {
        [&new.value, digits.format(new.millis).as_bytes(), &new.expected]
    });
    let (node, arguments) = (topology.primary(|| "")?, Vec::<&[u8]>::from_iter(arguments));
    let digits = match REPLACE.run(topology, node, &keys, &arguments).await {
        Ok(Some(Value::Text(digits))) => digits,
        Ok(_) => return Err(errors::unexpected()),
        Err(undelivered) if undelivered.fault.spans_shards() => {
            topology.has_shards.store(true, Relaxed);
            return Ok(vec![Outcome::TryAlone; all.len()]);
        }
        Err(undelivered) => return Err(undelivered.into()),
    };
    let outcome = |digit: &u8| match digit {
        b'1' => Outcome::Replaced,
        b'2' => Outcome::TryAlone,
        _ => Outcome::Conflict,
    };
    Ok(digits.iter().map(outcome).collect())
}
