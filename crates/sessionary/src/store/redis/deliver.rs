//! Sending commands to where their keys are.
//!
//! The client library's own cluster and reconnecting connections send a command again after a
//! network error, when it may already have run. Here a write is repeated only after an answer
//! that says it did not run.

use std::sync::Arc;

use redis::{Pipeline, Value};

use super::{
    dialer::Address,
    node::Effect,
    topology::{Shape, Topology},
};
use crate::store::cache::Failure;

/// Enough for a slot that moves twice during one call.
const MAX_SENDS: usize = 5;

/// The answers of the server that has `key`, or `None` if it lacks a script that is named. On a
/// cluster, all keys of `commands` must be in that key's slot.
pub(super) async fn deliver(
    topology: &Arc<Topology>,
    key: &[u8],
    commands: &Pipeline,
    effect: Effect,
) -> Result<Option<Vec<Value>>, Failure> {
    let (mut node, mut asking) = (topology.primary(key)?, false);
    for _ in 0..MAX_SENDS {
        let error = match node.send(commands, effect, asking).await {
            Ok(answers) => return Ok(Some(answers)),
            Err(error) if error.code() == Some("NOSCRIPT") => return Ok(None),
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
