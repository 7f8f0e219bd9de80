//! PHP's values.

mod array;
mod key;
pub(crate) mod number;
mod object;
mod shared;
mod table;
mod typed;

use std::fmt;

use bytes::Bytes;

pub use self::{
    array::{Array, Full},
    key::Key,
    object::{Custom, Enum, Object},
    shared::{Cycle, Reference},
    typed::Typed,
};
pub(crate) use self::{
    key::KeyRef,
    object::COLLECTION_ITEMS,
    shared::{Id, Identity, Node, Revisions, Source, unique},
    table::{SMALL, Table},
    typed::{MapOf, Scalar, TypedKey, past_i64},
};
use crate::{DecodeError, EncodeError, Limits, json, php};

/// Anything that PHP can serialize. Cloning is cheap, however large the value.
///
/// Two values are equal when they hold the same data in the same order; floats compare by their
/// bits, and it does not matter what is shared, nor which Rust type the data came from.
#[derive(Clone, Default)]
#[non_exhaustive]
pub enum Value {
    /// `null`.
    #[default]
    Null,
    /// A boolean.
    Bool(bool),
    /// An integer.
    Int(i64),
    /// A float.
    Float(f64),
    /// A string: any bytes, not always UTF-8.
    String(Bytes),
    /// An array, be it a list or a map.
    Array(Array),
    /// An object with members (`O:`).
    Object(Object),
    /// An object that wrote its own data (`C:`).
    Custom(Custom),
    /// A case of an enum (`E:`).
    Enum(Enum),
    /// A variable that several places share (`R:`). Accessors look through it.
    Reference(Reference),
    /// A pointer back to something that contains this value.
    Cycle(Cycle),
    /// A string or a null that remembers its Rust type. Accessors look through it.
    Typed(Typed),
}

impl Value {
    /// Reads the output of PHP's `serialize`. Strings are slices of `input`.
    ///
    /// ```
    /// # use sessionary_wire::{Limits, Value};
    /// let value = Value::from_php("i:42;".into(), Limits::default())?;
    /// assert_eq!(value.as_int(), Some(42));
    /// # Ok::<(), sessionary_wire::DecodeError>(())
    /// ```
    pub fn from_php(input: Bytes, limits: Limits) -> Result<Self, DecodeError> {
        match php::decode(&input, limits)? {
            (value, length) if length == input.len() => Ok(value),
            (_, offset) => Err(DecodeError::Malformed { offset, expected: "the end" }),
        }
    }

    /// Reads any JSON so that serializing it gives the same back: `{}` stays a map, keys keep their
    /// order, and a number that PHP's 64 bits would change is an error.
    ///
    /// ```
    /// # use sessionary_wire::{Limits, Value};
    /// let json = r#"{"b":{},"a":{"0":1.0}}"#;
    /// let value = Value::from_json(json.into(), Limits::default())?;
    /// assert_eq!(serde_json::to_string(&value)?, json);
    /// assert!(Value::from_json("9223372036854775808".into(), Limits::default()).is_err());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn from_json(input: Bytes, limits: Limits) -> Result<Self, DecodeError> {
        json::decode_exactly(&input, limits)
    }

    /// Writes what PHP's `serialize` would.
    pub fn to_php(&self, limits: Limits) -> Result<Vec<u8>, EncodeError> {
        php::encode(self, &Revisions::new(), limits)
    }

    /// The text, if this is a string in UTF-8.
    pub fn as_str(&self) -> Option<&str> {
        str::from_utf8(self.as_bytes()?).ok()
    }

    /// The bytes, if this is a string.
    pub fn as_bytes(&self) -> Option<&[u8]> {
        match self.resolved() {
            Self::String(bytes) => Some(bytes),
            _ => None,
        }
    }

    /// The number, if this is an integer.
    pub fn as_int(&self) -> Option<i64> {
        match self.resolved() {
            Self::Int(int) => Some(*int),
            _ => None,
        }
    }

    /// The array, if this is one.
    pub fn as_array(&self) -> Option<&Array> {
        match self.resolved() {
            Self::Array(array) => Some(array),
            _ => None,
        }
    }

    /// The object, if this is one with members.
    pub fn as_object(&self) -> Option<&Object> {
        match self.resolved() {
            Self::Object(object) => Some(object),
            _ => None,
        }
    }

    /// Whether this is `null`.
    pub fn is_null(&self) -> bool {
        matches!(self.resolved(), Self::Null)
    }

    /// PHP's name for the type, for messages.
    pub fn type_name(&self) -> &'static str {
        match self.resolved() {
            Self::Null => "null",
            Self::Bool(_) => "bool",
            Self::Int(_) => "int",
            Self::Float(_) => "float",
            Self::String(_) => "string",
            Self::Array(_) => "array",
            Self::Object(_) | Self::Custom(_) => "object",
            Self::Enum(_) => "enum",
            Self::Reference(_) | Self::Cycle(_) | Self::Typed(_) => "reference",
        }
    }

    /// The value as PHP has it, behind any reference.
    #[inline]
    pub(crate) fn resolved(&self) -> &Self {
        self.dereferenced().untyped()
    }

    #[inline]
    pub(crate) fn untyped(&self) -> &Self {
        match self {
            Self::Typed(typed) => &typed.0.1,
            plain => plain,
        }
    }

    #[inline]
    pub(crate) fn dereferenced(&self) -> &Self {
        let mut value = self;
        while let Self::Reference(reference) = value {
            value = &reference.0.value;
        }
        value
    }

    /// What a dotted key can descend into: an array, or a collection's items.
    pub(crate) fn items(&self) -> Option<&Array> {
        self.as_array().or_else(|| self.as_object()?.collection_items())
    }
}

impl PartialEq for Value {
    fn eq(&self, other: &Self) -> bool {
        // A work list, because nothing bounds the nesting of a value built by hand.
        let mut pending = Vec::new();
        let mut next = Some((self, other));
        while let Some((left, right)) = next {
            let same = match (left.resolved(), right.resolved()) {
                (Self::Null, Self::Null) | (Self::Cycle(_), Self::Cycle(_)) => true,
                (Self::Bool(a), Self::Bool(b)) => a == b,
                (Self::Int(a), Self::Int(b)) => a == b,
                (Self::Float(a), Self::Float(b)) => a.to_bits() == b.to_bits(),
                (Self::String(a), Self::String(b)) => a == b,
                (Self::Enum(a), Self::Enum(b)) => a == b,
                (Self::Array(a), Self::Array(b)) if a.is_clone_of(b) => true,
                (Self::Array(a), Self::Array(b)) => {
                    pending.extend(a.values().zip(b.values()));
                    a.keys().eq(b.keys())
                }
                (Self::Object(Object(a)), Self::Object(Object(b)))
                | (Self::Custom(Custom(a)), Self::Custom(Custom(b))) => {
                    pending.push((&a.value, &b.value));
                    a.class == b.class
                }
                _ => false,
            };
            if !same {
                return false;
            }
            next = pending.pop();
        }
        true
    }
}

/// Shows the value as PHP serializes it.
impl fmt::Debug for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.to_php(Limits::default()) {
            Ok(bytes) => write!(f, "Value({})", bytes.escape_ascii()),
            Err(error) => write!(f, "Value(<{error}>)"),
        }
    }
}

macro_rules! value_from {
    ($($source:ty: $convert:expr,)*) => {$(
        impl From<$source> for Value {
            fn from(source: $source) -> Self {
                $convert(source)
            }
        }
    )*};
}

value_from! {
    bool: Self::Bool,
    i64: Self::Int,
    f64: Self::Float,
    Bytes: Self::String,
    Array: Self::Array,
    String: |text| Self::String(Bytes::from(text)),
    &str: |text: &str| Self::String(Bytes::copy_from_slice(text.as_bytes())),
}
