//! Why a payload could not be read, written or changed. No message quotes a stored value.

use crate::{Full, limits::Exceeded};

/// The bytes are not a payload that can be read without loss.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum DecodeError {
    /// The input, with its back-references written out, is past [`Limits`](crate::Limits).
    #[error("the data is, or expands to, more than the limit of {limit} bytes")]
    TooLarge {
        /// The limit, in bytes.
        limit: usize,
    },
    /// The nesting, with back-references followed, is past [`Limits`](crate::Limits).
    #[error("the data is nested deeper than the limit of {limit} levels")]
    TooDeep {
        /// The limit, in levels.
        limit: usize,
    },
    /// There are no bytes. Laravel stores that when it fails to write a session as JSON.
    #[error("the data is empty")]
    Empty,
    /// The input starts as neither serialization's array.
    #[error("the data is neither a serialized PHP array nor a JSON object (is it encrypted?)")]
    NotAnArray,
    /// The input is damaged.
    #[error("the data is damaged at byte {offset}: expected {expected}")]
    #[non_exhaustive]
    Malformed {
        /// How many bytes were sound.
        offset: usize,
        /// What should have come next.
        expected: &'static str,
    },
    /// [`Value::from_json`](crate::Value::from_json) met a number that would not come back the same.
    #[error(
        "the number at byte {offset} would change, for a session's numbers have 64 bits; send it as a string"
    )]
    #[non_exhaustive]
    InexactNumber {
        /// Where the number starts.
        offset: usize,
    },
}

/// The data cannot be written so that it would be read back.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum EncodeError {
    /// The output, with its back-references written out, is past [`Limits`](crate::Limits).
    #[error("the data is larger than the limit of {limit} bytes")]
    TooLarge {
        /// The limit, in bytes.
        limit: usize,
    },
    /// The nesting is past [`Limits`](crate::Limits).
    #[error("the data is nested deeper than the limit of {limit} levels")]
    TooDeep {
        /// The limit, in levels.
        limit: usize,
    },
    /// JSON has no form for a value.
    #[error("{key:?} holds {found}, which a JSON session cannot store")]
    #[non_exhaustive]
    NotJson {
        /// The value's dotted key.
        key: String,
        /// What kind of value it is.
        found: &'static str,
    },
    /// Laravel would throw on each request that loads this JSON session.
    #[error("\"errors\" must hold validation error bags in a JSON session; use another key")]
    NotErrorBags,
}

/// An operation does not apply to the value that it met. Nothing was changed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum OpError {
    /// Only an array, null or false can be pushed onto.
    #[error("expected an array to push onto, found {found}")]
    #[non_exhaustive]
    NotAnArray {
        /// The stored value's type.
        found: &'static str,
    },
    /// The stored value or the amount does not convert to a number.
    #[error("expected a number, found {found}")]
    #[non_exhaustive]
    NotANumber {
        /// The offending value's type.
        found: &'static str,
    },
    /// The array has no next index.
    #[error(transparent)]
    Full(#[from] Full),
}

impl From<Exceeded> for DecodeError {
    fn from(exceeded: Exceeded) -> Self {
        match exceeded {
            Exceeded::Bytes(limit) => Self::TooLarge { limit },
            Exceeded::Depth(limit) => Self::TooDeep { limit },
        }
    }
}

impl From<Exceeded> for EncodeError {
    fn from(exceeded: Exceeded) -> Self {
        match exceeded {
            Exceeded::Bytes(limit) => Self::TooLarge { limit },
            Exceeded::Depth(limit) => Self::TooDeep { limit },
        }
    }
}
