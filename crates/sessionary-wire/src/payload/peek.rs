//! A look at a value that need not have been decoded.

use std::fmt;

use crate::{
    Value,
    php::{Cursor, DEEPEST},
    value::KeyRef,
};

/// Stands for keys that nobody has looked at.
const UNKNOWN: u64 = u64::MAX;

/// A value inside a payload, looked at where it is. Made by [`Payload::peek`](crate::Payload::peek).
///
/// It allocates nothing, but may go through an array again for each key that is asked of it.
#[derive(Clone, Copy)]
pub struct Peek<'a>(Subject<'a>);

#[derive(Clone, Copy)]
enum Subject<'a> {
    Decoded(&'a Value),
    /// With the [`KeyRef::bit`] of every key that it may have.
    Stored(Cursor<'a>, u64),
}

impl<'a> Peek<'a> {
    pub(super) fn at(value: &'a Value) -> Self {
        Self(Subject::Decoded(value))
    }

    pub(super) fn stored(cursor: Cursor<'a>, bits: u64) -> Self {
        Self(Subject::Stored(cursor, bits))
    }

    /// The value under one key, if this is an array.
    #[inline]
    pub fn get(self, key: &str) -> Option<Self> {
        match (self.0, KeyRef::from(key)) {
            (Subject::Decoded(value), _) => value.as_array()?.get(key).map(Self::at),
            (Subject::Stored(_, bits), key) if bits & key.bit() == 0 => None,
            (Subject::Stored(cursor, bits), key) => Self::find(cursor, bits, key),
        }
    }

    fn find(mut cursor: Cursor<'a>, bits: u64, key: KeyRef<'_>) -> Option<Self> {
        let (length, mut found) = (cursor.array()?, None);
        // Of two equal keys the later counts, as in PHP. Keys that have a bit each all differ.
        let all_differ = bits != UNKNOWN && bits.count_ones() as usize == length;
        for _ in 0..length {
            if cursor.key()? == key {
                found = Some(Self::stored(cursor, UNKNOWN));
                if all_differ {
                    break;
                }
            }
            cursor.skip(DEEPEST)?;
        }
        found
    }

    /// Its number, if it is an integer.
    #[inline]
    pub fn as_int(self) -> Option<i64> {
        match self.0 {
            Subject::Decoded(value) => value.as_int(),
            Subject::Stored(cursor, _) => cursor.int(),
        }
    }

    /// Whether this has any entries, if it is an array.
    #[inline]
    pub fn has_entries(self) -> Option<bool> {
        match self.0 {
            Subject::Decoded(value) => value.as_array().map(|array| !array.is_empty()),
            Subject::Stored(mut cursor, _) => cursor.array().map(|length| length > 0),
        }
    }

    /// The bytes, if this is a string.
    #[inline]
    pub fn as_bytes(self) -> Option<&'a [u8]> {
        match self.0 {
            Subject::Decoded(value) => value.as_bytes(),
            Subject::Stored(cursor, _) => cursor.string(),
        }
    }

    /// Whether this is `null`.
    #[inline]
    pub fn is_null(self) -> bool {
        match self.0 {
            Subject::Decoded(value) => value.is_null(),
            Subject::Stored(mut cursor, _) => cursor.eat(b"N;").is_some(),
        }
    }
}

impl fmt::Debug for Peek<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Peek").finish_non_exhaustive()
    }
}
