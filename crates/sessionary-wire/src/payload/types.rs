//! A list of what a payload's bytes cannot say, to be stored beside the data.
//!
//! Each entry is a path and a [`Type`]. PHP does not keep the list up to date, so an entry counts only
//! while the value at its path still fits it.

use std::{fmt, str::FromStr};

use bytes::Bytes;

use super::edit::Change;
use crate::{
    Array, Key, Limits, Payload, Serialization, Value,
    value::{MapOf, Scalar, past_i64},
};

#[derive(Clone, Copy)]
pub(super) enum Type {
    /// A map with text for keys, and this many, all of which PHP takes for integers.
    TextMap(usize),
    Map(MapOf),
    /// A whole number, which Laravel's JSON writes with no point.
    Float(f64),
    Unsigned,
    Bytes,
    Some(u8),
}

impl Payload {
    /// What [`encode`](Self::encode) leaves unsaid, by path: that `[]` is a map, `1` a float, and so on.
    /// Most payloads have none. For one that is past `limits`, the list is cut short.
    ///
    /// ```
    /// # use sessionary_wire::{Array, Limits, Payload, Serialization, Value};
    /// let mut payload = Payload::new(Serialization::Json);
    /// payload.put("options", Array::new_map().into());
    /// let (bytes, types) = (payload.encode(Limits::default())?, payload.types(Limits::default()));
    /// assert_eq!(bytes, br#"{"options":[]}"#);
    ///
    /// let mut payload = Payload::decode(bytes.into(), Limits::default())?;
    /// payload.restore_types(&types);
    /// assert!(payload.get("options").and_then(Value::as_array).is_some_and(Array::is_map));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn types(&self, limits: Limits) -> Array {
        let mut survey = Survey {
            serialization: self.serialization,
            path: Vec::new(),
            found: Array::new(),
            patience: limits.max_bytes,
        };
        // A part of an outline that has types was changed, if only to restore them.
        for (key, value) in self.outline.iter().flat_map(|outline| outline.changed()) {
            survey.entry(&key, value);
        }
        self.root.entries().for_each(|(key, value)| survey.entry(key, value));
        survey.found
    }

    /// Takes back what [`types`](Self::types) gave. An entry that no longer fits its value is ignored.
    pub fn restore_types(&mut self, types: &Array) {
        for (name, kind) in types.iter() {
            let path = parse_path(name);
            if let Some(kind) = kind.as_str().and_then(|kind| kind.parse::<Type>().ok())
                && self.get_path(&path).is_some_and(|value| kind.fits(value))
            {
                self.edit(super::literals(&path), Change::Restore(kind));
            }
        }
    }
}

impl Type {
    fn of(value: &Value, serialization: Serialization) -> Option<Self> {
        match (Scalar::of(value), value.resolved()) {
            (Some(Scalar::Unsigned(_)), _) => Some(Self::Unsigned),
            (Some(Scalar::Bytes), _) => Some(Self::Bytes),
            (Some(Scalar::Some(levels)), _) => Some(Self::Some(levels)),
            (_, Value::Float(float)) if serialization == Serialization::Json => {
                (float.fract() == 0.0 && float.abs() < 1e18).then_some(Self::Float(*float))
            }
            (_, Value::Array(array)) => match array.map_of()? {
                MapOf::Text if array.keys().any(|key| matches!(key, Key::String(_))) => None,
                MapOf::Text => Some(Self::TextMap(array.len())),
                other => Some(Self::Map(other)),
            },
            _ => None,
        }
    }

    fn fits(self, value: &Value) -> bool {
        match (self, value) {
            (Self::TextMap(length), Value::Array(array)) => array.len() == length,
            (Self::Float(float), Value::Int(int)) => *int as f64 == float,
            (Self::Unsigned, Value::String(digits)) => past_i64::<u64>(digits).is_some(),
            (Self::Map(_), Value::Array(_))
            | (Self::Bytes, Value::String(_))
            | (Self::Some(_), Value::Null) => true,
            _ => false,
        }
    }

    pub(super) fn restore(self, place: &mut Value) {
        let scalar = match (self, &mut *place) {
            (Self::TextMap(_), Value::Array(array)) => return array.set_map_of(Some(MapOf::Text)),
            (Self::Map(keys), Value::Array(array)) => return array.set_map_of(Some(keys)),
            (Self::Float(float), _) => return *place = float.into(),
            (Self::Bytes, _) => Some(Scalar::Bytes),
            (Self::Some(levels), _) => Some(Scalar::Some(levels)),
            (_, digits) => digits.as_bytes().and_then(past_i64).map(Scalar::Unsigned),
        };
        if let Some(scalar) = scalar {
            *place = scalar.stored_as(place.untyped().clone());
        }
    }
}

/// These words are stored, so they never change.
impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::TextMap(length) => write!(f, "map {length}"),
            Self::Map(MapOf::Text) => f.write_str("keys text"),
            Self::Map(MapOf::Integers) => f.write_str("keys int"),
            Self::Map(MapOf::Booleans) => f.write_str("keys bool"),
            Self::Map(MapOf::Bytes) => f.write_str("keys bytes"),
            Self::Float(float) => write!(f, "float {float}"),
            Self::Unsigned => f.write_str("u64"),
            Self::Bytes => f.write_str("bytes"),
            Self::Some(levels) => write!(f, "some {levels}"),
        }
    }
}

impl FromStr for Type {
    type Err = ();

    fn from_str(text: &str) -> Result<Self, ()> {
        Ok(match text.split_once(' ').unwrap_or((text, "")) {
            ("map", length) => Self::TextMap(length.parse().map_err(drop)?),
            ("keys", "int") => Self::Map(MapOf::Integers),
            ("keys", "bool") => Self::Map(MapOf::Booleans),
            ("keys", "bytes") => Self::Map(MapOf::Bytes),
            ("float", float) => Self::Float(float.parse().map_err(drop)?),
            ("u64", "") => Self::Unsigned,
            ("bytes", "") => Self::Bytes,
            ("some", levels) => Self::Some(levels.parse().map_err(drop)?),
            _ => return Err(()),
        })
    }
}

struct Survey {
    serialization: Serialization,
    path: Vec<Key>,
    found: Array,
    /// Arrays can share their entries, and so be of any size. Each costs a byte at least.
    patience: usize,
}

impl Survey {
    fn entry(&mut self, key: &Key, value: &Value) {
        if self.patience == 0 || self.path.len() >= Limits::DEPTH_CEILING {
            return;
        }
        self.patience -= 1;
        let (kind, items) = (Type::of(value, self.serialization), value.items());
        if kind.is_none() && items.is_none() {
            return;
        }
        self.path.push(key.clone());
        if let Some(kind) = kind {
            let name = write_path(&self.path);
            self.patience = self.patience.saturating_sub(name.len());
            self.found.insert(name, kind.to_string().into());
        }
        items.into_iter().flat_map(Array::entries).for_each(|(key, value)| self.entry(key, value));
        self.path.pop();
    }
}

/// Joins keys with dots. Inside a key, `~1` is a dot and `~0` a tilde, much as in a JSON pointer.
fn write_path(path: &[Key]) -> Bytes {
    let mut name = Vec::new();
    for key in path {
        match key {
            Key::Int(int) => name.extend_from_slice(itoa::Buffer::new().format(*int).as_bytes()),
            Key::String(bytes) => bytes.iter().for_each(|byte| match byte {
                b'~' => name.extend_from_slice(b"~0"),
                b'.' => name.extend_from_slice(b"~1"),
                byte => name.push(*byte),
            }),
        }
        name.push(b'.');
    }
    name.pop();
    name.into()
}

fn parse_path(name: &Key) -> Vec<Key> {
    let Key::String(name) = name else { return vec![name.clone()] };
    let unescape = |piece: &[u8]| {
        let mut bytes = piece.iter().copied();
        let key = std::iter::from_fn(|| match bytes.next()? {
            b'~' if bytes.next() == Some(b'1') => Some(b'.'),
            byte => Some(byte),
        });
        Key::from(key.collect::<Bytes>())
    };
    name.split(|byte| *byte == b'.').map(unescape).collect()
}
