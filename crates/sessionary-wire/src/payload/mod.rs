//! A session's data, with the dotted keys of Laravel's store.

mod edit;
mod serialization;

use std::fmt;

use bytes::Bytes;

use self::edit::Change;
pub use self::serialization::{InvalidSerialization, Serialization};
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
    root: Array,
    serialization: Serialization,
    revisions: Revisions,
}

impl Payload {
    /// A payload with no data.
    pub fn new(serialization: Serialization) -> Self {
        Self { root: Array::new(), serialization, revisions: Revisions::new() }
    }

    /// Reads either serialization. Damage is an error, where Laravel would start an empty session
    /// over it. As in PHP, bytes after a complete serialized array are ignored.
    pub fn decode(input: Bytes, limits: Limits) -> Result<Self, DecodeError> {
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
        Ok(Self { root, serialization, revisions: Revisions::new() })
    }

    /// Writes the bytes that Laravel would.
    ///
    /// In JSON, a `stdClass`, a collection and the error bags flatten as they do in Laravel. Any
    /// other value that JSON cannot hold is an error that names its key.
    pub fn encode(&self, limits: Limits) -> Result<Vec<u8>, EncodeError> {
        match self.serialization {
            Serialization::Php => php::encode(&self.root.clone().into(), &self.revisions, limits),
            Serialization::Json => json::encode(&self.root, limits),
        }
    }

    /// The form that this was read in, and will be written in.
    pub fn serialization(&self) -> Serialization {
        self.serialization
    }

    /// All the data.
    pub fn root(&self) -> &Array {
        &self.root
    }

    /// The value at a dotted key. A top-level key that is spelled the same, dots and all, wins.
    pub fn get(&self, key: &str) -> Option<&Value> {
        match self.root.get(key) {
            None if key.contains('.') => self.find(segments(key)),
            found => found,
        }
    }

    /// The value at a path of literal keys.
    pub fn get_path(&self, path: &[Key]) -> Option<&Value> {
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
        self.root.take(key.into()).is_some() || self.remove(segments(key))
    }

    /// [`forget`](Self::forget) at a path of literal keys.
    pub fn forget_path(&mut self, path: &[Key]) -> bool {
        self.remove(literals(path))
    }

    /// Keeps the top-level keys that `keep` accepts.
    pub fn retain(&mut self, mut keep: impl FnMut(&Key) -> bool) {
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

    fn find<'a>(&self, mut path: impl Iterator<Item = KeyRef<'a>>) -> Option<&Value> {
        let first = self.root.find(path.next()?)?;
        path.try_fold(first, |value, key| value.items()?.find(key))
    }

    fn remove<'a>(&mut self, path: impl Iterator<Item = KeyRef<'a>> + Clone) -> bool {
        let found = self.find(path.clone()).is_some();
        if found {
            self.edit(path, Change::Forget);
        }
        found
    }
}

impl PartialEq for Payload {
    fn eq(&self, other: &Self) -> bool {
        self.serialization == other.serialization && self.root == other.root
    }
}

impl fmt::Debug for Payload {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Payload")
            .field("serialization", &self.serialization)
            .field("keys", &self.root.len())
            .finish_non_exhaustive()
    }
}

fn segments(key: &str) -> impl Iterator<Item = KeyRef<'_>> + Clone {
    let pieces = key.as_bytes().split(|byte| *byte == b'.');
    pieces.map(|piece| KeyRef::String(piece).coerced())
}

fn literals(path: &[Key]) -> impl Iterator<Item = KeyRef<'_>> + Clone {
    path.iter().map(|key| key.borrowed().coerced())
}
