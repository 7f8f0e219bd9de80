//! The keys of PHP's arrays.

use std::{
    fmt,
    hash::{Hash, Hasher},
};

use bytes::Bytes;

/// A key of an [`Array`](crate::Array).
///
/// As in PHP, text that spells an integer in the usual way becomes that integer.
///
/// ```
/// # use sessionary_wire::Key;
/// assert_eq!(Key::from("7"), Key::Int(7));
/// assert_eq!(Key::from("07").as_str(), Some("07"));
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Key {
    /// An integer.
    Int(i64),
    /// Any other bytes.
    String(Bytes),
}

impl Key {
    /// The text, if this is a string in UTF-8.
    pub fn as_str(&self) -> Option<&str> {
        match self {
            Self::Int(_) => None,
            Self::String(bytes) => str::from_utf8(bytes).ok(),
        }
    }

    #[inline]
    pub(crate) fn borrowed(&self) -> KeyRef<'_> {
        match self {
            Self::Int(int) => KeyRef::Int(*int),
            Self::String(bytes) => KeyRef::String(bytes),
        }
    }

    /// Applies PHP's coercion to a key that was built from its variant.
    #[inline]
    pub(crate) fn coerced(self) -> Self {
        match self.borrowed().coerced() {
            KeyRef::Int(int) => Self::Int(int),
            KeyRef::String(_) => self,
        }
    }
}

impl Hash for Key {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.borrowed().hash(state);
    }
}

/// Bytes that are not UTF-8 show as U+FFFD.
impl fmt::Display for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Int(int) => int.fmt(f),
            Self::String(bytes) => String::from_utf8_lossy(bytes).fmt(f),
        }
    }
}

impl From<i64> for Key {
    fn from(int: i64) -> Self {
        Self::Int(int)
    }
}

impl From<Bytes> for Key {
    #[inline]
    fn from(bytes: Bytes) -> Self {
        canonical_int(&bytes).map_or(Self::String(bytes), Self::Int)
    }
}

impl From<&str> for Key {
    fn from(text: &str) -> Self {
        KeyRef::from(text).to_key()
    }
}

impl From<String> for Key {
    fn from(text: String) -> Self {
        Bytes::from(text).into()
    }
}

/// A key to look up without allocating.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum KeyRef<'a> {
    Int(i64),
    String(&'a [u8]),
}

impl KeyRef<'_> {
    #[inline(always)]
    pub(crate) fn coerced(self) -> Self {
        match self {
            Self::String(bytes) => canonical_int(bytes).map_or(self, Self::Int),
            Self::Int(_) => self,
        }
    }

    /// One of 64 bits. Most keys that a small array lacks have a bit that none of its own has.
    #[inline(always)]
    pub(crate) fn bit(self) -> u64 {
        let mixed = match self {
            Self::Int(int) => int as u32,
            Self::String(name) => {
                let last = name.last().copied().unwrap_or_default();
                (name.len() as u32).wrapping_mul(11) ^ u32::from(last)
            }
        };
        1 << (mixed % 64)
    }

    pub(crate) fn to_key(self) -> Key {
        match self {
            Self::Int(int) => Key::Int(int),
            Self::String(bytes) => Key::String(Bytes::copy_from_slice(bytes)),
        }
    }
}

impl<'a> From<&'a str> for KeyRef<'a> {
    #[inline]
    fn from(text: &'a str) -> Self {
        Self::String(text.as_bytes()).coerced()
    }
}

#[inline(always)]
fn canonical_int(bytes: &[u8]) -> Option<i64> {
    #[inline(never)]
    fn parse(bytes: &[u8]) -> Option<i64> {
        str::from_utf8(bytes).ok()?.parse().ok()
    }
    match bytes {
        [b'0'] | [b'1'..=b'9', ..] | [b'-', b'1'..=b'9', ..] => parse(bytes),
        _ => None,
    }
}
