//! Laravel's encrypted cookies.

use std::{borrow::Cow, fmt, sync::Arc};

use constant_time_eq::constant_time_eq;
use percent_encoding::percent_decode;

use super::{DecryptError, Encrypter, random_block};
use crate::{Version, unwrap, wrap};

/// 40 hex digits and a bar.
const PREFIX_LEN: usize = 41;

/// Seals and opens the values of one cookie, in the form that one Laravel version uses.
///
/// ```
/// # use sessionary_wire::{Cipher, CookieCodec, Encrypter, Version};
/// let encrypter = Encrypter::new(Cipher::default(), &Cipher::default().generate_key(), &[])?;
/// let codec = CookieCodec::new(encrypter, Version::NEWEST, "laravel-session");
///
/// let opened = codec.open(codec.seal(b"value", 7).as_bytes())?;
/// assert_eq!((opened.value.as_slice(), opened.stamp), (&b"value"[..], 7));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct CookieCodec {
    encrypter: Encrypter,
    form: Form,
    /// One for each key, in the same order.
    prefixes: Arc<[Vec<u8>]>,
}

/// What a cookie held.
#[derive(Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Opened {
    /// The value, as the app sees it.
    pub value: Vec<u8>,
    /// The stamp that it was sealed with. It is random in a cookie that Laravel made.
    pub stamp: u32,
    /// Whether it relies on a previous key, and so should be sealed again.
    pub previous_key: bool,
}

/// Why a cookie was not accepted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[non_exhaustive]
pub enum CookieError {
    /// It is not an envelope of the configured cipher.
    #[error("the cookie is not encrypted, is damaged, or was encrypted with another cipher")]
    Malformed,
    /// None of the keys authenticates it.
    #[error("the cookie was encrypted with another key, or has been altered")]
    WrongKey,
    /// It decrypts, but was not made for a cookie of this name.
    #[error("the value was encrypted for another cookie name")]
    OtherName,
    /// It decrypts, but has the form of another Laravel version than the configured one.
    #[error("the cookie has the form of another Laravel version")]
    OtherForm,
}

/// What stands inside the envelope.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Form {
    Serialized,
    Bare,
    Prefixed,
    /// 5.5.50 writes the prefix, and still takes a session id without one.
    PrefixedOrId,
}

impl Form {
    fn of(version: Version, name: &str) -> Self {
        let from = |major, minor, patch| version >= Version::new(major, minor, patch);
        if from(7, 22, 3) || (from(6, 18, 30) && !from(7, 0, 0)) {
            Self::Prefixed
        } else if from(5, 6, 30) {
            Self::Bare
        } else if from(5, 6, 0) || !from(5, 5, 42) {
            Self::Serialized
        } else if from(5, 5, 50) && name != "XSRF-TOKEN" {
            Self::PrefixedOrId
        } else {
            Self::Bare
        }
    }
}

impl CookieCodec {
    /// A codec for the cookie called `name`.
    pub fn new(encrypter: Encrypter, version: Version, name: &str) -> Self {
        let prefixes = encrypter.keys.iter().map(|key| key.cookie_prefix(name)).collect();
        Self { encrypter, form: Form::of(version, name), prefixes }
    }

    /// Encrypts a value, and percent-encodes it for `Set-Cookie`.
    ///
    /// `stamp` becomes the last four bytes of the IV, where it is authenticated, visible to anyone
    /// and of no concern to Laravel. Use a time: under GCM only 64 random bits remain, so one stamp
    /// should not be used for more than a few million cookies.
    pub fn seal(&self, value: &[u8], stamp: u32) -> String {
        let mut iv = random_block();
        iv[self.stamp_offset()..][..4].copy_from_slice(&stamp.to_be_bytes());
        let mut sealed = match self.form {
            Form::Serialized => self.encrypter.seal(&iv, &[&wrap(value)]),
            Form::Bare => self.encrypter.seal(&iv, &[value]),
            Form::Prefixed | Form::PrefixedOrId => {
                self.encrypter.seal(&iv, &[&self.prefixes[0], value])
            }
        };
        // Base64 has `+` or `/` only for characters that an envelope's JSON never holds.
        let padding = sealed.len() - sealed.trim_end_matches('=').len();
        sealed.truncate(sealed.len() - padding);
        sealed.push_str(&"%3D%3D"[..3 * padding]);
        sealed
    }

    /// Decrypts a cookie's value, percent-encoded or not.
    pub fn open(&self, cookie: &[u8]) -> Result<Opened, CookieError> {
        let contents = self.encrypter.open(&envelope(cookie)).map_err(|error| match error {
            DecryptError::WrongKey => CookieError::WrongKey,
            _ => CookieError::Malformed,
        })?;
        let mut value = contents.plaintext;
        let start = value.get(..PREFIX_LEN).unwrap_or_default();
        let prefix = self.prefixes.iter().position(|prefix| constant_time_eq(prefix, start));
        match (self.form, prefix, unwrap(&value)) {
            (Form::Prefixed | Form::PrefixedOrId, Some(_), _) => _ = value.drain(..PREFIX_LEN),
            (Form::Serialized, _, Some(inner)) => value = inner.to_vec(),
            (Form::Bare, None, None) => {}
            (Form::PrefixedOrId, ..) if is_session_id(&value) => {}
            (Form::Prefixed | Form::PrefixedOrId, _, None) if !is_session_id(&value) => {
                return Err(CookieError::OtherName);
            }
            _ => return Err(CookieError::OtherForm),
        }
        let stamp = std::array::from_fn(|index| contents.iv[self.stamp_offset() + index]);
        Ok(Opened {
            value,
            stamp: u32::from_be_bytes(stamp),
            previous_key: contents.key > 0 || prefix.is_some_and(|key| key > 0),
        })
    }

    fn stamp_offset(&self) -> usize {
        self.encrypter.cipher.iv_len() - 4
    }
}

/// Undoes the percent-encoding. It is nearly always just the padding, which can be cut off.
fn envelope(cookie: &[u8]) -> Cow<'_, [u8]> {
    let unpadded = cookie.strip_suffix(b"%3D%3D").or_else(|| cookie.strip_suffix(b"%3D"));
    match unpadded.unwrap_or(cookie) {
        plain if !plain.contains(&b'%') => plain.into(),
        _ => percent_decode(cookie).into(),
    }
}

fn is_session_id(value: &[u8]) -> bool {
    value.len() == 40 && value.iter().all(u8::is_ascii_alphanumeric)
}

impl fmt::Debug for CookieCodec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("CookieCodec").field("form", &self.form).finish_non_exhaustive()
    }
}

impl fmt::Debug for Opened {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Opened")
            .field("stamp", &self.stamp)
            .field("previous_key", &self.previous_key)
            .finish_non_exhaustive()
    }
}
