//! A payload that requests share until one of them changes it.

use std::{
    ops::Deref,
    sync::{Arc, OnceLock},
};

use bytes::Bytes;
use sessionary_wire::Payload;

use super::{change::Change, notes, summary::Summary};

/// A larger record is not worth keeping decoded, for it would push out many others.
const LARGEST_KEPT: usize = 32 << 10;

/// A payload with its [`Summary`]. A clone costs next to nothing, and never sees another's changes.
#[derive(Clone)]
pub(crate) struct Contents(Arc<Shared>);

#[derive(Clone)]
struct Shared {
    edits: Edits,
    summary: OnceLock<Summary>,
    source: Option<Source>,
    payload: Payload,
}

/// What has happened to a payload since it was decoded.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Edits {
    None,
    /// Its summary is still that of its source.
    Slight,
    Any,
}

/// The bytes that a payload was decoded from.
#[derive(Clone)]
pub(crate) struct Source {
    /// As the store has them.
    pub(crate) stored: Bytes,
    decrypted: Option<Bytes>,
    /// About the memory that they take once all is decoded, unless they are too large to keep.
    pub(crate) weight: Option<u32>,
}

impl Source {
    pub(crate) fn new(stored: Bytes, decrypted: Option<Bytes>) -> Self {
        let weight = (stored.len() <= LARGEST_KEPT).then(|| {
            let values = count_values(decrypted.as_ref().unwrap_or(&stored));
            (512 + stored.len() + decrypted.as_ref().map_or(0, Bytes::len) + 64 * values) as u32
        });
        Self { stored, decrypted, weight }
    }

    pub(crate) fn plain(&self) -> &Bytes {
        self.decrypted.as_ref().unwrap_or(&self.stored)
    }
}

/// One of three marks follows nearly every value, in either serialization.
fn count_values(plain: &[u8]) -> usize {
    let is_mark = |byte: &u8| u8::from((*byte == b';') | (*byte == b',') | (*byte == b']'));
    // A sum of bytes can use the processor's vector instructions.
    plain.chunks(128).map(|some| usize::from(some.iter().map(is_mark).sum::<u8>())).sum()
}

impl Contents {
    pub(crate) fn new(payload: Payload, source: Option<Source>) -> Self {
        let summary = Summary::of(&payload).into();
        let edits = if source.is_some() { Edits::None } else { Edits::Any };
        Self(Arc::new(Shared { edits, summary, source, payload }))
    }

    #[inline]
    pub(crate) fn summary(&self) -> &Summary {
        self.0.summary.get_or_init(|| Summary::of(&self.0.payload))
    }

    /// The bytes that it was decoded from, decrypted, whatever has been changed since.
    pub(crate) fn original(&self) -> Option<&Bytes> {
        self.0.source.as_ref().map(Source::plain)
    }

    /// `None` once it has been changed, or if it was never stored.
    pub(crate) fn source(&self) -> Option<&Source> {
        self.0.source.as_ref().filter(|_| self.0.edits == Edits::None)
    }

    /// For any change.
    pub(crate) fn edit(&mut self) -> &mut Payload {
        let own = self.own(Edits::Any);
        own.summary.take();
        &mut own.payload
    }

    /// For `change` alone, which mostly leaves the summary true.
    pub(super) fn edit_for(&mut self, change: &Change) -> &mut Payload {
        match Summary::survives(change) && !self.may_have_references() {
            true => &mut self.own(Edits::Slight).payload,
            false => self.edit(),
        }
    }

    /// Becomes what `written` decodes to, if there is a shortcut to that. If not, it has no
    /// [source](Self::source) and may have lost its data.
    pub(crate) fn reread(&mut self, written: Bytes) {
        // Counting it as edited is what leaves it without a source, unless all goes well.
        let own = self.own(Edits::Slight);
        if written.len() <= LARGEST_KEPT && own.payload.reread(&written) {
            notes::restore_types(&mut own.payload);
            if own.edits == Edits::Any {
                own.summary.take();
            }
            (own.edits, own.source) = (Edits::None, Some(Source::new(written, None)));
        }
    }

    pub(crate) fn into_payload(self) -> Payload {
        Arc::unwrap_or_clone(self.0).payload
    }

    fn own(&mut self, edits: Edits) -> &mut Shared {
        let own = Arc::make_mut(&mut self.0);
        own.edits = own.edits.max(edits);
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
