//! From any Rust type to a [`Value`].

use bytes::Bytes;
use serde::{Serialize, ser};

use super::{ValueError, exact, key};
use crate::{Key, Value, value::Table};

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
        Ok(Builder { inner: outer.nested()?, table: Table::expecting(length), key: None, variant })
    }
}

fn name(name: &'static str) -> Key {
    Bytes::from_static(name.as_bytes()).into()
}

fn tagged(variant: &'static str, content: Value) -> Value {
    Value::Array([(name(variant), content)].into_iter().collect())
}

fn integer(int: impl TryInto<i64>) -> Result {
    let too_large = |_| ValueError::new("the integer does not fit in PHP's signed 64 bits");
    int.try_into().map(Value::Int).map_err(too_large)
}

macro_rules! integers {
    ($($method:ident: $int:ty,)*) => {$(
        fn $method(self, int: $int) -> Result {
            integer(int)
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
        Ok(Bytes::copy_from_slice(bytes).into())
    }

    fn serialize_none(self) -> Result {
        Ok(Value::Null)
    }

    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Result {
        value.serialize(self)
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
        self.array(length.unwrap_or(0), None)
    }

    fn serialize_struct(self, _: &'static str, length: usize) -> Result<Builder> {
        self.array(length, None)
    }

    fn serialize_struct_variant(
        self,
        _: &'static str,
        _: u32,
        variant: &'static str,
        length: usize,
    ) -> Result<Builder> {
        self.array(length, Some(variant))
    }
}

/// Collects the entries of any compound type.
pub(super) struct Builder {
    inner: Serializer,
    table: Table,
    /// A map's key that waits for its value.
    key: Option<Key>,
    variant: Option<&'static str>,
}

impl Builder {
    /// Without a key, the value is the next of a list.
    fn add<T: Serialize + ?Sized>(&mut self, key: Option<Key>, value: &T) -> Result<()> {
        let key = key.unwrap_or(Key::Int(self.table.len() as i64));
        self.table.insert(key, value.serialize(self.inner)?);
        Ok(())
    }

    fn finish(self) -> Result {
        let array = Value::Array(self.table.into());
        Ok(match self.variant {
            Some(variant) => tagged(variant, array),
            None => array,
        })
    }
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
        self.key = Some(key::from_value(key.serialize(self.inner)?)?);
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
