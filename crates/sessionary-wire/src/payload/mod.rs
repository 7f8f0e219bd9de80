//! A session's data, with the dotted keys of Laravel's store.

mod edit;
mod outline;
mod peek;
mod serialization;
mod types;

use std::{fmt, iter};

use bytes::Bytes;

use self::{
    edit::{Change, Path},
    outline::Outline,
};
pub use self::{
    peek::Peek,
    serialization::{InvalidSerialization, Serialization},
};
use crate::{
    Array, DecodeError, EncodeError, Key, Limits, OpError, Value, json, php,
    value::{KeyRef, Revisions, number},
};

/// One session's data, and the serialization that it is written in.
///
/// ```
/// # use sessionary_wire::{Limits, Payload, Serialization, Value};
/// let mut payload = Payload::new(Serialization::Json);
/// payload.push("cart.items", Value::from("tea"))?;
/// payload.increment("visits", &Value::Int(1))?;
/// assert_eq!(payload.get("cart.items.0").and_then(Value::as_str), Some("tea"));
/// assert_eq!(payload.encode(Limits::default())?, br#"{"cart":{"items":["tea"]},"visits":1}"#);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Payload {
    /// Stands in for `root`, which is then empty, until a change needs the whole array.
    outline: Option<Outline>,
    root: Array,
    serialization: Serialization,
    revisions: Revisions,
}

impl Payload {
    /// A payload with no data.
    pub fn new(serialization: Serialization) -> Self {
        Self { outline: None, root: Array::new(), serialization, revisions: Revisions::new() }
    }

    /// Reads either serialization. Damage is an error, where Laravel would start an empty session
    /// over it. As in PHP, bytes after a complete serialized array are ignored.
    pub fn decode(input: Bytes, limits: Limits) -> Result<Self, DecodeError> {
        if let outline @ Some(_) = Outline::of(&input, limits) {
            return Ok(Self { outline, ..Self::new(Serialization::Php) });
        }
        let (root, serialization) = match input.trim_ascii_start() {
            [] => return Err(DecodeError::Empty),
            [b'a', b':', ..] => (php::decode(&input, limits)?.0, Serialization::Php),
            [b'{' | b'[', ..] => (json::decode(&input, limits)?, Serialization::Json),
            _ => return Err(DecodeError::NotAnArray),
        };
        let root = match root {
            Value::Array(root) => root,
            shared => shared.as_array().ok_or(DecodeError::NotAnArray)?.clone(),
        };
        Ok(Self { root, ..Self::new(serialization) })
    }

    /// Writes the bytes that Laravel would.
    ///
    /// In JSON, a `stdClass`, a collection and the error bags flatten as they do in Laravel. Any
    /// other value that JSON cannot hold is an error that names its key.
    pub fn encode(&self, limits: Limits) -> Result<Vec<u8>, EncodeError> {
        if let Some(patched) = self.outline.as_ref().and_then(|outline| outline.encode(limits)) {
            return patched;
        }
        match self.serialization {
            Serialization::Php => php::encode(&self.root().clone().into(), &self.revisions, limits),
            Serialization::Json => json::encode(&self.root, limits),
        }
    }

    /// A shortcut to [`decode`](Self::decode) what this was just [encoded](Self::encode) to, under the
    /// limits that it was read with. It goes through the changed values alone, and compares the rest.
    ///
    /// If there is no such shortcut to `input`, it returns false and leaves the payload empty.
    ///
    /// ```
    /// # use sessionary_wire::{Limits, Payload};
    /// let mut payload = Payload::decode(r#"a:1:{s:6:"visits";i:9;}"#.into(), Limits::default())?;
    /// payload.increment("visits", &1.into())?;
    /// let stored = payload.encode(Limits::default())?;
    /// assert!(payload.reread(&stored.into()));
    /// assert_eq!(payload.get("visits"), Some(&10.into()));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[must_use]
    pub fn reread(&mut self, input: &Bytes) -> bool {
        let is_read = self.outline.as_mut().and_then(|outline| outline.follow(input)).is_some();
        if !is_read {
            *self = Self::new(self.serialization);
        }
        is_read
    }

    /// The form that this was read in, and will be written in.
    pub fn serialization(&self) -> Serialization {
        self.serialization
    }

    /// All the data. The other methods may decode only the part that they need.
    pub fn root(&self) -> &Array {
        self.outline.as_ref().map_or(&self.root, Outline::whole)
    }

    /// False if a change under one key is sure to show under no other, as it would through a PHP
    /// reference.
    pub fn may_have_references(&self) -> bool {
        self.outline.is_none()
    }

    /// The top-level keys that are not integers, in order.
    #[inline]
    pub fn names(&self) -> impl Iterator<Item = &[u8]> {
        let decoded = self.root.keys().filter_map(|key| match key {
            Key::String(name) => Some(&name[..]),
            Key::Int(_) => None,
        });
        Outline::names(self.outline.as_ref()).chain(decoded)
    }

    /// A look at the value under a top-level key, without decoding it.
    ///
    /// ```
    /// # use sessionary_wire::{Limits, Payload};
    /// let stored = r#"a:1:{s:4:"user";a:1:{s:4:"name";s:3:"Ada";}}"#;
    /// let payload = Payload::decode(stored.into(), Limits::default())?;
    /// let name = payload.peek("user").and_then(|user| user.get("name")?.as_bytes());
    /// assert_eq!(name, Some(&b"Ada"[..]));
    /// # Ok::<(), sessionary_wire::DecodeError>(())
    /// ```
    pub fn peek(&self, key: &str) -> Option<Peek<'_>> {
        match &self.outline {
            Some(outline) => outline.peek(key.into()),
            None => self.root.get(key).map(Peek::at),
        }
    }

    /// The value at a dotted key. A top-level key that is spelled the same, dots and all, wins.
    #[inline]
    pub fn get(&self, key: &str) -> Option<&Value> {
        self.get_typed(key).map(Value::untyped)
    }

    /// [`get`](Self::get), but the value keeps its [Rust type](crate::Typed).
    #[inline]
    pub fn get_typed(&self, key: &str) -> Option<&Value> {
        match self.top(key.into()) {
            None if key.bytes().any(|byte| byte == b'.') => self.find(segments(key)),
            found => found,
        }
    }

    /// The value at a path of literal keys.
    pub fn get_path(&self, path: &[Key]) -> Option<&Value> {
        self.get_path_typed(path).map(Value::untyped)
    }

    /// [`get_path`](Self::get_path), but the value keeps its [Rust type](crate::Typed).
    pub fn get_path_typed(&self, path: &[Key]) -> Option<&Value> {
        self.find(literals(path))
    }

    /// Sets a dotted key. Whatever is on the way and is not an array is replaced by one.
    pub fn put(&mut self, key: &str, value: Value) {
        self.edit(segments(key), Change::Put(value));
    }

    /// [`put`](Self::put) at a path of literal keys. An empty path changes nothing.
    pub fn put_path(&mut self, path: &[Key], value: Value) {
        self.edit(literals(path), Change::Put(value));
    }

    /// Removes what [`get`](Self::get) would find, and tells whether there was anything.
    pub fn forget(&mut self, key: &str) -> bool {
        self.remove(iter::once(key.into())) || self.remove(segments(key))
    }

    /// [`forget`](Self::forget) at a path of literal keys.
    pub fn forget_path(&mut self, path: &[Key]) -> bool {
        self.remove(literals(path))
    }

    /// Keeps the top-level keys that `keep` accepts.
    pub fn retain(&mut self, mut keep: impl FnMut(&Key) -> bool) {
        self.unfold();
        self.root.retain(|key, _| keep(key));
    }

    /// Appends to the array or collection at `key`. Nothing, null and false start a new list.
    pub fn push(&mut self, key: &str, value: Value) -> Result<(), OpError> {
        let list = match self.get(key) {
            None | Some(Value::Null | Value::Bool(false)) => Value::Array(Array::new()),
            Some(stored) => stored.clone(),
        };
        let items = list.items().ok_or(OpError::NotAnArray { found: list.type_name() })?;
        let index = items.next_index()?;
        // Laravel reads as `get` does and writes as `put` does, and those can be two places.
        self.put(key, list);
        self.edit(segments(key), Change::Append(index, value));
        Ok(())
    }

    /// Adds `amount` as PHP's `+` does, and gives the sum. Nothing and null count as 0, numeric
    /// strings and booleans convert, and an integer that overflows becomes a float.
    pub fn increment(&mut self, key: &str, amount: &Value) -> Result<Value, OpError> {
        let sum = self.sum(key, amount)?;
        self.put(key, sum.clone());
        Ok(sum)
    }

    /// What [`increment`](Self::increment) would store.
    pub fn sum(&self, key: &str, amount: &Value) -> Result<Value, OpError> {
        number::add(self.get(key).unwrap_or(&Value::Null), amount)
    }

    #[inline]
    fn top(&self, key: KeyRef<'_>) -> Option<&Value> {
        match &self.outline {
            Some(outline) => outline.get(key),
            None => self.root.find_typed(key),
        }
    }

    /// Decodes whatever is not decoded yet.
    fn unfold(&mut self) {
        if let Some(outline) = self.outline.take() {
            self.root = outline.whole().clone();
        }
    }

    fn find<'a>(&self, mut path: impl Path<'a>) -> Option<&Value> {
        let first = self.top(path.next()?)?;
        path.try_fold(first, |value, key| value.items()?.find_typed(key))
    }

    fn remove<'a>(&mut self, path: impl Path<'a>) -> bool {
        let found = self.find(path.clone()).is_some();
        if found {
            self.edit(path, Change::Forget);
        }
        found
    }
}

impl PartialEq for Payload {
    fn eq(&self, other: &Self) -> bool {
        self.serialization == other.serialization && self.root() == other.root()
    }
}

impl fmt::Debug for Payload {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Payload")
            .field("serialization", &self.serialization)
            .field("keys", &self.root().len())
            .finish_non_exhaustive()
    }
}

fn segments(key: &str) -> impl Path<'_> {
    let pieces = key.as_bytes().split(|byte| *byte == b'.');
    pieces.map(|piece| KeyRef::String(piece).coerced())
}

fn literals(path: &[Key]) -> impl Path<'_> {
    path.iter().map(|key| key.borrowed().coerced())
}
