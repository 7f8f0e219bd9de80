//! Running a script where its keys are.
//!
//! The client library's own cluster and reconnecting connections send a command again after a
//! network error, when it may already have run. Here a write is repeated only after an answer
//! that says it did not run.

use std::sync::{Arc, LazyLock};

use redis::{Cmd, Value};

use super::{
    dialer::Address,
    node::Effect,
    topology::{Shape, Topology},
};
use crate::store::cache::Failure;

/// Enough for a slot that moves twice during one call, to servers that lack the script.
const MAX_SENDS: usize = 8;

pub(super) static LOAD: LazyLock<Script> =
    LazyLock::new(|| Script::new(include_str!("load.lua"), Effect::Reads));
pub(super) static SWAP: LazyLock<Script> =
    LazyLock::new(|| Script::new(include_str!("swap.lua"), Effect::Writes));
pub(super) static REPLACE: LazyLock<Script> =
    LazyLock::new(|| Script::new(include_str!("replace.lua"), Effect::Writes));
pub(super) static EXTEND: LazyLock<Script> =
    LazyLock::new(|| Script::new("return redis.call('PEXPIRE', KEYS[1], ARGV[1])", Effect::Writes));

pub(super) struct Script {
    source: &'static str,
    hash: String,
    effect: Effect,
}

impl Script {
    fn new(source: &'static str, effect: Effect) -> Self {
        let hash = redis::Script::new(source).get_hash().to_owned();
        Self { source, hash, effect }
    }

    /// Runs the script. On a cluster, `keys` must share a slot.
    pub(super) async fn run(
        &self,
        topology: &Arc<Topology>,
        keys: &[&[u8]],
        arguments: &[&[u8]],
    ) -> Result<Value, Failure> {
        let mut node = topology.primary(keys.first().copied().unwrap_or_default())?;
        let mut command = call("EVALSHA", &self.hash, keys, arguments);
        let mut asking = false;
        for _ in 0..MAX_SENDS {
            let error = match node.send(&command, self.effect, asking).await {
                Ok(answer) => return Ok(answer),
                Err(error) => error,
            };
            if error.code() == Some("NOSCRIPT") {
                command = call("EVAL", self.source, keys, arguments);
                continue;
            }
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
}

fn call(verb: &str, script: &str, keys: &[&[u8]], arguments: &[&[u8]]) -> Cmd {
    let parts = || keys.iter().chain(arguments);
    let size = parts().map(|part| part.len()).sum::<usize>() + script.len() + 16;
    let mut command = Cmd::with_capacity(keys.len() + arguments.len() + 3, size);
    command.arg(verb).arg(script).arg(keys.len());
    for part in parts() {
        command.arg(*part);
    }
    command
}
