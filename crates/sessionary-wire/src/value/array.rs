//! PHP's array: an ordered map that remembers its next index.

use std::{fmt, sync::Arc};

use super::{Key, KeyRef, MapOf, Table, Value};

/// PHP's array. Clones share their entries until one of them is changed.
///
/// ```
/// # use sessionary_wire::{Array, Key, Value};
/// let mut array = Array::new();
/// array.insert("7", Value::from("seven"));
/// array.push(Value::from("eight"))?;
/// assert_eq!(array.get("8").and_then(Value::as_str), Some("eight"));
/// # Ok::<(), sessionary_wire::Full>(())
/// ```
#[derive(Clone, Default)]
pub struct Array(pub(super) Option<Arc<Table>>);

/// The array already has the highest index there is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the array has no index left to push to")]
#[non_exhaustive]
pub struct Full;

impl Array {
    /// An empty array. It does not allocate.
    pub const fn new() -> Self {
        Self(None)
    }

    /// An empty array that serde reads as a map, even while its keys are those of a list.
    pub fn new_map() -> Self {
        let mut map = Self::new();
        map.set_map_of(Some(MapOf::Text));
        map
    }

    /// How many entries there are.
    #[inline]
    pub fn len(&self) -> usize {
        self.slice().len()
    }

    /// Whether there are no entries.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Whether the keys are 0, 1, 2 and so on, in that order.
    pub fn is_list(&self) -> bool {
        self.keys().zip(0..).all(|(key, index)| *key == Key::Int(index))
    }

    /// Whether it began as a map, or else has other keys than a list has.
    pub fn is_map(&self) -> bool {
        self.map_of().is_some() || !self.is_list()
    }

    /// The entries, in order.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = (&Key, &Value)> + Clone {
        self.entries().map(|(key, value)| (key, value.resolved()))
    }

    /// [`iter`](Self::iter), but each value keeps its [Rust type](crate::Typed).
    pub fn iter_typed(&self) -> impl DoubleEndedIterator<Item = (&Key, &Value)> + Clone {
        self.entries().map(|(key, value)| (key, value.dereferenced()))
    }

    /// The keys, in order.
    pub fn keys(&self) -> impl DoubleEndedIterator<Item = &Key> + Clone {
        self.entries().map(|(key, _)| key)
    }

    /// The values, in order.
    pub fn values(&self) -> impl DoubleEndedIterator<Item = &Value> + Clone {
        self.iter().map(|(_, value)| value)
    }

    /// The value under one key. Dots mean nothing here.
    pub fn get(&self, key: &str) -> Option<&Value> {
        self.find(key.into())
    }

    /// Sets a key. One that exists keeps its position.
    pub fn insert(&mut self, key: impl Into<Key>, value: Value) {
        self.table_mut().insert(key.into().coerced(), value);
    }

    /// Takes out one key. The others are not renumbered.
    pub fn remove(&mut self, key: &str) -> Option<Value> {
        self.take(key.into()).map(|value| value.resolved().clone())
    }

    /// Appends under the index after the highest that this array has had.
    pub fn push(&mut self, value: Value) -> Result<(), Full> {
        let index = self.next_index()?;
        self.append(index, value);
        Ok(())
    }

    /// Keeps the entries that `keep` accepts. They are not renumbered.
    pub fn retain(&mut self, mut keep: impl FnMut(&Key, &Value) -> bool) {
        if self.is_empty() {
            return;
        }
        self.table_mut().retain(|(key, value)| keep(key, value.resolved()));
    }

    /// An empty map that is pushed onto was meant for a list.
    pub(crate) fn append(&mut self, index: i64, value: Value) {
        if self.is_empty() {
            self.set_map_of(None);
        }
        self.insert(index, value);
    }

    #[inline]
    pub(crate) fn map_of(&self) -> Option<MapOf> {
        self.0.as_deref()?.map_of
    }

    pub(crate) fn set_map_of(&mut self, keys: Option<MapOf>) {
        if self.map_of() != keys {
            self.table_mut().map_of = keys;
        }
    }

    /// The entries with their references left in place.
    #[inline]
    pub(crate) fn entries(&self) -> impl DoubleEndedIterator<Item = (&Key, &Value)> + Clone {
        self.slice().iter().map(|(key, value)| (key, value))
    }

    #[inline]
    pub(crate) fn entry_at(&self, index: usize) -> Option<(&Key, &Value)> {
        self.slice().get(index).map(|(key, value)| (key, value))
    }

    #[inline]
    pub(crate) fn find(&self, key: KeyRef<'_>) -> Option<&Value> {
        self.find_typed(key).map(Value::untyped)
    }

    #[inline]
    pub(crate) fn find_typed(&self, key: KeyRef<'_>) -> Option<&Value> {
        let table = self.0.as_deref()?;
        Some(table.entries()[table.position(key)?].1.dereferenced())
    }

    /// The place of `key`, which is added with a null if it is absent.
    pub(crate) fn place(&mut self, key: KeyRef<'_>) -> &mut Value {
        let table = self.table_mut();
        let index = table.position(key).unwrap_or_else(|| table.append(key.to_key(), Value::Null));
        table.value_mut(index)
    }

    pub(crate) fn take(&mut self, key: KeyRef<'_>) -> Option<Value> {
        let index = self.0.as_deref()?.position(key)?;
        Some(self.table_mut().remove(index))
    }

    pub(crate) fn next_index(&self) -> Result<i64, Full> {
        match self.0.as_deref().and_then(|table| table.highest) {
            None => Ok(0),
            Some(i64::MAX) if self.find(KeyRef::Int(i64::MAX)).is_some() => Err(Full),
            Some(highest) => Ok(highest.saturating_add(1)),
        }
    }

    pub(crate) fn is_clone_of(&self, other: &Self) -> bool {
        self.0.as_ref().map(Arc::as_ptr) == other.0.as_ref().map(Arc::as_ptr)
    }

    #[inline]
    fn slice(&self) -> &[(Key, Value)] {
        self.0.as_deref().map_or(&[], Table::entries)
    }

    fn table_mut(&mut self) -> &mut Table {
        Arc::make_mut(self.0.get_or_insert_default())
    }
}

impl PartialEq for Array {
    fn eq(&self, other: &Self) -> bool {
        self.len() == other.len() && self.iter().eq(other.iter())
    }
}

impl fmt::Debug for Array {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.iter()).finish()
    }
}

impl FromIterator<Value> for Array {
    fn from_iter<I: IntoIterator<Item = Value>>(values: I) -> Self {
        (0..).map(Key::Int).zip(values).collect()
    }
}

impl FromIterator<(Key, Value)> for Array {
    fn from_iter<I: IntoIterator<Item = (Key, Value)>>(entries: I) -> Self {
        let entries = entries.into_iter();
        let mut table = Table::expecting(entries.size_hint().0);
        entries.for_each(|(key, value)| table.insert(key.coerced(), value));
        table.into()
    }
}

impl From<Table> for Array {
    #[inline]
    fn from(table: Table) -> Self {
        Self((table.len() > 0 || table.map_of.is_some()).then(|| Arc::new(table)))
    }
}
