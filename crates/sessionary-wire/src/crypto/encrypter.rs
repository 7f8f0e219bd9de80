//! Laravel's encrypter.

use std::{fmt, iter, sync::Arc};

use super::{
    Cipher, KeyError, TokenSealer,
    envelope::{self, Contents},
    key::{AppKey, Iv},
};
use crate::{unwrap, wrap};

/// Encrypts as Laravel's `Crypt::encryptString` does. Clones share their keys.
///
/// ```
/// # use sessionary_wire::{Cipher, Encrypter};
/// let cipher = Cipher::default();
/// let (old, new) = (cipher.generate_key(), cipher.generate_key());
/// let envelope = Encrypter::new(cipher, &old, &[])?.encrypt(b"hello");
///
/// let rotated = Encrypter::new(cipher, &new, &[&old])?;
/// assert_eq!(rotated.decrypt(envelope.as_bytes())?, b"hello");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Encrypter {
    pub(super) cipher: Cipher,
    /// The current key, and then the previous ones.
    pub(super) keys: Arc<[AppKey]>,
}

/// Why something could not be decrypted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum DecryptError {
    /// It does not have the form that this cipher gives.
    #[error("the data is not encrypted, is damaged, or was encrypted with another cipher")]
    Malformed,
    /// None of the keys authenticates it.
    #[error("the data was encrypted with another key, or has been altered")]
    WrongKey,
    /// It decrypts, but to something other than a session's record.
    #[error("the encrypted data is not a session record")]
    NotARecord,
}

impl Encrypter {
    /// Takes `APP_KEY` and the items of `APP_PREVIOUS_KEYS`: each `base64:...` or literal bytes.
    /// Empty previous keys are skipped, as in Laravel.
    pub fn new(cipher: Cipher, key_text: &str, previous: &[&str]) -> Result<Self, KeyError> {
        let previous = previous.iter().filter(|text| !text.is_empty()).map(|text| (*text, true));
        let texts = iter::once((key_text, false)).chain(previous);
        let keys = texts.map(|(text, previous)| AppKey::parse(cipher, text, previous));
        Ok(Self { cipher, keys: keys.collect::<Result<_, _>>()? })
    }

    /// An encrypter whose keys are derived from these for `purpose`. Nothing that it seals opens
    /// with this one, or with that for another purpose.
    #[must_use]
    pub fn subkey(&self, purpose: &str) -> Self {
        let keys = self.keys.iter().filter_map(|key| key.subkey(self.cipher, purpose));
        Self { cipher: self.cipher, keys: keys.collect() }
    }

    /// The cipher in use.
    pub fn cipher(&self) -> Cipher {
        self.cipher
    }

    /// Encrypts with the current key.
    pub fn encrypt(&self, plaintext: &[u8]) -> String {
        self.seal(&super::random_block(), &[plaintext])
    }

    /// Decrypts with whichever key fits.
    pub fn decrypt(&self, envelope: &[u8]) -> Result<Vec<u8>, DecryptError> {
        self.open(envelope).map(|contents| contents.plaintext)
    }

    /// Encrypts a payload for a store, as under `SESSION_ENCRYPT`.
    pub fn seal_record(&self, payload: &[u8]) -> String {
        self.encrypt(&wrap(payload))
    }

    /// Undoes [`seal_record`](Self::seal_record).
    pub fn open_record(&self, record: &[u8]) -> Result<Vec<u8>, DecryptError> {
        unwrap(&self.decrypt(record)?).map(<[u8]>::to_vec).ok_or(DecryptError::NotARecord)
    }

    /// A sealer with keys of its own for one `purpose`. Nothing that the app encrypts with
    /// Laravel's `encrypt()`, or seals for another purpose, opens with it.
    pub fn derive(&self, purpose: &str) -> TokenSealer {
        TokenSealer::new(&self.keys, purpose)
    }

    pub(super) fn seal(&self, iv: &Iv, plaintext: &[&[u8]]) -> String {
        envelope::seal(self.cipher, &self.keys[0], iv, plaintext)
    }

    pub(super) fn open(&self, envelope: &[u8]) -> Result<Contents, DecryptError> {
        envelope::open(self.cipher, &self.keys, envelope)
    }
}

impl fmt::Debug for Encrypter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Encrypter").field("cipher", &self.cipher).finish_non_exhaustive()
    }
}
