//! A look at a value that need not have been decoded.

use std::fmt;

use crate::{
    Value,
    php::{Cursor, DEEPEST, Token},
    value::KeyRef,
};

/// A value inside a payload, looked at where it is. Made by [`Payload::peek`](crate::Payload::peek).
///
/// It allocates nothing, but may go through an array again for each key that is asked of it.
#[derive(Clone, Copy)]
pub struct Peek<'a>(Subject<'a>);

#[derive(Clone, Copy)]
enum Subject<'a> {
    Decoded(&'a Value),
    Stored(Cursor<'a>),
}

impl<'a> Peek<'a> {
    pub(super) fn at(value: &'a Value) -> Self {
        Self(Subject::Decoded(value))
    }

    pub(super) fn stored(cursor: Cursor<'a>) -> Self {
        Self(Subject::Stored(cursor))
    }

    /// The value under one key, if this is an array.
    pub fn get(self, key: &str) -> Option<Self> {
        match self.0 {
            Subject::Decoded(value) => value.as_array()?.get(key).map(Self::at),
            Subject::Stored(mut cursor) => {
                let (key, mut found) = (KeyRef::from(key), None);
                // Of two equal keys the later counts, as in PHP.
                for _ in 0..cursor.array()? {
                    if cursor.key()? == key {
                        found = Some(cursor);
                    }
                    cursor.skip(DEEPEST)?;
                }
                found.map(Self::stored)
            }
        }
    }

    /// Whether this has any entries, if it is an array.
    #[inline]
    pub fn has_entries(self) -> Option<bool> {
        match self.0 {
            Subject::Decoded(value) => value.as_array().map(|array| !array.is_empty()),
            Subject::Stored(mut cursor) => cursor.array().map(|length| length > 0),
        }
    }

    /// The bytes, if this is a string.
    #[inline]
    pub fn as_bytes(self) -> Option<&'a [u8]> {
        match self.0 {
            Subject::Decoded(value) => value.as_bytes(),
            Subject::Stored(mut cursor) => match cursor.token()? {
                Token::String(bytes) => Some(bytes),
                _ => None,
            },
        }
    }

    /// Whether this is `null`.
    #[inline]
    pub fn is_null(self) -> bool {
        match self.0 {
            Subject::Decoded(value) => value.is_null(),
            Subject::Stored(mut cursor) => cursor.eat(b"N;").is_some(),
        }
    }
}

impl fmt::Debug for Peek<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Peek").finish_non_exhaustive()
    }
}
