//! Laravel's encryption, and the cookies and marks that are built on the app's key.

mod cipher;
mod cookie;
mod encrypter;
mod envelope;
mod key;
mod password;
mod token;

use rand::distr::{Alphanumeric, SampleString};

pub use self::{
    cipher::{Cipher, InvalidCipher},
    cookie::{CookieCodec, CookieError, Opened},
    encrypter::{DecryptError, Encrypter},
    key::KeyError,
    password::{password_mark, password_mark_matches},
    token::TokenSealer,
};

/// Random ASCII letters and digits from a cryptographic generator, as ids and tokens need.
///
/// ```
/// assert_eq!(sessionary_wire::random_alphanumeric(40).len(), 40);
/// ```
pub fn random_alphanumeric(len: usize) -> String {
    Alphanumeric.sample_string(&mut rand::rng(), len)
}

/// For an IV or a nonce. Asked for an array, `rand` would draw a word for each byte.
fn random_block() -> [u8; 16] {
    rand::random::<u128>().to_ne_bytes()
}
