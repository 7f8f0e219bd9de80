//! Compact sealed tokens, for what Laravel never has to read.

use std::{fmt, sync::Arc};

use aes_gcm::{AeadInOut, Aes256Gcm, KeyInit};
use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use zeroize::Zeroizing;

use super::{DecryptError, key::AppKey, random_block};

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
        let [nonce @ .., _, _, _, _] = random_block();
        // The token is put together behind the room for its text, which saves an allocation.
        let size = 1 + nonce.len() + plaintext.len() + 16;
        let text_size = (4 * size).div_ceil(3);
        let mut buffer = vec![VERSION; text_size + size];
        let (text, token) = buffer.split_at_mut(text_size);
        let (start, rest) = token.split_at_mut(1 + nonce.len());
        let (data, end) = rest.split_at_mut(plaintext.len());
        start[1..].copy_from_slice(&nonce);
        data.copy_from_slice(plaintext);
        match self.keys[0].encrypt_inout_detached(&nonce.into(), &[VERSION], data.into()) {
            Ok(tag) => end.copy_from_slice(&tag),
            // GCM refuses 64 GiB. That gives a token that does not open, never the plaintext.
            Err(_) => return String::new(),
        }
        let length = URL_SAFE_NO_PAD.encode_slice(token, text).unwrap_or(0);
        buffer.truncate(length);
        String::from_utf8(buffer).unwrap_or_default()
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
