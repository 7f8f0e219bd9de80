//! What a browser carries for us and can neither read nor change.

use std::marker::PhantomData;

use serde::{Serialize, de::DeserializeOwned};
use sessionary_wire::{Encrypter, TokenSealer};

/// Seals one kind of message under a key of its own, so that none can pass for another.
pub(crate) struct Sealer<T>(TokenSealer, PhantomData<fn(T)>);

impl<T: Serialize + DeserializeOwned> Sealer<T> {
    pub(crate) fn new(encrypter: &Encrypter, purpose: &str) -> Self {
        Self(encrypter.derive(purpose), PhantomData)
    }

    pub(crate) fn seal(&self, message: &T) -> String {
        self.0.seal_token(&serde_json::to_vec(message).unwrap_or_default())
    }

    /// Whether `sealed` opens without any of `APP_PREVIOUS_KEYS`.
    pub(super) fn is_current(&self, sealed: &[u8]) -> bool {
        str::from_utf8(sealed).is_ok_and(|sealed| self.0.current_only().open_token(sealed).is_ok())
    }

    pub(crate) fn open(&self, sealed: impl AsRef<[u8]>) -> Option<T> {
        serde_json::from_slice(&self.0.open_token(str::from_utf8(sealed.as_ref()).ok()?).ok()?).ok()
    }
}
