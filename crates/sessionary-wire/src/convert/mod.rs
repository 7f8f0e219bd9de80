//! Between [`Value`] and Rust's types, through serde.

mod de;
mod error;
mod exact;
mod key;
mod reading;
mod ser;
mod view;

use serde::{Serialize, de::DeserializeOwned};

pub use self::error::ValueError;
use crate::Value;

/// Converts a Rust value. Structs and maps become arrays, and enums are tagged as in `serde_json`.
/// An integer past PHP's 64 bits becomes a string of digits. A [`Value`] anywhere inside is taken
/// over exactly.
///
/// ```
/// let value = sessionary_wire::to_value(&["tea", "milk"])?;
/// assert_eq!(sessionary_wire::from_value::<Vec<String>>(&value)?, ["tea", "milk"]);
/// # Ok::<(), sessionary_wire::ValueError>(())
/// ```
pub fn to_value<T: Serialize + ?Sized>(value: &T) -> Result<Value, ValueError> {
    to_typed_value(value).map(|value| value.untyped().clone())
}

/// [`to_value`], but the result may be [`Value::Typed`], as values inside an array always may.
///
/// ```
/// # use sessionary_wire::{from_value, to_typed_value};
/// let value = to_typed_value(&Some(None::<u8>))?;
/// assert!(value.is_null());
/// assert_eq!(from_value::<Option<Option<u8>>>(&value)?, Some(None));
/// # Ok::<(), sessionary_wire::ValueError>(())
/// ```
pub fn to_typed_value<T: Serialize + ?Sized>(value: &T) -> Result<Value, ValueError> {
    value.serialize(ser::Serializer::default())
}

/// Converts to a Rust value, allowing for what PHP does not tell apart.
///
/// | Stored | Reads as |
/// |---|---|
/// | empty array | an empty sequence, map or struct |
/// | array with integer keys | a sequence, gaps or not; a map with integer or string keys |
/// | integer | any number that can hold it |
/// | string of digits past 64 bits | a `u64`, `i128` or `u128` that can hold it |
/// | collection | its items |
/// | other object | a map or struct of its members, private ones included |
/// | enum case | its name, or the unit variant of that name |
/// | string that is not UTF-8 | bytes; with replacement characters in `serde_json::Value` |
/// | cycle | null |
///
/// A [`Value`] anywhere inside `T` gets the stored value exactly.
pub fn from_value<T: DeserializeOwned>(value: &Value) -> Result<T, ValueError> {
    reading::Reading::first_that_fits(|reading| {
        T::deserialize(de::Deserializer::new(value, reading))
    })
    .map_err(ValueError::reading::<T>)
}
