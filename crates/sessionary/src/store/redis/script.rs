//! The scripts through which every write goes.

use std::sync::{Arc, LazyLock};

use redis::{Cmd, Value};

use super::{
    deliver::{Delivery, deliver},
    errors,
    node::{Effect, alone},
    topology::Topology,
};
use crate::store::cache::Failure;

pub(super) static SWAP: LazyLock<Script> = LazyLock::new(|| Script::new(include_str!("swap.lua")));
pub(super) static REPLACE: LazyLock<Script> =
    LazyLock::new(|| Script::new(include_str!("replace.lua")));
pub(super) static EXTEND: LazyLock<Script> =
    LazyLock::new(|| Script::new("return redis.call('PEXPIRE', KEYS[1], ARGV[1])"));

pub(super) struct Script {
    source: &'static str,
    hash: String,
}

impl Script {
    fn new(source: &'static str) -> Self {
        Self { source, hash: redis::Script::new(source).get_hash().to_owned() }
    }

    /// Runs the script on one key, and gives whether it answered 1.
    pub(super) async fn run(
        &self,
        topology: &Arc<Topology>,
        key: &str,
        arguments: &[&[u8]],
    ) -> Result<bool, Failure> {
        let answers = self.send(topology, &[key.as_bytes()], arguments).await?.answers()?;
        Ok(*answers.last().ok_or_else(errors::unexpected)? == Value::Int(1))
    }

    /// On a cluster, `keys` must share a slot.
    pub(super) async fn send(
        &self,
        topology: &Arc<Topology>,
        keys: &[&[u8]],
        arguments: &[&[u8]],
    ) -> Result<Delivery, Failure> {
        let key = keys.first().copied().unwrap_or_default();
        for (verb, script) in [("EVALSHA", self.hash.as_str()), ("EVAL", self.source)] {
            let command = alone(call(verb, script, keys, arguments));
            match deliver(topology, key, &command, Effect::Writes).await? {
                Delivery::NoScript => {}
                delivery => return Ok(delivery),
            }
        }
        Err(errors::unexpected())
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
