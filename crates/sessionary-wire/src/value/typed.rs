//! What Rust and JSON tell apart, and PHP does not.
//!
//! None of it changes how a value is written, nor what it equals.

use std::sync::Arc;

use super::{Key, Value};

/// A string or a null that stands for something that PHP lacks, and remembers what.
///
/// Accessors look through it. Only those with `typed` in their name hand it out.
#[derive(Clone, Debug)]
pub struct Typed(pub(crate) Arc<(Scalar, Value)>);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Scalar {
    /// A string of digits for an integer past `i64::MAX`.
    Unsigned(u64),
    /// A string for bytes, even if they happen to be text.
    Bytes,
    /// A null inside this many `Some`.
    Some(u8),
}

impl Scalar {
    pub(crate) fn of(value: &Value) -> Option<Self> {
        match value.dereferenced() {
            Value::Typed(typed) => Some(typed.0.0),
            _ => None,
        }
    }

    pub(crate) fn stored_as(self, value: Value) -> Value {
        Value::Typed(Typed(Arc::new((self, value))))
    }
}

/// What a map's keys were. A struct that flattens the map adds its fields, which are text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum MapOf {
    Text,
    Integers,
    Booleans,
    Bytes,
}

/// A key, as the map's owner knows it.
pub(crate) enum TypedKey<'a> {
    Signed(i64),
    Unsigned(u64),
    Bool(bool),
    Bytes(&'a [u8]),
    Text,
}

impl MapOf {
    /// `digits` holds the spelling of an integer, if that is needed.
    pub(crate) fn read<'a>(self, key: &'a Key, digits: &'a mut itoa::Buffer) -> TypedKey<'a> {
        match (self, key) {
            (Self::Integers, Key::Int(int)) => TypedKey::Signed(*int),
            (Self::Integers, Key::String(text)) => {
                past_i64(text).map_or(TypedKey::Text, TypedKey::Unsigned)
            }
            (Self::Booleans, _) => {
                key.as_str().and_then(|it| it.parse().ok()).map_or(TypedKey::Text, TypedKey::Bool)
            }
            (Self::Bytes, Key::Int(int)) => TypedKey::Bytes(digits.format(*int).as_bytes()),
            (Self::Bytes, Key::String(bytes)) => TypedKey::Bytes(bytes),
            (Self::Text, _) => TypedKey::Text,
        }
    }
}

/// The integer that `text` spells in the usual way, if PHP has none so large.
pub(crate) fn past_i64<N: std::str::FromStr>(text: &[u8]) -> Option<N> {
    let is_usual = matches!(text, [b'1'..=b'9', ..] | [b'-', b'1'..=b'9', ..]);
    let text = str::from_utf8(text).ok().filter(|text| is_usual && text.parse::<i64>().is_err())?;
    text.parse().ok()
}
