//! From a [`Value`] to any Rust type.

use serde::de::{
    self, DeserializeSeed, Error as _, IntoDeserializer, Unexpected, Visitor,
    value::MapAccessDeserializer,
};

use super::{ValueError, exact, key, reading::Reading, view::View};
use crate::{
    Array, Key, Value,
    value::{MapOf, Scalar},
};

type Result<T> = std::result::Result<T, ValueError>;

#[derive(Clone, Copy)]
pub(super) struct Deserializer<'a> {
    value: &'a Value,
    reading: &'a Reading,
    depth: usize,
}

impl<'a> Deserializer<'a> {
    pub(super) fn new(value: &'a Value, reading: &'a Reading) -> Self {
        Self { value, reading, depth: 0 }
    }

    fn access<'b>(self, array: &'b Array) -> Result<Access<'b>>
    where
        'a: 'b,
    {
        let depth = ValueError::descend(self.depth)?;
        Ok(Access { array, reading: self.reading, next: 0, depth })
    }

    /// Offers a null that was inside `levels` options.
    fn some<'de, V: Visitor<'de>>(self, levels: u8, visitor: V) -> Result<V::Value> {
        let inner = match levels {
            0 | 1 => Value::Null,
            _ => Scalar::Some(levels - 1).stored_as(Value::Null),
        };
        visitor.visit_some(Deserializer { value: &inner, ..self })
    }

    fn list<'de, V: Visitor<'de>>(self, array: &Array, visitor: V) -> Result<V::Value> {
        let mut access = self.access(array)?;
        let list = visitor.visit_seq(&mut access);
        if list.is_ok() && access.next < array.len() {
            return Err(ValueError::invalid_length(array.len(), &"fewer entries"));
        }
        list
    }

    fn map<'de, V: Visitor<'de>>(self, array: &Array, visitor: V) -> Result<V::Value> {
        visitor.visit_map(self.access(array)?)
    }

    /// Offers the value as what it most looks like.
    fn natural<'de, V: Visitor<'de>>(self, view: &View<'_>, visitor: V) -> Result<V::Value> {
        match view {
            View::Null => visitor.visit_unit(),
            View::Bool(bool) => visitor.visit_bool(*bool),
            View::Int(int) => visitor.visit_i64(*int),
            View::Float(float) => visitor.visit_f64(*float),
            View::String(bytes) => visitor.visit_str(&String::from_utf8_lossy(bytes)),
            View::Array(array) if array.is_list() => self.list(array, visitor),
            View::Array(array) => self.map(array, visitor),
            View::Members(members) => self.map(members, visitor),
        }
    }
}

/// Methods that differ from another only in hints that are of no use here.
macro_rules! same_as {
    ($($method:ident($($hint:ty),*) => $target:ident;)*) => {$(
        fn $method<V: Visitor<'de>>(self, $(_: $hint,)* visitor: V) -> Result<V::Value> {
            self.$target(visitor)
        }
    )*};
}

impl<'de> de::Deserializer<'de> for Deserializer<'_> {
    type Error = ValueError;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        let (view, reading) = (View::of(self.value), self.reading);
        match (Scalar::of(self.value).filter(|_| reading.is_typed()), &view) {
            (Some(Scalar::Unsigned(int)), _) => visitor.visit_u64(int),
            (Some(Scalar::Some(levels)), _) => self.some(levels, visitor),
            (scalar, View::String(bytes))
                if (scalar.is_some() || str::from_utf8(bytes).is_err()) && reading.is_binary() =>
            {
                visitor.visit_bytes(bytes)
            }
            (_, View::Array(array)) => match array.map_of() {
                Some(_) if array.is_list() && reading.is_typed() => self.map(array, visitor),
                None if array.is_empty() && reading.is_empty_map() => self.map(array, visitor),
                _ => self.natural(&view, visitor),
            },
            _ => self.natural(&view, visitor),
        }
    }

    fn deserialize_u128<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        let view = View::of(self.value);
        match &view {
            View::String(digits) => key::visit_large(digits, visitor, |it| self.natural(&view, it)),
            _ => self.natural(&view, visitor),
        }
    }

    fn deserialize_unit<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        self.natural(&View::of(self.value), visitor)
    }

    fn deserialize_str<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        match &View::of(self.value) {
            View::String(bytes) => match str::from_utf8(bytes) {
                Ok(text) => visitor.visit_str(text),
                Err(_) => Err(ValueError::invalid_type(Unexpected::Bytes(bytes), &visitor)),
            },
            other => self.natural(other, visitor),
        }
    }

    fn deserialize_bytes<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        match &View::of(self.value) {
            View::String(bytes) => visitor.visit_bytes(bytes),
            other => self.natural(other, visitor),
        }
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        match (Scalar::of(self.value), self.value.resolved()) {
            (Some(Scalar::Some(levels)), _) if self.reading.is_typed() => {
                self.some(levels, visitor)
            }
            (_, Value::Null | Value::Cycle(_)) => visitor.visit_none(),
            _ => visitor.visit_some(self),
        }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        visitor: V,
    ) -> Result<V::Value> {
        if name == exact::NAME {
            return exact::exchange(self.value.untyped().clone(), || visitor.visit_unit()).0;
        }
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        match &View::of(self.value) {
            View::Array(array) if array.keys().all(|key| matches!(key, Key::Int(_))) => {
                self.list(array, visitor)
            }
            other => self.natural(other, visitor),
        }
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        let view = View::of(self.value);
        match view.entries() {
            Some(entries) => self.map(entries, visitor),
            None => self.natural(&view, visitor),
        }
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        _: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value> {
        let view = View::of(self.value);
        match (&view, view.entries()) {
            (View::String(name), _) => {
                visitor.visit_enum(String::from_utf8_lossy(name).into_deserializer())
            }
            (_, Some(tagged)) if tagged.len() == 1 => {
                visitor.visit_enum(MapAccessDeserializer::new(self.access(tagged)?))
            }
            _ => self.natural(&view, visitor),
        }
    }

    fn deserialize_ignored_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        visitor.visit_unit()
    }

    same_as! {
        deserialize_u64() => deserialize_u128;
        deserialize_i128() => deserialize_u128;
        deserialize_unit_struct(&'static str) => deserialize_unit;
        deserialize_char() => deserialize_str;
        deserialize_string() => deserialize_str;
        deserialize_byte_buf() => deserialize_bytes;
        deserialize_tuple(usize) => deserialize_seq;
        deserialize_tuple_struct(&'static str, usize) => deserialize_seq;
        deserialize_struct(&'static str, &'static [&'static str]) => deserialize_map;
    }

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 u8 u16 u32 f32 f64 identifier
    }
}

/// Walks an array as a sequence or as a map.
struct Access<'a> {
    array: &'a Array,
    reading: &'a Reading,
    next: usize,
    depth: usize,
}

impl<'a> Access<'a> {
    fn advance(&mut self) -> Option<Deserializer<'a>> {
        let (_, value) = self.array.entry_at(self.next)?;
        self.next += 1;
        Some(Deserializer { value: value.dereferenced(), reading: self.reading, depth: self.depth })
    }
}

impl<'de> de::SeqAccess<'de> for Access<'_> {
    type Error = ValueError;

    fn next_element_seed<T: DeserializeSeed<'de>>(&mut self, seed: T) -> Result<Option<T::Value>> {
        match self.advance() {
            Some(element) => seed.deserialize(element).map(Some),
            None => Ok(None),
        }
    }

    fn size_hint(&self) -> Option<usize> {
        Some(self.array.len() - self.next)
    }
}

impl<'de> de::MapAccess<'de> for Access<'_> {
    type Error = ValueError;

    fn next_key_seed<K: DeserializeSeed<'de>>(&mut self, seed: K) -> Result<Option<K::Value>> {
        let entry = self.array.entry_at(self.next);
        let (kind, reading) = (self.array.map_of().unwrap_or(MapOf::Text), self.reading);
        entry.map(|(key, _)| seed.deserialize(key::Deserializer { key, kind, reading })).transpose()
    }

    fn next_value_seed<T: DeserializeSeed<'de>>(&mut self, seed: T) -> Result<T::Value> {
        match self.advance() {
            Some(value) => seed.deserialize(value),
            None => Err(ValueError::invalid_length(self.array.len(), &"more entries")),
        }
    }
}
