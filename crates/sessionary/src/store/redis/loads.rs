//! Reading keys and their expiries in one round trip.
//!
//! They are plain commands, because a value that passes through a script costs Redis more than twice
//! as much.

use std::sync::Arc;

use bytes::Bytes;
use futures_util::future::try_join_all;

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
        if (1..=most).contains(&keys.len()) {
            return self.some(keys).await;
        }
        let parts = try_join_all(keys.chunks(most).map(|keys| self.some(keys))).await?;
        Ok(parts.into_iter().flatten().collect())
    }

    /// The values are read first. If a key is written meanwhile, its old value then comes with the
    /// new expiry, and no swap can succeed on it. The other way round, a new lock could pass for
    /// expired.
    async fn some(self, keys: &[Key<'_>]) -> Result<Answer, Failure> {
        let mut commands = Commands::with_capacity(256 * keys.len());
        commands.begin(1 + keys.len()).word("MGET");
        for key in keys {
            commands.joined(self.layout.prefix(key.kind), key.name);
        }
        for key in keys.iter().filter(|key| self.times(key)) {
            commands.begin(2).word("PTTL").joined(self.layout.prefix(key.kind), key.name);
        }
        let node = self.topology.primary(|| self.layout.full(keys[0]))?;
        let mut answers = deliver(self.topology, node, &commands, Effect::Reads).await?.into_iter();

        let values = match answers.next() {
            Some(Value::List(values)) if values.len() == keys.len() => values,
            _ => return Err(errors::unexpected()),
        };
        let found = |(value, key)| match (value, self.times(key).then(|| answers.next())) {
            (Value::Nil, _) | (_, Some(Some(Value::Int(NO_SUCH_KEY)))) => Ok(None),
            (Value::Text(stored), Some(Some(Value::Int(left)))) => {
                Ok(Some(Found { stored, millis_left: left.try_into().ok() }))
            }
            (Value::Text(stored), None) => Ok(Some(Found { stored, millis_left: None })),
            _ => Err(errors::unexpected()),
        };
        values.into_iter().zip(keys).map(found).collect()
    }
}
