//! The mark by which Laravel notices that a user's password has changed.

use constant_time_eq::constant_time_eq;
use hmac::{Hmac, KeyInit, Mac};
use sha2::Sha256;

use crate::{Version, hex};

/// What `version` keeps under `password_hash_<guard>` and in the remember cookie: the password's
/// stored `hash`, or from 12.45 an HMAC of it.
///
/// `app_key_text` is `APP_KEY` as it is configured: Laravel does not decode it for this.
pub fn password_mark(version: Version, app_key_text: &str, hash: &str) -> String {
    if version.at_least(12, 45) { keyed(app_key_text, hash) } else { hash.to_owned() }
}

/// Whether `mark` is either form of [`password_mark`] for `hash`. It compares in constant time.
///
/// ```
/// # use sessionary_wire::{Version, password_mark, password_mark_matches};
/// let mark = password_mark(Version::NEWEST, "key", "$2y$12$old");
/// assert!(password_mark_matches("key", "$2y$12$old", &mark));
/// assert!(!password_mark_matches("key", "$2y$12$new", &mark));
/// ```
pub fn password_mark_matches(app_key_text: &str, hash: &str, mark: &str) -> bool {
    let is = |form: &str| constant_time_eq(form.as_bytes(), mark.as_bytes());
    is(&keyed(app_key_text, hash)) | is(hash)
}

fn keyed(key: &str, hash: &str) -> String {
    let mac =
        Hmac::<Sha256>::new_from_slice(key.as_bytes()).expect("HMAC takes keys of any length");
    let digits = hex::of_hash(mac.chain_update(hash).finalize().into_bytes().into());
    digits.into_iter().map(char::from).collect()
}
