//! Sending commands to where their keys are.
//!
//! The client library's own cluster and reconnecting connections send a command again after a
//! network error, when it may already have run. Here a write is repeated only after an answer
//! that says it did not run.

use std::sync::Arc;

use redis::{Pipeline, Value};

use super::{
    dialer::Address,
    errors,
    node::Effect,
    topology::{Shape, Topology},
};
use crate::store::cache::Failure;

/// Enough for a slot that moves twice during one call.
const MAX_SENDS: usize = 5;

pub(super) enum Delivery {
    Answers(Vec<Value>),
    /// The server lacks a script that is named.
    NoScript,
    /// A proxy with shards behind it wants one command for each key. Nothing was run.
    SpansShards(Failure),
}

impl Delivery {
    pub(super) fn answers(self) -> Result<Vec<Value>, Failure> {
        match self {
            Self::Answers(answers) => Ok(answers),
            Self::NoScript => Err(errors::unexpected()),
            Self::SpansShards(failure) => Err(failure),
        }
    }
}

/// Sends `commands` to the server that has `key`. On a cluster, all their keys must be in its slot.
pub(super) async fn deliver(
    topology: &Arc<Topology>,
    key: &[u8],
    commands: &Pipeline,
    effect: Effect,
) -> Result<Delivery, Failure> {
    let (mut node, mut asking) = (topology.primary(key)?, false);
    for _ in 0..MAX_SENDS {
        let error = match node.send(commands, effect, asking).await {
            Ok(answers) => return Ok(Delivery::Answers(answers)),
            Err(error) if error.code() == Some("NOSCRIPT") => return Ok(Delivery::NoScript),
            Err(error) if errors::spans_shards(&error) => {
                return Ok(Delivery::SpansShards(node.explain(&error)));
            }
            Err(error) => error,
        };
        topology.refresh_soon();
        match error.redirect_node().and_then(|(to, _slot)| Address::parse(to)) {
            Some(to) if topology.shape == Shape::Cluster => {
                node = topology.node(to.seen_from(&node.address));
                asking = error.code() == Some("ASK");
            }
            _ => return Err(node.explain(&error)),
        }
    }
    Err(Failure::outage("SESSIONARY_REDIS_CLUSTER", "the nodes disagree about who holds a key"))
}
