//! One app key, with all that can be worked out from it ahead of time.

use aes::{
    Aes128, Aes256,
    cipher::{BlockModeDecrypt, BlockModeEncrypt, InnerIvInit, block_padding::Pkcs7},
};
use aes_gcm::{AeadInOut, Aes128Gcm, Aes256Gcm};
use base64::Engine;
use hmac::{Hmac, KeyInit, Mac};
use sha1::Sha1;
use sha2::Sha256;
use zeroize::Zeroizing;

use super::{Cipher, envelope::BASE64};

/// A key does not suit the cipher. The message never shows the key.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{} {problem}", if *previous { "a previous key" } else { "the key" })]
pub struct KeyError {
    previous: bool,
    problem: Problem,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
enum Problem {
    #[error("is not valid base64 after `base64:`")]
    Base64,
    #[error("has {found} bytes, but {cipher} needs {}", cipher.key_len())]
    Length { cipher: Cipher, found: usize },
}

impl KeyError {
    /// Whether the fault is in one of the previous keys, and not in the current one.
    pub fn is_previous(&self) -> bool {
        self.previous
    }
}

/// Each part wipes itself when it is dropped.
pub(super) struct AppKey {
    schedule: Schedule,
    sha256: Hmac<Sha256>,
    sha1: Hmac<Sha1>,
}

enum Schedule {
    Aes128Cbc(Box<Aes128>),
    Aes256Cbc(Box<Aes256>),
    Aes128Gcm(Box<Aes128Gcm>),
    Aes256Gcm(Box<Aes256Gcm>),
}

/// GCM's tag. CBC leaves it as zeros.
pub(super) type Tag = [u8; 16];

/// CBC takes all of it, and GCM the first 12 bytes.
pub(super) type Iv = [u8; 16];

impl AppKey {
    /// Reads `base64:...` or literal bytes.
    pub(super) fn parse(cipher: Cipher, text: &str, previous: bool) -> Result<Self, KeyError> {
        let fault = |problem| KeyError { previous, problem };
        let bytes = Zeroizing::new(match text.strip_prefix("base64:") {
            Some(encoded) => BASE64.decode(encoded.trim()).map_err(|_| fault(Problem::Base64))?,
            None => text.as_bytes().to_vec(),
        });
        Self::new(cipher, &bytes).ok_or(fault(Problem::Length { cipher, found: bytes.len() }))
    }

    fn new(cipher: Cipher, bytes: &[u8]) -> Option<Self> {
        fn keyed<T: KeyInit>(bytes: &[u8]) -> Option<Box<T>> {
            T::new_from_slice(bytes).ok().map(Box::new)
        }
        let schedule = match cipher {
            Cipher::Aes128Cbc => Schedule::Aes128Cbc(keyed(bytes)?),
            Cipher::Aes256Cbc => Schedule::Aes256Cbc(keyed(bytes)?),
            Cipher::Aes128Gcm => Schedule::Aes128Gcm(keyed(bytes)?),
            Cipher::Aes256Gcm => Schedule::Aes256Gcm(keyed(bytes)?),
        };
        Some(Self { schedule, sha256: *keyed(bytes)?, sha1: *keyed(bytes)? })
    }

    /// A key for `purpose` alone, which reveals nothing of this one.
    pub(super) fn subkey(&self, cipher: Cipher, purpose: &str) -> Option<Self> {
        let bytes = Zeroizing::new(self.mac(b"sessionary subkey\0", purpose.as_bytes()));
        Self::new(cipher, bytes.get(..cipher.key_len())?)
    }

    /// HMAC-SHA256 of two pieces joined.
    pub(super) fn mac(&self, first: &[u8], second: &[u8]) -> [u8; 32] {
        self.sha256.clone().chain_update(first).chain_update(second).finalize().into_bytes().into()
    }

    /// What ties a cookie's value to its name.
    pub(super) fn cookie_prefix(&self, name: &str) -> Vec<u8> {
        let mac = self.sha1.clone().chain_update(name).chain_update("v2").finalize();
        let mut prefix = Vec::new();
        crate::hex::write(&mut prefix, &mac.into_bytes());
        prefix.push(b'|');
        prefix
    }

    pub(super) fn encrypt(&self, iv: &Iv, data: &mut Vec<u8>) -> Tag {
        let tag = match &self.schedule {
            Schedule::Aes128Cbc(aes) => {
                pad_and_encrypt(cbc::Encryptor::inner_iv_init(&**aes, iv.into()), data)
            }
            Schedule::Aes256Cbc(aes) => {
                pad_and_encrypt(cbc::Encryptor::inner_iv_init(&**aes, iv.into()), data)
            }
            Schedule::Aes128Gcm(gcm) => gcm
                .encrypt_inout_detached(&nonce(iv), b"", data.as_mut_slice().into())
                .ok()
                .map(Tag::from),
            Schedule::Aes256Gcm(gcm) => gcm
                .encrypt_inout_detached(&nonce(iv), b"", data.as_mut_slice().into())
                .ok()
                .map(Tag::from),
        };
        // GCM refuses 64 GiB. That gives an envelope that does not open, never the plaintext.
        tag.unwrap_or_else(|| {
            data.clear();
            Tag::default()
        })
    }

    /// Under CBC, the MAC must have been checked. GCM leaves `data` alone if the tag is wrong.
    pub(super) fn decrypt(&self, iv: &Iv, data: &mut Vec<u8>, tag: &Tag) -> Option<()> {
        match &self.schedule {
            Schedule::Aes128Cbc(aes) => {
                decrypt_and_unpad(cbc::Decryptor::inner_iv_init(&**aes, iv.into()), data)
            }
            Schedule::Aes256Cbc(aes) => {
                decrypt_and_unpad(cbc::Decryptor::inner_iv_init(&**aes, iv.into()), data)
            }
            Schedule::Aes128Gcm(gcm) => gcm
                .decrypt_inout_detached(&nonce(iv), b"", data.as_mut_slice().into(), tag.into())
                .ok(),
            Schedule::Aes256Gcm(gcm) => gcm
                .decrypt_inout_detached(&nonce(iv), b"", data.as_mut_slice().into(), tag.into())
                .ok(),
        }
    }
}

fn nonce(iv: &Iv) -> aes_gcm::Nonce<aes::cipher::consts::U12> {
    std::array::from_fn::<_, 12, _>(|index| iv[index]).into()
}

fn pad_and_encrypt(cbc: impl BlockModeEncrypt, data: &mut Vec<u8>) -> Option<Tag> {
    let length = data.len();
    data.resize((length + 1).next_multiple_of(16), 0);
    cbc.encrypt_padded::<Pkcs7>(data, length).ok().map(|_| Tag::default())
}

fn decrypt_and_unpad(cbc: impl BlockModeDecrypt, data: &mut Vec<u8>) -> Option<()> {
    let length = cbc.decrypt_padded::<Pkcs7>(data).ok()?.len();
    data.truncate(length);
    Some(())
}
