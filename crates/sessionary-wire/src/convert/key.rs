//! Map keys, which PHP keeps as integers or strings as it sees fit.

use serde::de::{self, IntoDeserializer, Visitor};

use super::ValueError;
use crate::{Key, Value};

pub(super) fn from_value(key: Value) -> Result<Key, ValueError> {
    match key {
        Value::Int(int) => Ok(int.into()),
        Value::String(bytes) => Ok(bytes.into()),
        Value::Bool(bool) => Ok(bool.to_string().into()),
        other => Err(ValueError::new(format_args!(
            "a map's keys must be strings or integers, found {}",
            other.type_name()
        ))),
    }
}

/// Reads a key as text, unless the type asks for something else.
pub(super) struct Deserializer<'a>(pub(super) &'a Key);

macro_rules! integers {
    ($($method:ident)*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, ValueError> {
            match self.0 {
                Key::Int(int) => visitor.visit_i64(*int),
                Key::String(_) => self.deserialize_any(visitor),
            }
        }
    )*};
}

impl<'de> de::Deserializer<'de> for Deserializer<'_> {
    type Error = ValueError;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, ValueError> {
        match self.0 {
            Key::Int(int) => visitor.visit_str(itoa::Buffer::new().format(*int)),
            Key::String(bytes) => visitor.visit_str(&String::from_utf8_lossy(bytes)),
        }
    }

    integers! {
        deserialize_i8 deserialize_i16 deserialize_i32 deserialize_i64 deserialize_i128
        deserialize_u8 deserialize_u16 deserialize_u32 deserialize_u64 deserialize_u128
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, ValueError> {
        match self.0.as_str().and_then(|text| text.parse().ok()) {
            Some(bool) => visitor.visit_bool(bool),
            None => self.deserialize_any(visitor),
        }
    }

    fn deserialize_bytes<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, ValueError> {
        match self.0 {
            Key::Int(_) => self.deserialize_any(visitor),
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
        visitor.visit_enum(self.0.to_string().into_deserializer())
    }

    serde::forward_to_deserialize_any! {
        f32 f64 char str string unit unit_struct seq tuple tuple_struct map struct identifier ignored_any
    }
}
