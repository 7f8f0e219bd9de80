//! From any Rust type to a [`Value`].

use bytes::Bytes;
use serde::{Serialize, ser};

use super::{ValueError, exact, key};
use crate::{
    Key, Value,
    value::{MapOf, Scalar, Table, TypedKey},
};

type Result<T = Value> = std::result::Result<T, ValueError>;

#[derive(Clone, Copy, Default)]
pub(super) struct Serializer {
    depth: usize,
}

impl Serializer {
    fn nested(self) -> Result<Self> {
        ValueError::descend(self.depth).map(|depth| Self { depth })
    }

    fn array(self, length: usize, variant: Option<&'static str>) -> Result<Builder> {
        let outer = if variant.is_some() { self.nested()? } else { self };
        let (inner, table) = (outer.nested()?, Table::expecting(length));
        Ok(Builder { inner, table, key: None, variant, text_keys: Vec::new() })
    }

    fn map(self, length: usize, variant: Option<&'static str>) -> Result<Builder> {
        let mut map = self.array(length, variant)?;
        map.table.map_of = Some(MapOf::Text);
        Ok(map)
    }
}

fn name(name: &'static str) -> Key {
    Bytes::from_static(name.as_bytes()).into()
}

fn tagged(variant: &'static str, content: Value) -> Value {
    let mut table = Table::expecting(1);
    table.map_of = Some(MapOf::Text);
    table.insert(name(variant), content);
    Value::Array(table.into())
}

/// One that is too large for PHP becomes digits, as PHP's own big numbers are.
fn integer(int: impl TryInto<i64> + TryInto<u64> + itoa::Integer) -> Value {
    let digits = || Value::from(itoa::Buffer::new().format(int));
    match (int.try_into(), int.try_into()) {
        (Ok(signed), _) => Value::Int(signed),
        (_, Ok(unsigned)) => Scalar::Unsigned(unsigned).stored_as(digits()),
        _ => digits(),
    }
}

macro_rules! integers {
    ($($method:ident: $int:ty,)*) => {$(
        fn $method(self, int: $int) -> Result {
            Ok(integer(int))
        }
    )*};
}

impl ser::Serializer for Serializer {
    type Ok = Value;
    type Error = ValueError;
    type SerializeSeq = Builder;
    type SerializeTuple = Builder;
    type SerializeTupleStruct = Builder;
    type SerializeTupleVariant = Builder;
    type SerializeMap = Builder;
    type SerializeStruct = Builder;
    type SerializeStructVariant = Builder;

    integers! {
        serialize_i8: i8, serialize_i16: i16, serialize_i32: i32, serialize_i64: i64,
        serialize_u8: u8, serialize_u16: u16, serialize_u32: u32, serialize_u64: u64,
        serialize_i128: i128, serialize_u128: u128,
    }

    fn serialize_bool(self, bool: bool) -> Result {
        Ok(bool.into())
    }

    fn serialize_f32(self, float: f32) -> Result {
        Ok(f64::from(float).into())
    }

    fn serialize_f64(self, float: f64) -> Result {
        Ok(float.into())
    }

    fn serialize_char(self, c: char) -> Result {
        Ok(c.to_string().into())
    }

    fn serialize_str(self, text: &str) -> Result {
        Ok(text.into())
    }

    fn serialize_bytes(self, bytes: &[u8]) -> Result {
        Ok(Scalar::Bytes.stored_as(Bytes::copy_from_slice(bytes).into()))
    }

    fn serialize_none(self) -> Result {
        Ok(Value::Null)
    }

    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Result {
        let value = value.serialize(self)?;
        let levels = match Scalar::of(&value) {
            Some(Scalar::Some(levels)) => levels.checked_add(1),
            _ if value.is_null() => Some(1),
            _ => return Ok(value),
        };
        let levels = levels.ok_or_else(|| ValueError::new("too many options hold one another"))?;
        Ok(Scalar::Some(levels).stored_as(Value::Null))
    }

    fn serialize_unit(self) -> Result {
        Ok(Value::Null)
    }

    fn serialize_unit_struct(self, _: &'static str) -> Result {
        Ok(Value::Null)
    }

    fn serialize_unit_variant(self, _: &'static str, _: u32, variant: &'static str) -> Result {
        Ok(Bytes::from_static(variant.as_bytes()).into())
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(
        self,
        name: &'static str,
        value: &T,
    ) -> Result {
        if name == exact::NAME {
            let (outcome, passed) = exact::exchange(Value::Null, || value.serialize(self));
            return outcome.map(|plain| passed.unwrap_or(plain));
        }
        value.serialize(self)
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        _: &'static str,
        _: u32,
        variant: &'static str,
        value: &T,
    ) -> Result {
        Ok(tagged(variant, value.serialize(self.nested()?)?))
    }

    fn serialize_seq(self, length: Option<usize>) -> Result<Builder> {
        self.array(length.unwrap_or(0), None)
    }

    fn serialize_tuple(self, length: usize) -> Result<Builder> {
        self.array(length, None)
    }

    fn serialize_tuple_struct(self, _: &'static str, length: usize) -> Result<Builder> {
        self.array(length, None)
    }

    fn serialize_tuple_variant(
        self,
        _: &'static str,
        _: u32,
        variant: &'static str,
        length: usize,
    ) -> Result<Builder> {
        self.array(length, Some(variant))
    }

    fn serialize_map(self, length: Option<usize>) -> Result<Builder> {
        self.map(length.unwrap_or(0), None)
    }

    fn serialize_struct(self, name: &'static str, length: usize) -> Result<Builder> {
        // Only serde_json can read one back.
        if name == "$serde_json::private::RawValue" {
            return Err(ValueError::new("a RawValue cannot be stored; put its text, or a Value"));
        }
        self.map(length, None)
    }

    fn serialize_struct_variant(
        self,
        _: &'static str,
        _: u32,
        variant: &'static str,
        length: usize,
    ) -> Result<Builder> {
        self.map(length, Some(variant))
    }
}

/// Collects the entries of any compound type.
pub(super) struct Builder {
    inner: Serializer,
    table: Table,
    /// A map's key that waits for its value.
    key: Option<Key>,
    variant: Option<&'static str>,
    /// Those of a map's keys that were text, and spell an integer or a boolean.
    text_keys: Vec<Key>,
}

impl Builder {
    /// Without a key, the value is the next of a list.
    fn add<T: Serialize + ?Sized>(&mut self, key: Option<Key>, value: &T) -> Result<()> {
        let length = self.table.len();
        self.table.insert(key.unwrap_or(Key::Int(length as i64)), value.serialize(self.inner)?);
        if self.table.len() == length {
            return Err(ValueError::new("a map or a struct has the same key twice"));
        }
        Ok(())
    }

    fn finish(self) -> Result {
        let keys = self.table.map_of.unwrap_or(MapOf::Text);
        if self.text_keys.iter().any(|key| is_mistaken_for(keys, key)) {
            return Err(mixed_keys());
        }
        let array = Value::Array(self.table.into());
        Ok(match self.variant {
            Some(variant) => tagged(variant, array),
            None => array,
        })
    }
}

fn is_mistaken_for(keys: MapOf, text: &Key) -> bool {
    !matches!(keys.read(text, &mut itoa::Buffer::new()), TypedKey::Text)
}

fn mixed_keys() -> ValueError {
    ValueError::new("a map has keys of several types, which PHP would not tell apart")
}

macro_rules! compounds {
    ($($compound:ident::$method:ident($($field:ident)?) => $key:expr;)*) => {$(
        impl ser::$compound for Builder {
            type Ok = Value;
            type Error = ValueError;

            fn $method<T: Serialize + ?Sized>(
                &mut self,
                $($field: &'static str,)?
                value: &T,
            ) -> Result<()> {
                self.add($key, value)
            }

            fn end(self) -> Result {
                self.finish()
            }
        }
    )*};
}

compounds! {
    SerializeSeq::serialize_element() => None;
    SerializeTuple::serialize_element() => None;
    SerializeTupleStruct::serialize_field() => None;
    SerializeTupleVariant::serialize_field() => None;
    SerializeStruct::serialize_field(field) => Some(name(field));
    SerializeStructVariant::serialize_field(field) => Some(name(field));
}

impl ser::SerializeMap for Builder {
    type Ok = Value;
    type Error = ValueError;

    fn serialize_key<T: Serialize + ?Sized>(&mut self, key: &T) -> Result<()> {
        let (key, kind) = key::from_value(&key.serialize(self.inner)?)?;
        if kind != MapOf::Text {
            let before = self.table.map_of.replace(kind);
            if before != Some(MapOf::Text) && before != Some(kind) {
                return Err(mixed_keys());
            }
        } else if is_mistaken_for(MapOf::Integers, &key) || is_mistaken_for(MapOf::Booleans, &key) {
            self.text_keys.push(key.clone());
        }
        self.key = Some(key);
        Ok(())
    }

    fn serialize_value<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<()> {
        let key = self.key.take();
        self.add(key, value)
    }

    fn end(self) -> Result {
        self.finish()
    }
}
