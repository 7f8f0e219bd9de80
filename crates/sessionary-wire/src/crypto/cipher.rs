//! The ciphers that Laravel supports.

use std::{fmt, str::FromStr};

use base64::{Engine, engine::general_purpose::STANDARD};
use zeroize::Zeroizing;

/// Laravel's `app.cipher`. Names are read in any case.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Cipher {
    /// `AES-128-CBC` with HMAC-SHA256.
    Aes128Cbc,
    /// `AES-256-CBC` with HMAC-SHA256, which new Laravel apps use.
    #[default]
    Aes256Cbc,
    /// `AES-128-GCM`.
    Aes128Gcm,
    /// `AES-256-GCM`.
    Aes256Gcm,
}

impl Cipher {
    /// All the ciphers.
    pub const ALL: &[Self] = &[Self::Aes128Cbc, Self::Aes256Cbc, Self::Aes128Gcm, Self::Aes256Gcm];

    /// A new random key, as `APP_KEY` takes it.
    ///
    /// ```
    /// assert!(sessionary_wire::Cipher::default().generate_key().starts_with("base64:"));
    /// ```
    pub fn generate_key(self) -> String {
        let key = Zeroizing::new(rand::random::<[u8; 32]>());
        let mut text = String::from("base64:");
        STANDARD.encode_string(&key[..self.key_len()], &mut text);
        text
    }

    pub(super) fn key_len(self) -> usize {
        match self {
            Self::Aes128Cbc | Self::Aes128Gcm => 16,
            Self::Aes256Cbc | Self::Aes256Gcm => 32,
        }
    }

    pub(super) fn is_gcm(self) -> bool {
        matches!(self, Self::Aes128Gcm | Self::Aes256Gcm)
    }

    pub(super) fn iv_len(self) -> usize {
        if self.is_gcm() { 12 } else { 16 }
    }

    fn name(self) -> &'static str {
        match self {
            Self::Aes128Cbc => "AES-128-CBC",
            Self::Aes256Cbc => "AES-256-CBC",
            Self::Aes128Gcm => "AES-128-GCM",
            Self::Aes256Gcm => "AES-256-GCM",
        }
    }
}

/// The text names no cipher that Laravel supports.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("expected AES-256-CBC, AES-128-CBC, AES-256-GCM or AES-128-GCM")]
#[non_exhaustive]
pub struct InvalidCipher;

impl FromStr for Cipher {
    type Err = InvalidCipher;

    fn from_str(text: &str) -> Result<Self, InvalidCipher> {
        let named = |cipher: &Self| cipher.name().eq_ignore_ascii_case(text);
        Self::ALL.iter().copied().find(named).ok_or(InvalidCipher)
    }
}

impl fmt::Display for Cipher {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
