//! From a [`Value`] to any Rust type.

use serde::de::{
    self, DeserializeSeed, Error as _, IntoDeserializer, Unexpected, Visitor,
    value::MapAccessDeserializer,
};

use super::{ValueError, exact, key, view::View};
use crate::{Array, Key, Value};

type Result<T> = std::result::Result<T, ValueError>;

#[derive(Clone, Copy)]
pub(super) struct Deserializer<'a> {
    value: &'a Value,
    depth: usize,
}

impl<'a> Deserializer<'a> {
    pub(super) fn new(value: &'a Value) -> Self {
        Self { value, depth: 0 }
    }

    fn access<'b>(self, array: &'b Array) -> Result<Access<'b>> {
        Ok(Access { array, next: 0, depth: ValueError::descend(self.depth)? })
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
        match self.value.resolved() {
            Value::Null | Value::Cycle(_) => visitor.visit_none(),
            _ => visitor.visit_some(self),
        }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        visitor: V,
    ) -> Result<V::Value> {
        if name == exact::NAME {
            return exact::exchange(self.value.clone(), || visitor.visit_unit()).0;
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
        deserialize_char() => deserialize_str;
        deserialize_string() => deserialize_str;
        deserialize_byte_buf() => deserialize_bytes;
        deserialize_tuple(usize) => deserialize_seq;
        deserialize_tuple_struct(&'static str, usize) => deserialize_seq;
        deserialize_struct(&'static str, &'static [&'static str]) => deserialize_map;
    }

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 unit unit_struct identifier
    }
}

/// Walks an array as a sequence or as a map.
struct Access<'a> {
    array: &'a Array,
    next: usize,
    depth: usize,
}

impl<'a> Access<'a> {
    fn advance(&mut self) -> Option<Deserializer<'a>> {
        let (_, value) = self.array.entry_at(self.next)?;
        self.next += 1;
        Some(Deserializer { value: value.resolved(), depth: self.depth })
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
        entry.map(|(name, _)| seed.deserialize(key::Deserializer(name))).transpose()
    }

    fn next_value_seed<T: DeserializeSeed<'de>>(&mut self, seed: T) -> Result<T::Value> {
        match self.advance() {
            Some(value) => seed.deserialize(value),
            None => Err(ValueError::invalid_length(self.array.len(), &"more entries")),
        }
    }
}
