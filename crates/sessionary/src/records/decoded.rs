//! Records that need not be decoded again.
//!
//! Most requests find the very bytes that their session's last one did. The store is still read every
//! time, and its bytes are compared, so nothing here can be out of date.

use bytes::Bytes;
use quick_cache::{Weighter, sync::Cache};

use crate::{SessionId, data::Contents};

/// What all of them may weigh: enough for about 4,000 sessions of 800 bytes.
const CAPACITY: u64 = 16 << 20;

/// A larger record would push out many others.
const LARGEST: usize = 32 << 10;

pub(super) struct Decoded(Cache<SessionId, Contents, Size>);

impl Decoded {
    pub(super) fn new() -> Self {
        Self(Cache::with_weighter(4096, CAPACITY, Size))
    }

    /// What `stored` decodes to, and its plain bytes, if that is known.
    pub(super) fn get(&self, id: &SessionId, stored: &Bytes) -> Option<(Bytes, Contents)> {
        let contents = self.0.get(id)?;
        let source = contents.source()?;
        // A store in memory hands out the same bytes each time, which saves a look at them.
        if std::ptr::eq::<[u8]>(&*source.stored, &**stored) || source.stored == stored {
            return Some((source.plain.clone(), contents));
        }
        self.forget(id);
        None
    }

    /// Keeps `contents`, if they are as the store has them and are not kept already.
    pub(super) fn keep(&self, id: SessionId, contents: &Contents) {
        if !contents.is_shared() && contents.source().is_some_and(|it| it.stored.len() <= LARGEST) {
            self.0.insert(id, contents.clone());
        }
    }

    pub(super) fn forget(&self, id: &SessionId) {
        self.0.remove(id);
    }
}

/// About the memory that a record takes once all of it is decoded.
#[derive(Clone)]
struct Size;

impl Weighter<SessionId, Contents> for Size {
    fn weight(&self, _: &SessionId, contents: &Contents) -> u64 {
        let size = contents.source().map_or(0, |source| {
            // One of these follows nearly every value, in either serialization.
            let values = memchr::memchr3_iter(b';', b',', b']', &source.plain).count();
            let is_encrypted = source.plain.len() != source.stored.len();
            source.stored.len() + usize::from(is_encrypted) * source.plain.len() + 64 * values
        });
        512 + size as u64
    }
}

#[cfg(test)]
mod tests {
    use sessionary_wire::{Limits, Payload};

    use super::*;
    use crate::data::Source;

    fn decode(stored: &Bytes) -> Contents {
        let payload = Payload::decode(stored.clone(), Limits::default()).unwrap();
        Contents::new(payload, Some(Source { stored: stored.clone(), plain: stored.clone() }))
    }

    fn zeros(count: usize) -> Bytes {
        format!(r#"{{"zeros":[{}0]}}"#, "0,".repeat(count)).into()
    }

    #[test]
    fn only_the_same_bytes_find_a_record_and_a_changed_one_is_not_kept() {
        let (decoded, id) = (Decoded::new(), SessionId::random());
        decoded.keep(id, &decode(&zeros(1)));
        assert!(decoded.get(&id, &zeros(1)).is_some());
        assert!(decoded.get(&id, &zeros(2)).is_none());

        let mut changed = decode(&zeros(1));
        changed.edit().put("zeros", 1.into());
        decoded.keep(id, &changed);
        assert!(decoded.0.is_empty());
    }

    #[test]
    fn short_records_of_many_values_count_for_the_memory_that_they_take() {
        let (decoded, stored) = (Decoded::new(), zeros(2000));
        (0..400).for_each(|_| decoded.keep(SessionId::random(), &decode(&stored)));
        assert!((1..200).contains(&decoded.0.len()), "{}", decoded.0.len());
    }
}
