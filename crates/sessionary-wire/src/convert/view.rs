//! PHP's values in the terms that serde has.

use std::borrow::Cow;

use crate::{Array, Value};

pub(super) enum View<'a> {
    Null,
    Bool(bool),
    Int(i64),
    Float(f64),
    String(Cow<'a, [u8]>),
    Array(Cow<'a, Array>),
    /// An object's members: a map, even when there are none.
    Members(Array),
}

impl<'a> View<'a> {
    pub(super) fn of(value: &'a Value) -> Self {
        match value.resolved() {
            Value::Bool(bool) => Self::Bool(*bool),
            Value::Int(int) => Self::Int(*int),
            Value::Float(float) => Self::Float(*float),
            Value::String(bytes) => Self::String(Cow::Borrowed(bytes)),
            Value::Enum(case) => Self::String(case.case().into()),
            Value::Array(array) => Self::Array(Cow::Borrowed(array)),
            Value::Object(object) => match object.collection_items() {
                Some(items) => Self::Array(Cow::Borrowed(items)),
                None => Self::Members(object.named_members()),
            },
            Value::Custom(custom) => {
                let mut content = custom.content();
                while let Value::Custom(inner) = &content {
                    content = inner.content();
                }
                View::of(&content).into_owned()
            }
            Value::Null | Value::Cycle(_) | Value::Reference(_) | Value::Typed(_) => Self::Null,
        }
    }

    fn into_owned<'b>(self) -> View<'b> {
        match self {
            Self::Null => View::Null,
            Self::Bool(bool) => View::Bool(bool),
            Self::Int(int) => View::Int(int),
            Self::Float(float) => View::Float(float),
            Self::String(bytes) => View::String(bytes.into_owned().into()),
            Self::Array(array) => View::Array(Cow::Owned(array.into_owned())),
            Self::Members(members) => View::Members(members),
        }
    }

    /// The entries, if there are any to be had.
    pub(super) fn entries(&self) -> Option<&Array> {
        match self {
            Self::Array(array) => Some(array),
            Self::Members(members) => Some(members),
            _ => None,
        }
    }
}
