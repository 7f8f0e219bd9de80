//! `Serialize` and `Deserialize` for [`Value`].
//!
//! Serde's data model has no objects, references or mixed keys. So a value announces itself as a
//! newtype with a reserved name. Other formats ignore the name and get the plain view; ours
//! recognise it and pass the value itself, through a thread-local, during that one call.

use std::{cell::Cell, fmt};

use bytes::Bytes;
use serde::{
    Deserialize, Deserializer, Serialize, Serializer,
    de::{self, MapAccess, SeqAccess, Visitor},
    ser::{self, SerializeMap},
};

use super::{ValueError, view::View};
use crate::{
    Array, Value,
    value::{MapOf, Scalar, Table},
};

pub(super) const NAME: &str = "$sessionary_wire::Value";

thread_local! {
    static PASSED: Cell<Option<Value>> = const { Cell::new(None) };
}

/// Offers `value` while `call` runs, and gives what is on offer afterwards.
pub(super) fn exchange<T>(value: Value, call: impl FnOnce() -> T) -> (T, Option<Value>) {
    PASSED.set(Some(value));
    (call(), PASSED.take())
}

/// Other formats get the view that [`from_value`](crate::from_value) describes.
impl Serialize for Value {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_newtype_struct(NAME, &Announced(self))
    }
}

impl Serialize for Array {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Value::Array(self.clone()).serialize(serializer)
    }
}

struct Announced<'a>(&'a Value);

impl Serialize for Announced<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if PASSED.take().is_none() {
            return Plain { value: self.0, depth: 0 }.serialize(serializer);
        }
        PASSED.set(Some(self.0.clone()));
        serializer.serialize_unit()
    }
}

struct Plain<'a> {
    value: &'a Value,
    depth: usize,
}

impl Serialize for Plain<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if let Some(Scalar::Unsigned(int)) = Scalar::of(self.value) {
            return serializer.serialize_u64(int);
        }
        match &View::of(self.value) {
            View::Null => serializer.serialize_unit(),
            View::Bool(bool) => serializer.serialize_bool(*bool),
            View::Int(int) => serializer.serialize_i64(*int),
            View::Float(float) => serializer.serialize_f64(*float),
            View::String(bytes) => serializer.serialize_str(&String::from_utf8_lossy(bytes)),
            View::Array(array) if !array.is_map() => self.list(array, serializer),
            View::Array(array) => self.map(array, serializer),
            View::Members(members) => self.map(members, serializer),
        }
    }
}

impl Plain<'_> {
    fn list<S: Serializer>(&self, array: &Array, serializer: S) -> Result<S::Ok, S::Error> {
        let depth = ValueError::descend(self.depth).map_err(ser::Error::custom)?;
        let items: Vec<_> = array.entries().map(|(_, value)| Plain { value, depth }).collect();
        items.serialize(serializer)
    }

    fn map<S: Serializer>(&self, array: &Array, serializer: S) -> Result<S::Ok, S::Error> {
        let depth = ValueError::descend(self.depth).map_err(ser::Error::custom)?;
        let mut map = serializer.serialize_map(Some(array.len()))?;
        for (key, value) in array.entries() {
            map.serialize_entry(&key.to_string(), &Plain { value, depth })?;
        }
        map.end()
    }
}

impl<'de> Deserialize<'de> for Value {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_newtype_struct(NAME, AnyValue)
    }
}

struct AnyValue;

impl<'de> Visitor<'de> for AnyValue {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a value that PHP can hold")
    }

    fn visit_unit<E>(self) -> Result<Value, E> {
        Ok(PASSED.take().unwrap_or_default())
    }

    fn visit_none<E>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_some<D: Deserializer<'de>>(self, inner: D) -> Result<Value, D::Error> {
        inner.deserialize_any(self)
    }

    fn visit_newtype_struct<D: Deserializer<'de>>(self, inner: D) -> Result<Value, D::Error> {
        inner.deserialize_any(self)
    }

    fn visit_bool<E>(self, bool: bool) -> Result<Value, E> {
        Ok(bool.into())
    }

    fn visit_i64<E>(self, int: i64) -> Result<Value, E> {
        Ok(int.into())
    }

    fn visit_u64<E: de::Error>(self, int: u64) -> Result<Value, E> {
        super::to_typed_value(&int).map_err(E::custom)
    }

    fn visit_f64<E>(self, float: f64) -> Result<Value, E> {
        Ok(float.into())
    }

    fn visit_str<E>(self, text: &str) -> Result<Value, E> {
        Ok(text.into())
    }

    fn visit_bytes<E>(self, bytes: &[u8]) -> Result<Value, E> {
        Ok(Bytes::copy_from_slice(bytes).into())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Value, A::Error> {
        let items = std::iter::from_fn(|| items.next_element::<Value>().transpose());
        items.collect::<Result<_, _>>().map(Value::Array)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<Value, A::Error> {
        let mut table = Table::default();
        table.map_of = Some(MapOf::Text);
        while let Some((key, value)) = entries.next_entry()? {
            let (key, _) = super::key::from_value(&key).map_err(de::Error::custom)?;
            table.insert(key, value);
        }
        Ok(Value::Array(table.into()))
    }
}
