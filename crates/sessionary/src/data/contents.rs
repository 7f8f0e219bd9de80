//! A payload that requests share until one of them changes it.

use std::{
    ops::Deref,
    sync::{Arc, OnceLock},
};

use bytes::Bytes;
use sessionary_wire::Payload;

use super::{change::Change, summary::Summary};

/// A payload with its [`Summary`]. A clone costs next to nothing, and never sees another's changes.
#[derive(Clone)]
pub(crate) struct Contents(Arc<Shared>);

#[derive(Clone)]
struct Shared {
    summary: OnceLock<Summary>,
    /// Present for as long as the payload is exactly what this decodes to.
    source: Option<Source>,
    payload: Payload,
}

/// The bytes that a payload was decoded from.
#[derive(Clone)]
pub(crate) struct Source {
    /// As the store has them.
    pub(crate) stored: Bytes,
    /// Decrypted, if they were encrypted.
    pub(crate) plain: Bytes,
}

impl Contents {
    pub(crate) fn new(payload: Payload, source: Option<Source>) -> Self {
        Self(Arc::new(Shared { summary: Summary::of(&payload).into(), source, payload }))
    }

    #[inline]
    pub(crate) fn summary(&self) -> &Summary {
        self.0.summary.get_or_init(|| Summary::of(&self.0.payload))
    }

    /// `None` once it has been changed, or if it was never stored.
    pub(crate) fn source(&self) -> Option<&Source> {
        self.0.source.as_ref()
    }

    pub(crate) fn is_shared(&self) -> bool {
        Arc::strong_count(&self.0) > 1
    }

    /// For any change.
    pub(crate) fn edit(&mut self) -> &mut Payload {
        let own = self.own();
        own.summary.take();
        &mut own.payload
    }

    /// For `change` alone, which mostly leaves the summary true.
    pub(super) fn edit_for(&mut self, change: &Change) -> &mut Payload {
        match Summary::survives(change) && !self.may_have_references() {
            true => &mut self.own().payload,
            false => self.edit(),
        }
    }

    pub(crate) fn into_payload(self) -> Payload {
        Arc::unwrap_or_clone(self.0).payload
    }

    fn own(&mut self) -> &mut Shared {
        let own = Arc::make_mut(&mut self.0);
        own.source = None;
        own
    }
}

impl From<Payload> for Contents {
    fn from(payload: Payload) -> Self {
        Self::new(payload, None)
    }
}

impl Deref for Contents {
    type Target = Payload;

    fn deref(&self) -> &Payload {
        &self.0.payload
    }
}
