//! Sending commands to where their keys are.
//!
//! Client libraries for Redis Cluster send a command again after a network error, when it may already
//! have run. Here a write is repeated only after an answer that says it did not run.

use std::sync::Arc;

use super::{
    dialer::Address,
    errors::Fault,
    node::{Effect, Node},
    resp::{Request, Value},
    topology::{Shape, Topology},
};
use crate::store::{StoreError, cache::Failure};

/// Redis serves nobody else while a command runs.
pub(super) const KEYS_PER_COMMAND: usize = 128;

/// Enough for a slot that moves twice during one call.
const MAX_REDIRECTS: usize = 4;

/// A fault, for a caller that can mend some, and the server that it came from.
pub(super) struct Undelivered {
    pub(super) fault: Fault,
    node: Arc<Node>,
}

impl From<Undelivered> for Failure {
    fn from(Undelivered { fault, node }: Undelivered) -> Self {
        node.explain(&fault)
    }
}

impl From<Undelivered> for StoreError {
    fn from(undelivered: Undelivered) -> Self {
        Failure::from(undelivered).into()
    }
}

/// Sends `request` to the primary `node`. On a cluster, all its keys must be in one slot.
pub(super) async fn deliver(
    topology: &Arc<Topology>,
    node: Arc<Node>,
    request: Request<'_>,
    effect: Effect,
) -> Result<Vec<Value>, Undelivered> {
    let fault = match node.send(request, effect).await {
        Ok(answers) => return Ok(answers),
        Err(fault) => fault,
    };
    Box::pin(follow(topology, Undelivered { fault, node }, request, effect)).await
}

/// Goes where a cluster says that the slot is now.
async fn follow(
    topology: &Arc<Topology>,
    mut last: Undelivered,
    request: Request<'_>,
    effect: Effect,
) -> Result<Vec<Value>, Undelivered> {
    for _ in 0..MAX_REDIRECTS {
        topology.refresh_soon();
        let to = last.fault.redirect().filter(|_| topology.shape == Shape::Cluster);
        let Some(to) = to.and_then(Address::parse) else {
            return Err(last);
        };
        let node = topology.node(to.seen_from(&last.node.address));
        let answers = if last.fault.code() == Some("ASK") {
            // It holds for one command only.
            let answers = node.send(&|all| all.add_each_after("ASKING", request), effect).await;
            answers.map(|answers| answers.into_iter().skip(1).step_by(2).collect())
        } else {
            node.send(request, effect).await
        };
        match answers {
            Ok(answers) => return Ok(answers),
            Err(fault) => last = Undelivered { fault, node },
        }
    }
    if last.fault.redirect().is_some() {
        last.fault = Fault::Circling;
    }
    Err(last)
}
