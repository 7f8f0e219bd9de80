//! One lock's worth of the memory store.

use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

use bytes::Bytes;
use hashbrown::HashTable;
use parking_lot::Mutex;

use crate::{
    Timestamp,
    store::{Entry, Write},
};

/// An eviction takes this fraction of a shard, so that its pass over the shard is shared by many
/// writes.
const EVICTED_SHARE: usize = 64;

/// The value of [`Shard::soonest`] while nothing is held.
const EMPTY: u64 = u64::MAX;

pub(super) struct Slot {
    hash: u64,
    /// The name and then the value, so that a load waits for memory once less.
    bytes: Bytes,
    name_length: usize,
    expires_at: Timestamp,
}

impl Slot {
    /// A slot in a table that is half empty, and the allocator's share of two allocations.
    const OVERHEAD: usize = 2 * size_of::<Self>() + 64;

    pub(super) fn cost_of(name: &[u8], value: &[u8]) -> usize {
        name.len() + value.len() + Self::OVERHEAD
    }

    fn cost(&self) -> usize {
        Self::cost_of(self.name(), self.value())
    }

    fn new(hash: u64, name: &str, write: Write<'_>) -> Self {
        let bytes = [name.as_bytes(), write.value].concat().into();
        Self { hash, bytes, name_length: name.len(), expires_at: write.expires_at }
    }

    fn name(&self) -> &[u8] {
        &self.bytes[..self.name_length]
    }

    fn value(&self) -> &[u8] {
        &self.bytes[self.name_length..]
    }
}

/// Methods that add or remove entries keep the caller's count of `bytes` in step.
pub(super) struct Shard {
    slots: Mutex<HashTable<Slot>>,
    /// No entry expires before this. A bound costs a write next to nothing, unlike an ordered
    /// index, and still lets sweeps and evictions pass over most shards. Written under the lock.
    soonest: AtomicU64,
}

impl Shard {
    pub(super) fn new() -> Self {
        Self { slots: Mutex::default(), soonest: AtomicU64::new(EMPTY) }
    }

    pub(super) fn soonest(&self) -> Option<u64> {
        Some(self.soonest.load(Relaxed)).filter(|soonest| *soonest != EMPTY)
    }

    #[inline(always)]
    pub(super) fn get(&self, hash: u64, name: &str) -> Option<Entry> {
        let slots = self.slots.lock();
        let slot = slots.find(hash, |slot| slot.name() == name.as_bytes())?;
        Some(Entry::new(slot.bytes.slice(slot.name_length..), slot.expires_at))
    }

    pub(super) fn swap(
        &self,
        hash: u64,
        name: &str,
        expected: Option<&Entry>,
        new: Option<Write<'_>>,
        bytes: &AtomicUsize,
    ) -> bool {
        let new = new.map(|write| Slot::new(hash, name, write));
        let mut slots = self.slots.lock();
        let found = slots.find_entry(hash, |slot| slot.name() == name.as_bytes()).ok();
        if found.as_ref().map(|found| found.get().value()) != expected.map(|entry| &*entry.value) {
            return false;
        }
        if let Some(found) = found {
            bytes.fetch_sub(found.remove().0.cost(), Relaxed);
        }
        if let Some(slot) = new {
            bytes.fetch_add(slot.cost(), Relaxed);
            self.note(slot.expires_at);
            slots.insert_unique(hash, slot, |slot| slot.hash);
        }
        true
    }

    pub(super) fn extend(&self, hash: u64, name: &str, expires_at: Timestamp) -> bool {
        let mut slots = self.slots.lock();
        let Some(slot) = slots.find_mut(hash, |slot| slot.name() == name.as_bytes()) else {
            return false;
        };
        slot.expires_at = expires_at;
        self.note(expires_at);
        true
    }

    pub(super) fn list(&self, names: &mut Vec<String>) {
        names.extend(
            self.slots.lock().iter().map(|slot| String::from_utf8_lossy(slot.name()).into_owned()),
        );
    }

    pub(super) fn drop_expired(&self, now: Timestamp, bytes: &AtomicUsize) -> usize {
        if self.soonest().is_none_or(|soonest| soonest >= now.unix()) {
            return 0;
        }
        self.remove(&mut self.slots.lock(), bytes, |slot| slot.expires_at < now)
    }

    /// Drops the entries nearest expiry. If the bound was out of date it only corrects it, since
    /// another shard may then hold nearer ones.
    pub(super) fn evict(&self, bytes: &AtomicUsize) -> usize {
        let mut slots = self.slots.lock();
        let mut expiries: Vec<_> = slots.iter().map(|slot| slot.expires_at).collect();
        if expiries.iter().min().copied().map(bound) != self.soonest() || expiries.is_empty() {
            return self.remove(&mut slots, bytes, |_| false);
        }
        let count = expiries.len().div_ceil(EVICTED_SHARE);
        let (nearer, &mut last, _) = expiries.select_nth_unstable(count - 1);
        let mut ties = count - nearer.iter().filter(|expiry| **expiry < last).count();
        self.remove(&mut slots, bytes, |slot| {
            let is_tie = slot.expires_at == last && ties > 0;
            ties -= usize::from(is_tie);
            is_tie || slot.expires_at < last
        })
    }

    fn remove(
        &self,
        slots: &mut HashTable<Slot>,
        bytes: &AtomicUsize,
        mut is_doomed: impl FnMut(&Slot) -> bool,
    ) -> usize {
        let (before, mut freed, mut soonest) = (slots.len(), 0, EMPTY);
        slots.retain(|slot| {
            let is_doomed = is_doomed(slot);
            if is_doomed {
                freed += slot.cost();
            } else {
                soonest = soonest.min(bound(slot.expires_at));
            }
            !is_doomed
        });
        if slots.len() < slots.capacity() / 4 {
            slots.shrink_to_fit(|slot| slot.hash);
        }
        bytes.fetch_sub(freed, Relaxed);
        self.soonest.store(soonest, Relaxed);
        before - slots.len()
    }

    fn note(&self, expires_at: Timestamp) {
        self.soonest.fetch_min(bound(expires_at), Relaxed);
    }
}

fn bound(expires_at: Timestamp) -> u64 {
    expires_at.unix().min(EMPTY - 1)
}
