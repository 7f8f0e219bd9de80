//! The storage behind an array.

use std::{
    hash::{BuildHasher, RandomState},
    sync::Arc,
};

use hashbrown::HashTable;

use super::{Array, Key, KeyRef, MapOf, Value};

/// Up to this many entries, a scan is faster than hashing.
pub(crate) const SMALL: usize = 32;

/// Entries in order. Keys are taken as they come, because an object's members are not coerced.
#[derive(Clone, Default)]
pub(crate) struct Table {
    entries: Vec<(Key, Value)>,
    lookup: Lookup,
    /// The highest integer key there has been.
    pub(super) highest: Option<i64>,
    /// Set if this is known to be a map, whatever its keys look like.
    pub(crate) map_of: Option<MapOf>,
}

/// How a key's position is found.
#[derive(Clone, Default)]
enum Lookup {
    /// The keys are 0, 1, 2 and so on, so each is its position.
    #[default]
    List,
    /// By a scan, if its [`KeyRef::bit`] is among those of the keys.
    Scan(u64),
    Hashed(Box<Index>),
}

/// Hashed with a random key, so that chosen keys cannot make it slow.
#[derive(Clone, Default)]
struct Index {
    positions: HashTable<usize>,
    hasher: RandomState,
}

impl Table {
    /// `count` may come from the input, so it is not trusted with much memory.
    #[inline]
    pub(crate) fn expecting(count: usize) -> Self {
        let entries = Vec::with_capacity(count.min(SMALL));
        Self { entries, lookup: Lookup::List, highest: None, map_of: None }
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.entries.len()
    }

    #[inline]
    pub(super) fn entries(&self) -> &[(Key, Value)] {
        &self.entries
    }

    #[inline]
    pub(crate) fn insert(&mut self, key: Key, value: Value) {
        match self.position(key.borrowed()) {
            Some(index) => *self.value_mut(index) = value,
            None => _ = self.append(key, value),
        }
    }

    pub(super) fn value_mut(&mut self, index: usize) -> &mut Value {
        &mut self.entries[index].1
    }

    #[inline(always)]
    pub(super) fn position(&self, key: KeyRef<'_>) -> Option<usize> {
        match (&self.lookup, key) {
            (Lookup::List, KeyRef::Int(int)) => {
                usize::try_from(int).ok().filter(|index| *index < self.entries.len())
            }
            (Lookup::List, KeyRef::String(_)) => None,
            (Lookup::Scan(bits), _) if bits & key.bit() == 0 => None,
            _ => self.search(key),
        }
    }

    fn search(&self, key: KeyRef<'_>) -> Option<usize> {
        let is_match = |(other, _): &(Key, Value)| match (other.borrowed(), key) {
            // Keys of one length mostly differ at the end, which saves a call to compare them.
            (KeyRef::String(a), KeyRef::String(b)) => {
                a.len() == b.len() && a.last() == b.last() && a == b
            }
            (other, _) => other == key,
        };
        match &self.lookup {
            Lookup::Hashed(index) => {
                let is_at = |at: &usize| is_match(&self.entries[*at]);
                let found = index.positions.find(index.hasher.hash_one(key), is_at);
                found.copied()
            }
            _ => self.entries.iter().position(is_match),
        }
    }

    /// Adds a key that is absent, and gives its position.
    #[inline(always)]
    pub(super) fn append(&mut self, key: Key, value: Value) -> usize {
        let (position, bit) = (self.entries.len(), key.borrowed().bit());
        let mut is_next = false;
        if let Key::Int(int) = key {
            self.highest = self.highest.max(Some(int));
            is_next = usize::try_from(int) == Ok(position);
        }
        self.entries.push((key, value));
        match &mut self.lookup {
            Lookup::List if is_next => {}
            Lookup::List if position == 0 => self.lookup = Lookup::Scan(bit),
            Lookup::Scan(bits) if position < SMALL => *bits |= bit,
            Lookup::Hashed(index) => index.add(&self.entries, position),
            _ => self.reindex(),
        }
        position
    }

    pub(super) fn remove(&mut self, position: usize) -> Value {
        let (_, value) = self.entries.remove(position);
        match &mut self.lookup {
            Lookup::List if position < self.entries.len() => self.reindex(),
            Lookup::Hashed(index) => index.close_gap(position),
            _ => {}
        }
        value
    }

    pub(super) fn retain(&mut self, keep: impl FnMut(&(Key, Value)) -> bool) {
        self.entries.retain(keep);
        self.reindex();
    }

    #[cold]
    fn reindex(&mut self) {
        self.lookup = if self.entries.len() <= SMALL {
            let keys = self.entries.iter().map(|(key, _)| key.borrowed());
            Lookup::Scan(keys.fold(0, |bits, key| bits | key.bit()))
        } else {
            let mut index = Box::<Index>::default();
            (0..self.entries.len()).for_each(|position| index.add(&self.entries, position));
            Lookup::Hashed(index)
        };
    }

    /// Frees the arrays in this one, and sets aside those more than `levels` down.
    fn dismantle(&mut self, levels: u8, set_aside: &mut Vec<Self>) {
        for (_, value) in &mut self.entries {
            if let Value::Array(Array(nested)) = value
                && let Some(mut table) = nested.take().and_then(Arc::into_inner)
            {
                match levels.checked_sub(1) {
                    Some(levels) => table.dismantle(levels, set_aside),
                    None => set_aside.push(table),
                }
            }
        }
    }
}

impl Index {
    fn add(&mut self, entries: &[(Key, Value)], position: usize) {
        let hash = |at: &usize| self.hasher.hash_one(entries[*at].0.borrowed());
        self.positions.insert_unique(hash(&position), position, hash);
    }

    fn close_gap(&mut self, gap: usize) {
        self.positions.retain(|position| {
            let is_gone = *position == gap;
            *position -= usize::from(*position > gap);
            !is_gone
        });
    }
}

/// Nothing bounds the nesting of arrays built by hand, so freeing them must not recurse freely.
impl Drop for Table {
    fn drop(&mut self) {
        const LEVELS: u8 = 8;
        let mut set_aside = Vec::new();
        self.dismantle(LEVELS, &mut set_aside);
        while let Some(mut table) = set_aside.pop() {
            table.dismantle(LEVELS, &mut set_aside);
        }
    }
}
