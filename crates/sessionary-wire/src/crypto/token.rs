//! Compact sealed tokens, for what Laravel never has to read.

use std::{fmt, sync::Arc};

use aes_gcm::{AeadInOut, Aes256Gcm, KeyInit};
use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use zeroize::Zeroizing;

use super::{DecryptError, key::AppKey};

const VERSION: u8 = 1;

/// Laravel signs URLs, hashes and base64 with the same key. None of those holds a NUL.
const DERIVATION: &[u8] = b"sessionary\0token\0";

/// Seals short messages with AES-256-GCM, under keys from [`Encrypter::derive`](crate::Encrypter::derive).
///
/// A token is URL-safe base64, unpadded, of a version byte, a nonce, the ciphertext and a tag.
///
/// ```
/// # use sessionary_wire::{Cipher, Encrypter};
/// let encrypter = Encrypter::new(Cipher::default(), &Cipher::default().generate_key(), &[])?;
/// let token = encrypter.derive("ticket").seal_token(b"hello");
/// assert_eq!(encrypter.derive("ticket").open_token(&token)?, b"hello");
/// assert!(encrypter.derive("link").open_token(&token).is_err());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct TokenSealer {
    /// The current key, and then the previous ones.
    keys: Arc<[Aes256Gcm]>,
}

impl TokenSealer {
    pub(super) fn new(keys: &[AppKey], purpose: &str) -> Self {
        let derive = |key: &AppKey| {
            let derived = Zeroizing::new(key.mac(DERIVATION, purpose.as_bytes()));
            Aes256Gcm::new((&*derived).into())
        };
        Self { keys: keys.iter().map(derive).collect() }
    }

    /// Seals with the current key.
    pub fn seal_token(&self, plaintext: &[u8]) -> String {
        let nonce: [u8; 12] = rand::random();
        let mut token = Vec::with_capacity(1 + nonce.len() + plaintext.len() + 16);
        token.push(VERSION);
        token.extend_from_slice(&nonce);
        token.extend_from_slice(plaintext);
        let data = &mut token[1 + nonce.len()..];
        match self.keys[0].encrypt_inout_detached(&nonce.into(), &[VERSION], data.into()) {
            Ok(tag) => token.extend_from_slice(&tag),
            // GCM refuses 64 GiB. That gives a token that does not open, never the plaintext.
            Err(_) => token.clear(),
        }
        // `encode` would ask the allocator for zeroed memory, which is far slower than this.
        let mut text = Vec::with_capacity(token.len() / 3 * 4 + 4);
        text.resize(text.capacity(), b'=');
        let length = URL_SAFE_NO_PAD.encode_slice(token, &mut text).unwrap_or(0);
        text.truncate(length);
        String::from_utf8(text).unwrap_or_default()
    }

    /// Opens with whichever key fits. A token has only one spelling that opens.
    pub fn open_token(&self, token: &str) -> Result<Vec<u8>, DecryptError> {
        let bytes = URL_SAFE_NO_PAD.decode(token).map_err(|_| DecryptError::Malformed)?;
        let (nonce, ciphertext, tag) = split(&bytes).ok_or(DecryptError::Malformed)?;
        let mut data = ciphertext.to_vec();
        let opened = self.keys.iter().any(|key| {
            let data = data.as_mut_slice().into();
            key.decrypt_inout_detached(nonce.into(), &[VERSION], data, tag.into()).is_ok()
        });
        if opened { Ok(data) } else { Err(DecryptError::WrongKey) }
    }

    /// The same without the previous keys, to tell whether a token is due to be sealed again.
    #[must_use]
    pub fn current_only(&self) -> Self {
        Self { keys: self.keys[..1].into() }
    }
}

fn split(token: &[u8]) -> Option<(&[u8; 12], &[u8], &[u8; 16])> {
    let (nonce, rest) = token.strip_prefix(&[VERSION])?.split_first_chunk()?;
    let (ciphertext, tag) = rest.split_last_chunk()?;
    Some((nonce, ciphertext, tag))
}

impl fmt::Debug for TokenSealer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TokenSealer").finish_non_exhaustive()
    }
}
