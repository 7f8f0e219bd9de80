//! Records that need not be decoded again.
//!
//! Most requests find the very bytes that their session's last one did. The store is still read every
//! time, and its bytes are compared, so nothing here can be out of date.

use std::sync::atomic::{AtomicU32, AtomicUsize, Ordering::Relaxed};

use bytes::Bytes;
use parking_lot::Mutex;

use crate::{SessionId, data::Contents};

/// What all of them may weigh: enough for about 4,000 sessions of 800 bytes.
const CAPACITY: u32 = 16 << 20;

/// Four times as many, so that few sessions have to share one.
const SLOTS: usize = 1 << 14;

/// A request takes its session's record out, so that it can change it without a copy, and puts it back
/// at its end. To make both quick, an id has one slot, and ids that share it push each other out.
pub(super) struct Decoded {
    slots: Box<[Mutex<Option<Contents>>]>,
    weight: AtomicU32,
    /// Counts the slots that were emptied to make room, in turn.
    evictions: AtomicUsize,
}

impl Decoded {
    pub(super) fn new() -> Self {
        let slots = (0..SLOTS).map(|_| Mutex::default()).collect();
        Self { slots, weight: 0.into(), evictions: 0.into() }
    }

    /// What `stored` decodes to, if that is known, for a request that will put it back.
    #[inline(always)]
    pub(super) fn take(&self, id: &SessionId, stored: &Bytes) -> Option<Contents> {
        self.replace(slot_of(id), None).filter(|contents| is_from(contents, stored))
    }

    /// The same for anybody else.
    pub(super) fn get(&self, id: &SessionId, stored: &Bytes) -> Option<Contents> {
        let contents = self.slots[slot_of(id)].lock().clone();
        contents.filter(|contents| is_from(contents, stored))
    }

    /// Keeps `contents`, if they are as the store has them.
    #[inline(always)]
    pub(super) fn keep(&self, id: &SessionId, contents: &Contents) {
        let Some(weight) = weight_of(contents) else { return };
        self.weight.fetch_add(weight, Relaxed);
        self.replace(slot_of(id), Some(contents.clone()));
        while self.weight.load(Relaxed) > CAPACITY {
            self.replace(self.evictions.fetch_add(1, Relaxed), None);
        }
    }

    pub(super) fn forget(&self, id: &SessionId) {
        self.replace(slot_of(id), None);
    }

    #[inline(never)]
    fn replace(&self, slot: usize, new: Option<Contents>) -> Option<Contents> {
        let old = std::mem::replace(&mut *self.slots[slot % SLOTS].lock(), new)?;
        self.weight.fetch_sub(weight_of(&old)?, Relaxed);
        Some(old)
    }
}

#[inline(always)]
fn is_from(contents: &Contents, stored: &[u8]) -> bool {
    // A store in memory hands out the same bytes each time, which saves a look at them.
    contents.source().is_some_and(|it| std::ptr::eq(&*it.stored, stored) || it.stored == stored)
}

fn weight_of(contents: &Contents) -> Option<u32> {
    contents.source()?.weight
}

/// An id is random already, but only in some of each byte's bits.
fn slot_of(id: &SessionId) -> usize {
    let start = u64::from_le_bytes(id.as_bytes().first_chunk().copied().unwrap_or_default());
    (start.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - SLOTS.ilog2())) as usize
}

#[cfg(test)]
mod tests {
    use sessionary_wire::{Limits, Payload};

    use super::*;
    use crate::data::Source;

    fn decode(stored: &Bytes) -> Contents {
        let payload = Payload::decode(stored.clone(), Limits::default()).unwrap();
        Contents::new(payload, Some(Source::new(stored.clone(), None)))
    }

    fn zeros(count: usize) -> Bytes {
        format!(r#"{{"zeros":[{}0]}}"#, "0,".repeat(count)).into()
    }

    fn count(decoded: &Decoded) -> usize {
        decoded.slots.iter().filter(|slot| slot.lock().is_some()).count()
    }

    #[test]
    fn only_the_same_bytes_find_a_record_and_a_changed_one_is_not_kept() {
        let (decoded, id) = (Decoded::new(), SessionId::random());
        for (stored, is_found) in [(zeros(1), true), (zeros(2), false)] {
            decoded.keep(&id, &decode(&zeros(1)));
            assert_eq!(decoded.get(&id, &stored).is_some(), is_found);
            assert_eq!(decoded.take(&id, &stored).is_some(), is_found);
        }

        let mut changed = decode(&zeros(1));
        changed.edit().put("zeros", 1.into());
        decoded.keep(&id, &changed);
        assert_eq!((count(&decoded), decoded.weight.load(Relaxed)), (0, 0));
    }

    #[test]
    fn short_records_of_many_values_count_for_the_memory_that_they_take() {
        let (decoded, stored) = (Decoded::new(), zeros(2000));
        (0..400).for_each(|_| decoded.keep(&SessionId::random(), &decode(&stored)));
        assert!((100..200).contains(&count(&decoded)), "{}", count(&decoded));
    }

    #[test]
    fn an_encrypted_record_is_weighed_by_the_values_inside_it() {
        let (plain, sealed) = (zeros(2000), Bytes::from(vec![b'e'; 8000]));
        let open = Source::new(plain.clone(), None).weight.unwrap();
        assert_eq!(Source::new(sealed, Some(plain)).weight, Some(open + 8000));
    }
}
