//! What several places can share: objects and PHP's references.
//!
//! Slot numbers exist only in serialized text. In memory, each shared thing has an identity that
//! is unique in the process, so a value can move between payloads and be numbered afresh. Nodes
//! form no loops: an edge back to an enclosing node is a [`Cycle`], which owns only input bytes.

use std::{
    collections::BTreeMap,
    fmt,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering},
    },
};

use bytes::Bytes;

use super::{Custom, Object, Value};
use crate::Limits;

/// A number that was never given out before, and is never zero.
pub(crate) fn unique() -> u64 {
    static NEXT: AtomicU64 = AtomicU64::new(1);
    NEXT.fetch_add(1, Ordering::Relaxed)
}

/// Names an object or a variable by where it was read.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Id {
    pub(crate) document: u64,
    pub(crate) slot: usize,
    /// A slot can be both an object and the variable that holds it.
    pub(crate) variable: bool,
}

/// Nodes with the same identity have the same content.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Identity {
    pub(crate) id: Id,
    /// Renewed by each write, which parts the node from copies taken before.
    pub(crate) revision: u64,
}

/// The newest form of each node that a payload has changed. A cycle's target that is read again
/// from its source is brought up to date with these.
pub(crate) type Revisions = BTreeMap<Id, Value>;

#[derive(Clone)]
pub(crate) struct Node {
    pub(crate) identity: Identity,
    /// Empty for a variable.
    pub(crate) class: Bytes,
    pub(crate) value: Value,
}

impl Node {
    pub(crate) fn new(id: Id, class: Bytes, value: Value) -> Arc<Self> {
        Arc::new(Self { identity: Identity { id, revision: 0 }, class, value })
    }

    /// The content, to be changed.
    pub(crate) fn revise(self: &mut Arc<Self>) -> &mut Value {
        let node = Arc::make_mut(self);
        node.identity.revision = unique();
        &mut node.value
    }
}

impl Value {
    pub(crate) fn node(&self) -> Option<&Arc<Node>> {
        match self {
            Self::Object(Object(node))
            | Self::Custom(Custom(node))
            | Self::Reference(Reference(node)) => Some(node),
            _ => None,
        }
    }

    pub(crate) fn node_mut(&mut self) -> Option<&mut Arc<Node>> {
        match self {
            Self::Object(Object(node))
            | Self::Custom(Custom(node))
            | Self::Reference(Reference(node)) => Some(node),
            _ => None,
        }
    }
}

/// A PHP reference (`&$x`): a write to one of its places in a payload shows in all of them.
#[derive(Clone)]
pub struct Reference(pub(crate) Arc<Node>);

impl fmt::Debug for Reference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Reference").field(&self.0.value).finish()
    }
}

/// The place where a value leads back to something that contains it. It reads as null through
/// serde, and is written back as the pointer that it was.
#[derive(Clone)]
pub struct Cycle {
    pub(crate) target: Id,
    /// The target is read from here again if an edit has removed its other places.
    pub(crate) source: Arc<Source>,
}

impl fmt::Debug for Cycle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Cycle")
    }
}

/// A document as it was read.
pub(crate) struct Source {
    pub(crate) input: Bytes,
    pub(crate) limits: Limits,
}
