//! Conversion errors, worded without the data that serde would quote.

use std::fmt::Display;

use serde::{
    de::{self, Expected, Unexpected},
    ser,
};

use crate::Limits;

/// A value does not convert. The message names types, and never quotes what is stored.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error(transparent)]
pub struct ValueError(Box<Reason>);

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
enum Reason {
    #[error("{0}")]
    Described(String),
    #[error("the value is not a valid {0}")]
    Refused(&'static str),
    #[error("the value is nested deeper than the limit of {} levels", Limits::DEPTH_CEILING)]
    TooDeep,
}

impl ValueError {
    /// Whether the value is nested deeper than [`Limits::DEPTH_CEILING`].
    pub fn is_too_deep(&self) -> bool {
        *self.0 == Reason::TooDeep
    }

    pub(super) fn new(message: impl Display) -> Self {
        Self(Box::new(Reason::Described(message.to_string())))
    }

    /// The depth one level below `depth`, if that is allowed.
    pub(super) fn descend(depth: usize) -> Result<usize, Self> {
        if depth >= Limits::DEPTH_CEILING {
            return Err(Self(Box::new(Reason::TooDeep)));
        }
        Ok(depth + 1)
    }

    pub(super) fn reading<T>(mut self) -> Self {
        if let Reason::Refused(name) = &mut *self.0 {
            *name = std::any::type_name::<T>();
        }
        self
    }
}

impl ser::Error for ValueError {
    fn custom<T: Display>(message: T) -> Self {
        Self::new(message)
    }
}

impl de::Error for ValueError {
    /// A type's own message may quote its input, so it is left out.
    fn custom<T: Display>(_: T) -> Self {
        Self(Box::new(Reason::Refused("value of that type")))
    }

    fn invalid_type(found: Unexpected<'_>, expected: &dyn Expected) -> Self {
        Self::new(format_args!("expected {expected}, found {}", kind(found)))
    }

    fn invalid_value(found: Unexpected<'_>, expected: &dyn Expected) -> Self {
        Self::new(format_args!("expected {expected}, found {} that does not fit", kind(found)))
    }

    fn invalid_length(length: usize, expected: &dyn Expected) -> Self {
        Self::new(format_args!("expected {expected}, found {length} entries"))
    }

    fn unknown_variant(_: &str, expected: &'static [&'static str]) -> Self {
        Self::new(format_args!("expected one of the variants {expected:?}"))
    }

    fn unknown_field(_: &str, expected: &'static [&'static str]) -> Self {
        Self::new(format_args!("expected only the fields {expected:?}"))
    }

    fn missing_field(field: &'static str) -> Self {
        Self::new(format_args!("the field `{field}` is missing"))
    }

    fn duplicate_field(field: &'static str) -> Self {
        Self::new(format_args!("the field `{field}` is there twice"))
    }
}

fn kind(found: Unexpected<'_>) -> &'static str {
    match found {
        Unexpected::Unit | Unexpected::Option => "null",
        Unexpected::Bool(_) => "a boolean",
        Unexpected::Signed(_) | Unexpected::Unsigned(_) => "an integer",
        Unexpected::Float(_) => "a float",
        Unexpected::Char(_) | Unexpected::Str(_) => "a string",
        Unexpected::Bytes(_) => "a binary string",
        Unexpected::Seq => "a list",
        Unexpected::Map => "a map",
        _ => "another kind of value",
    }
}
