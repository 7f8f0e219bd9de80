//! The storage behind an array.

use std::{mem, sync::Arc};

use indexmap::IndexMap;

use super::{Array, Key, KeyRef, Value};

/// Up to this many entries, a scan is faster than hashing.
const SMALL: usize = 32;

/// Entries in order. Keys are taken as they come, because an object's members are not coerced.
#[derive(Clone, Default)]
pub(crate) struct Table {
    pub(super) entries: Entries,
    /// The highest integer key there has been.
    pub(super) highest: Option<i64>,
}

#[derive(Clone)]
pub(super) enum Entries {
    Small(Vec<(Key, Value)>),
    /// Hashed with a random key, so that chosen keys cannot make it slow.
    Large(Box<IndexMap<Key, Value>>),
}

impl Default for Entries {
    fn default() -> Self {
        Self::Small(Vec::new())
    }
}

impl Table {
    /// `count` may come from the input, so it is not trusted with much memory.
    #[inline]
    pub(crate) fn expecting(count: usize) -> Self {
        Self {
            entries: Entries::Small(Vec::with_capacity(count.min(SMALL))),
            highest: None,
        }
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        match &self.entries {
            Entries::Small(entries) => entries.len(),
            Entries::Large(entries) => entries.len(),
        }
    }

    #[inline]
    pub(crate) fn insert(&mut self, key: Key, value: Value) {
        match self.position(key.borrowed()) {
            Some(index) => *self.value_mut(index) = value,
            None => _ = self.append(key, value),
        }
    }

    #[inline]
    pub(super) fn at(&self, index: usize) -> Option<(&Key, &Value)> {
        match &self.entries {
            Entries::Small(entries) => entries.get(index).map(|(key, value)| (key, value)),
            Entries::Large(entries) => entries.get_index(index),
        }
    }

    pub(super) fn value_mut(&mut self, index: usize) -> &mut Value {
        match &mut self.entries {
            Entries::Small(entries) => &mut entries[index].1,
            Entries::Large(entries) => &mut entries[index],
        }
    }

    #[inline]
    pub(super) fn position(&self, key: KeyRef<'_>) -> Option<usize> {
        match (&self.entries, key) {
            (_, KeyRef::Int(int)) if Some(int) > self.highest => None,
            (Entries::Small(entries), KeyRef::String(name)) => {
                // Keys of one length mostly differ at the end, which saves a call to compare them.
                let same = |other: &[u8]| {
                    other.len() == name.len() && other.last() == name.last() && other == name
                };
                entries
                    .iter()
                    .position(|(key, _)| matches!(key, Key::String(other) if same(other)))
            }
            (Entries::Small(entries), _) => entries.iter().position(|(k, _)| k.borrowed() == key),
            (Entries::Large(entries), _) => entries.get_index_of(&key),
        }
    }

    /// Adds a key that is absent, and gives its position.
    #[inline]
    pub(super) fn append(&mut self, key: Key, value: Value) -> usize {
        if let Key::Int(int) = key {
            self.highest = self.highest.max(Some(int));
        }
        match &mut self.entries {
            Entries::Small(entries) if entries.len() < SMALL => entries.push((key, value)),
            _ => self.append_large(key, value),
        }
        self.len() - 1
    }

    #[cold]
    fn append_large(&mut self, key: Key, value: Value) {
        let mut entries = match mem::take(&mut self.entries) {
            Entries::Small(entries) => Box::new(entries.into_iter().collect()),
            Entries::Large(entries) => entries,
        };
        entries.insert(key, value);
        self.entries = Entries::Large(entries);
    }

    /// Frees the arrays in this one, and sets aside those more than `levels` down.
    fn dismantle(&mut self, levels: u8, set_aside: &mut Vec<Self>) {
        for index in 0..self.len() {
            if let Value::Array(Array(nested)) = self.value_mut(index)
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
