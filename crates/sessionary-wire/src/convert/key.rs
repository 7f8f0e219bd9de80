//! Map keys, which PHP keeps as integers or strings as it sees fit.

use serde::de::{self, IntoDeserializer, Visitor};

use super::{ValueError, reading::Reading};
use crate::{
    Key, Value,
    value::{MapOf, Scalar, TypedKey, past_i64},
};

/// The key, and what it was.
pub(super) fn from_value(key: &Value) -> Result<(Key, MapOf), ValueError> {
    match (key.untyped(), Scalar::of(key)) {
        (Value::Int(int), _) => Ok(((*int).into(), MapOf::Integers)),
        (Value::String(text), None) => Ok((text.clone().into(), MapOf::Text)),
        (Value::String(bytes), Some(Scalar::Bytes)) => Ok((bytes.clone().into(), MapOf::Bytes)),
        (Value::String(digits), _) => Ok((digits.clone().into(), MapOf::Integers)),
        (Value::Bool(bool), _) => Ok((bool.to_string().into(), MapOf::Booleans)),
        (other, _) => Err(ValueError::new(format_args!(
            "a map's keys must be strings or integers, found {}",
            other.type_name()
        ))),
    }
}

/// Reads a key as the type asks, or else as it was put.
pub(super) struct Deserializer<'a> {
    pub(super) key: &'a Key,
    pub(super) kind: MapOf,
    pub(super) reading: &'a Reading,
}

impl Deserializer<'_> {
    fn text<'de, V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, ValueError> {
        match self.key {
            Key::Int(int) => visitor.visit_str(itoa::Buffer::new().format(*int)),
            Key::String(bytes) => visitor.visit_str(&String::from_utf8_lossy(bytes)),
        }
    }
}

/// Visits the integer that `digits` spell, if it is past PHP's.
pub(super) fn visit_large<'de, V: Visitor<'de>>(
    digits: &[u8],
    visitor: V,
    otherwise: impl FnOnce(V) -> Result<V::Value, ValueError>,
) -> Result<V::Value, ValueError> {
    match (past_i64(digits), past_i64(digits), past_i64(digits)) {
        (Some(int), _, _) => visitor.visit_u64(int),
        (_, Some(int), _) => visitor.visit_i128(int),
        (_, _, Some(int)) => visitor.visit_u128(int),
        _ => otherwise(visitor),
    }
}

macro_rules! integers {
    ($($method:ident)*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, ValueError> {
            match self.key {
                Key::Int(int) => visitor.visit_i64(*int),
                Key::String(digits) => visit_large(digits, visitor, |visitor| self.text(visitor)),
            }
        }
    )*};
}

impl<'de> de::Deserializer<'de> for Deserializer<'_> {
    type Error = ValueError;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, ValueError> {
        match self.kind.read(self.key, &mut itoa::Buffer::new()) {
            TypedKey::Text => self.text(visitor),
            _ if !self.reading.is_typed() => self.text(visitor),
            TypedKey::Signed(int) => visitor.visit_i64(int),
            TypedKey::Unsigned(int) => visitor.visit_u64(int),
            TypedKey::Bool(bool) => visitor.visit_bool(bool),
            TypedKey::Bytes(bytes) => visitor.visit_bytes(bytes),
        }
    }

    fn deserialize_str<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, ValueError> {
        self.text(visitor)
    }

    fn deserialize_string<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, ValueError> {
        self.text(visitor)
    }

    integers! {
        deserialize_i8 deserialize_i16 deserialize_i32 deserialize_i64 deserialize_i128
        deserialize_u8 deserialize_u16 deserialize_u32 deserialize_u64 deserialize_u128
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, ValueError> {
        match self.key.as_str().and_then(|text| text.parse().ok()) {
            Some(bool) => visitor.visit_bool(bool),
            None => self.text(visitor),
        }
    }

    fn deserialize_bytes<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, ValueError> {
        match self.key {
            Key::Int(int) => visitor.visit_bytes(itoa::Buffer::new().format(*int).as_bytes()),
            Key::String(bytes) => visitor.visit_bytes(bytes),
        }
    }

    fn deserialize_byte_buf<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, ValueError> {
        self.deserialize_bytes(visitor)
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, ValueError> {
        visitor.visit_some(self)
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        visitor: V,
    ) -> Result<V::Value, ValueError> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        _: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, ValueError> {
        visitor.visit_enum(self.key.to_string().into_deserializer())
    }

    serde::forward_to_deserialize_any! {
        f32 f64 char unit unit_struct seq tuple tuple_struct map struct identifier ignored_any
    }
}
