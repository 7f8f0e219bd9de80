//! PHP's values, of which any part may be unknown.

use std::rc::Rc;

use indexmap::IndexMap;

use super::trace::{Doubt, Trace};

#[derive(Clone, Debug, Default)]
pub(crate) enum Value {
    #[default]
    Null,
    Bool(bool),
    Int(i64),
    Float(f64),
    Text(Rc<str>),
    Array(Rc<Array>),
    /// An index into the interpreter's closures.
    Closure(usize),
    Unknown(Doubt),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Key {
    Int(i64),
    Text(Rc<str>),
}

/// What an array holds under a key, or a variable under its name.
#[derive(Clone, Debug, Default)]
pub(crate) struct Entry {
    pub(crate) value: Value,
    pub(crate) trace: Trace,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Array {
    entries: IndexMap<Key, Entry>,
    /// Why there may be more entries than these.
    rest: Option<Doubt>,
    next_index: i64,
    weight: usize,
    depth: usize,
}

impl Value {
    pub(crate) fn known(self) -> Result<Self, Doubt> {
        match self {
            Self::Unknown(doubt) => Err(doubt),
            value => Ok(value),
        }
    }

    /// About how much work it is to copy or compare.
    pub(super) fn weight(&self) -> usize {
        match self {
            Self::Text(text) => 1 + text.len() / 4,
            Self::Array(array) => 1 + array.weight,
            _ => 1,
        }
    }

    pub(super) fn depth(&self) -> usize {
        if let Self::Array(array) = self { 1 + array.depth } else { 0 }
    }

    /// What holds whichever of the two it is: their common parts, and `doubt` for the others.
    pub(super) fn either(self, other: &Self, doubt: &Doubt) -> Self {
        match (&self, other) {
            (Self::Array(a), Self::Array(b)) if Rc::ptr_eq(a, b) => self,
            (Self::Array(a), Self::Array(b)) => {
                let rest = a.rest.clone().or(b.rest.clone());
                let mut both = Array { rest, ..Array::default() };
                if !a.entries.keys().eq(b.entries.keys()) {
                    both.rest.get_or_insert(doubt.clone());
                }
                for (key, entry) in a.iter() {
                    if let Some(other) = b.entries.get(key) {
                        both.insert(key.clone(), entry.clone().either(other, doubt));
                    }
                }
                both.into()
            }
            (Self::Unknown(_), _) => self,
            _ if self.is_identical(other) == Some(true) => self,
            _ => Self::Unknown(doubt.clone()),
        }
    }
}

impl Entry {
    pub(super) fn either(mut self, other: &Self, doubt: &Doubt) -> Self {
        self.trace.absorb(&other.trace);
        Self { value: self.value.either(&other.value, doubt), trace: self.trace }
    }
}

impl Array {
    /// One of which nothing is known.
    pub(crate) fn unknown(doubt: &Doubt) -> Self {
        Self { rest: Some(doubt.clone()), ..Self::default() }
    }

    /// The entry, which is an unknown one if there may be one.
    pub(crate) fn get(&self, key: &Key) -> Option<Entry> {
        self.entries.get(key).cloned().or_else(|| Some(Value::Unknown(self.rest.clone()?).into()))
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (&Key, &Entry)> {
        self.entries.iter()
    }

    pub(crate) fn len(&self) -> usize {
        self.entries.len()
    }

    /// Itself, if all its keys are known.
    pub(crate) fn whole(&self) -> Result<&Self, Doubt> {
        self.rest.clone().map_or(Ok(self), Err)
    }

    pub(crate) fn insert(&mut self, key: Key, entry: Entry) {
        if let Key::Int(index) = key {
            self.next_index = self.next_index.max(index.saturating_add(1));
        }
        let key_weight = Value::from(key.clone()).weight();
        self.weight += key_weight + entry.value.weight();
        self.depth = self.depth.max(entry.value.depth());
        if let Some(old) = self.entries.insert(key, entry) {
            self.weight -= key_weight + old.value.weight();
        }
    }

    pub(super) fn push(&mut self, entry: Entry) {
        // After unknown entries, the next index is unknown too.
        if self.rest.is_none() {
            self.insert(Key::Int(self.next_index), entry);
        }
    }

    pub(super) fn remove(&mut self, key: &Key) {
        self.entries.shift_remove(key);
    }

    /// Adds entries as `array_merge` and `...` do.
    pub(crate) fn merge(&mut self, other: &Self) {
        if let Some(doubt) = &other.rest {
            self.merge_unknown(doubt);
        }
        for (key, entry) in other.iter() {
            match key {
                Key::Int(_) => self.push(entry.clone()),
                Key::Text(_) => self.insert(key.clone(), entry.clone()),
            }
        }
    }

    /// Adds entries with unknown keys, which may replace any that are here.
    pub(crate) fn merge_unknown(&mut self, doubt: &Doubt) {
        *self = Self::unknown(doubt);
    }

    /// Adds entries as `+` does: only under keys that are free.
    pub(super) fn fill(&mut self, other: &Self) {
        for (key, entry) in other.iter() {
            if self.get(key).is_none() {
                self.insert(key.clone(), entry.clone());
            }
        }
        self.rest = self.rest.take().or(other.rest.clone());
    }
}

impl From<&str> for Key {
    fn from(text: &str) -> Self {
        match text.parse::<i64>() {
            Ok(index) if index.to_string() == text => Self::Int(index),
            _ => Self::Text(text.into()),
        }
    }
}

impl From<Key> for Value {
    fn from(key: Key) -> Self {
        match key {
            Key::Int(index) => Self::Int(index),
            Key::Text(text) => Self::Text(text),
        }
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        Self::Text(text.into())
    }
}

impl From<String> for Value {
    fn from(text: String) -> Self {
        Self::Text(text.into())
    }
}

impl From<bool> for Value {
    fn from(flag: bool) -> Self {
        Self::Bool(flag)
    }
}

impl From<Array> for Value {
    fn from(array: Array) -> Self {
        Self::Array(array.into())
    }
}

impl From<Value> for Entry {
    fn from(value: Value) -> Self {
        Self { value, trace: Trace::default() }
    }
}

/// A list.
impl<T: Into<Entry>> FromIterator<T> for Array {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        let mut list = Self::default();
        items.into_iter().for_each(|item| list.push(item.into()));
        list
    }
}
