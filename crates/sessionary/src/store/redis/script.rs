//! The scripts that compare and write in one step.

use std::sync::{Arc, LazyLock};

use sha1::{Digest, Sha1};

use super::{
    deliver::{Undelivered, deliver},
    node::{Effect, Node},
    resp::{Commands, Value},
    topology::Topology,
};

pub(super) static SWAP: LazyLock<Script> = LazyLock::new(|| Script::new(include_str!("swap.lua")));
pub(super) static REPLACE: LazyLock<Script> =
    LazyLock::new(|| Script::new(include_str!("replace.lua")));

pub(super) struct Script {
    source: &'static str,
    hash: String,
}

impl Script {
    fn new(source: &'static str) -> Self {
        Self { source, hash: hex::encode(Sha1::digest(source)) }
    }

    /// `node` is the primary of `keys`, which on a cluster must share a slot.
    pub(super) async fn run(
        &self,
        topology: &Arc<Topology>,
        node: Arc<Node>,
        keys: &[&[u8]],
        arguments: &[&[u8]],
    ) -> Result<Option<Value>, Undelivered> {
        let by_name = call("EVALSHA", &self.hash, keys, arguments);
        match deliver(topology, Arc::clone(&node), &by_name, Effect::Writes).await {
            Err(undelivered) if undelivered.fault.code() == Some("NOSCRIPT") => {}
            answers => return Ok(answers?.pop()),
        }
        let in_full = call("EVAL", self.source, keys, arguments);
        Ok(deliver(topology, node, &in_full, Effect::Writes).await?.pop())
    }
}

fn call(verb: &str, script: &str, keys: &[&[u8]], arguments: &[&[u8]]) -> Commands {
    let words = || keys.iter().chain(arguments);
    let size = words().map(|word| word.len() + 16).sum::<usize>() + script.len() + 48;
    let mut command = Commands::with_capacity(size);
    command.begin(3 + words().count()).word(verb).word(script).number(keys.len());
    words().for_each(|word| _ = command.word(word));
    command
}
