//! Reading keys and their expiries in one round trip.
//!
//! They are plain commands, because a value that passes through a script costs Redis more than twice
//! as much.

use std::{mem, sync::Arc};

use bytes::Bytes;
use futures_util::future::{try_join, try_join_all};

use super::{
    deliver::{KEYS_PER_COMMAND, deliver},
    errors,
    node::Effect,
    resp::{Commands, Value},
    topology::{Shape, Topology},
};
use crate::store::{
    Key, Kind,
    cache::{Failure, Keys},
};

/// What `PTTL` says of a key that is not there.
const NO_SUCH_KEY: i64 = -2;

/// One item for each key.
type Answer = Vec<Option<Found>>;

pub(super) struct Found {
    pub(super) stored: Bytes,
    /// `None` if it never expires, or if that was not asked.
    pub(super) millis_left: Option<u64>,
}

/// A mark that is loaded with other keys is hardly ever there, so nobody asks when it expires until
/// it turns out to be.
pub(super) async fn load(
    topology: &Arc<Topology>,
    layout: &Keys,
    keys: &[Key<'_>],
) -> Result<Answer, Failure> {
    let hasty = Load { topology, layout, times_marks: keys.len() == 1 };
    let answer = hasty.all(keys).await?;
    if keys.iter().zip(&answer).all(|(key, found)| found.is_none() || hasty.times(key)) {
        return Ok(answer);
    }
    Box::pin(Load { times_marks: true, ..hasty }.all(keys)).await
}

#[derive(Clone, Copy)]
struct Load<'a> {
    topology: &'a Arc<Topology>,
    layout: &'a Keys,
    times_marks: bool,
}

impl Load<'_> {
    /// Whether the expiry of `key` is asked for.
    fn times(self, key: &Key<'_>) -> bool {
        self.times_marks || key.kind != Kind::Mark
    }

    async fn all(self, keys: &[Key<'_>]) -> Result<Answer, Failure> {
        // Keys in different slots cannot share a command. They still share their node's next write.
        let most = if self.topology.shape == Shape::Cluster { 1 } else { KEYS_PER_COMMAND };
        match keys.len() {
            count if (1..=most).contains(&count) => self.some(keys).await,
            2 => Box::pin(self.each_of_two(keys)).await,
            _ => Box::pin(self.in_parts(keys, most)).await,
        }
    }

    /// Like [`in_parts`](Self::in_parts) with less to allocate, for every session on a cluster.
    async fn each_of_two(self, keys: &[Key<'_>]) -> Result<Answer, Failure> {
        let (mut answer, second) = try_join(self.some(&keys[..1]), self.some(&keys[1..])).await?;
        answer.extend(second);
        Ok(answer)
    }

    async fn in_parts(self, keys: &[Key<'_>], most: usize) -> Result<Answer, Failure> {
        let parts = try_join_all(keys.chunks(most).map(|keys| self.some(keys))).await?;
        Ok(parts.into_iter().flatten().collect())
    }

    /// The values are read first. If a key is written meanwhile, its old value then comes with the
    /// new expiry, and no swap can succeed on it. The other way round, a new lock could pass for
    /// expired.
    async fn some(self, keys: &[Key<'_>]) -> Result<Answer, Failure> {
        let request = |commands: &mut _| self.ask(keys, commands);
        let node = self.topology.primary(|| self.layout.full(keys[0]))?;
        let answers = deliver(self.topology, node, &request, Effect::Reads).await?;
        self.read(keys, answers).ok_or_else(errors::unexpected)
    }

    fn ask(self, keys: &[Key<'_>], commands: &mut Commands) {
        commands.begin(1 + keys.len()).word("MGET");
        for key in keys {
            commands.joined(self.layout.prefix(key.kind), key.name.as_bytes());
        }
        for key in keys.iter().filter(|key| self.times(key)) {
            commands
                .begin(2)
                .word("PTTL")
                .joined(self.layout.prefix(key.kind), key.name.as_bytes());
        }
    }

    /// `None` if these are not the answers to those commands.
    fn read(self, keys: &[Key<'_>], mut answers: Vec<Value>) -> Option<Answer> {
        let (Value::List(values), times) = answers.split_first_mut()? else { return None };
        let (mut times, mut answer) = (times.iter(), Vec::with_capacity(keys.len()));
        for (value, key) in values.iter_mut().zip(keys) {
            let time = if self.times(key) { Some(times.next()?) } else { None };
            let (stored, millis_left) = match (value, time) {
                (Value::Nil, _) | (_, Some(Value::Int(NO_SUCH_KEY))) => (None, None),
                (Value::Text(stored), Some(&Value::Int(left))) => {
                    (Some(stored), left.try_into().ok())
                }
                (Value::Text(stored), None) => (Some(stored), None),
                _ => return None,
            };
            answer.push(stored.map(|stored| Found { stored: mem::take(stored), millis_left }));
        }
        (values.len() == keys.len()).then_some(answer)
    }
}
