//! The scripts that compare and write in one step.

use std::sync::{Arc, LazyLock};

use sha1::{Digest, Sha1};

use super::{
    deliver::{Undelivered, deliver},
    node::{Effect, Node},
    resp::{Commands, Value},
    topology::Topology,
};
use crate::store::cache::Failure;

static SWAP: LazyLock<Script> = LazyLock::new(|| Script::new(include_str!("swap.lua")));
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
        let by_name = |command: &mut _| call(command, ["EVALSHA", &self.hash], keys, arguments);
        match deliver(topology, Arc::clone(&node), &by_name, Effect::Writes).await {
            Err(undelivered) if undelivered.fault.code() == Some("NOSCRIPT") => {}
            answers => return Ok(answers?.pop()),
        }
        let in_full = |command: &mut _| call(command, ["EVAL", self.source], keys, arguments);
        Ok(Box::pin(deliver(topology, node, &in_full, Effect::Writes)).await?.pop())
    }
}

/// Any write to one key, by a script of its own.
pub(super) struct Swap<'a> {
    pub(super) key: &'a str,
    pub(super) expected: Option<&'a [u8]>,
    pub(super) value: &'a [u8],
    /// For how long it is to live. With 0 it is deleted.
    pub(super) millis: u64,
    pub(super) is_vital: bool,
}

impl Swap<'_> {
    /// False if the key does not hold what is expected.
    pub(super) async fn run(&self, topology: &Arc<Topology>) -> Result<bool, Failure> {
        let (mut digits, is_vital) = (itoa::Buffer::new(), if self.is_vital { b"1" } else { b"0" });
        let all = [
            self.value,
            digits.format(self.millis).as_bytes(),
            is_vital,
            self.expected.unwrap_or_default(),
        ];
        let arguments = &all[..3 + usize::from(self.expected.is_some())];
        let node = topology.primary(|| self.key)?;
        Ok(SWAP.run(topology, node, &[self.key.as_bytes()], arguments).await?
            == Some(Value::Int(1)))
    }
}

fn call(command: &mut Commands, [verb, script]: [&str; 2], keys: &[&[u8]], arguments: &[&[u8]]) {
    command.begin(3 + keys.len() + arguments.len()).word(verb).word(script).number(keys.len());
    keys.iter().chain(arguments).for_each(|word| _ = command.word(word));
}
