//! Between a payload and the bytes in the store.

use std::borrow::Cow;

use bytes::Bytes;
use sessionary_wire::{Encrypter, Limits, Payload, Serialization};

use crate::{
    Config, Error, Result,
    data::{Account, Contents, Source, notes, user_among},
};

/// How every envelope begins: `{"` in base64.
const ENVELOPE: &[u8] = b"eyJ";

pub(super) struct Codec {
    pub(super) serialization: Serialization,
    limits: Limits,
    /// Present if records are encrypted.
    encrypter: Option<Encrypter>,
    guard: String,
}

/// A payload that is ready to be stored.
pub(crate) struct Encoded {
    pub(crate) plain: Bytes,
    /// Who is signed in under the default guard, for a store that has a column for it.
    pub(super) user: Option<String>,
    /// Whether a logout depends on its being stored.
    pub(crate) is_vital: bool,
}

impl Codec {
    pub(super) fn new(config: &Config, encrypter: &Encrypter) -> Self {
        Self {
            serialization: config.serialization,
            limits: Limits::new(config.max_payload, config.max_depth),
            encrypter: config.encrypt.then(|| encrypter.clone()),
            guard: config.users.guard.clone(),
        }
    }

    pub(super) fn encode(&self, payload: &Payload, logins: &[Account]) -> Result<Encoded> {
        let user = user_among(logins, &self.guard);
        let mut plain = notes::with_types(payload, self.limits).encode(self.limits)?;
        // It may be kept, and has room for the whole record that it was made from.
        plain.shrink_to(plain.len() + 128);
        Ok(Encoded {
            plain: plain.into(),
            user: user.map(|user| user.text(&mut itoa::Buffer::new()).to_owned()),
            is_vital: false,
        })
    }

    pub(super) fn seal<'a>(&self, encoded: &'a Encoded) -> Cow<'a, [u8]> {
        match &self.encrypter {
            Some(encrypter) => encrypter.seal_record(&encoded.plain).into_bytes().into(),
            None => Cow::from(&*encoded.plain),
        }
    }

    /// Whether a payload's bytes are stored as they are.
    pub(super) fn is_plain(&self) -> bool {
        self.encrypter.is_none()
    }

    #[inline(never)]
    pub(super) fn decode(&self, stored: &Bytes) -> Result<Contents> {
        let decrypted = match (&self.encrypter, stored.starts_with(ENVELOPE)) {
            (Some(encrypter), true) => encrypter
                .open_record(stored)
                .map(|plain| Some(plain.into()))
                .map_err(|why| format!("{why}; check APP_KEY, APP_PREVIOUS_KEYS and APP_CIPHER")),
            (Some(_), false) if !stored.is_empty() => {
                Err("it is not encrypted, but SESSION_ENCRYPT is on".into())
            }
            (None, true) => Err("it is encrypted, but SESSION_ENCRYPT is off".into()),
            _ => Ok(None),
        };
        let source = Source::new(stored.clone(), decrypted.map_err(Error::Unreadable)?);
        // Laravel stores nothing at all when it cannot encode a session, so there is nothing to keep.
        let mut payload = match source.plain().is_empty() {
            true => Payload::new(self.serialization),
            false => Payload::decode(source.plain().clone(), self.limits)?,
        };
        notes::restore_types(&mut payload);
        Ok(Contents::new(payload, Some(source)))
    }
}

#[cfg(test)]
mod tests {
    use sessionary_wire::{Value, wrap};

    use super::*;

    #[test]
    fn a_record_that_has_shrunk_does_not_keep_its_old_size_in_memory() {
        let (serialization, limits) = (Serialization::Php, Limits::default());
        let codec = Codec { serialization, limits, encrypter: None, guard: "web".into() };
        let stored = [br#"a:1:{s:7:"preview";"#, &*wrap(&[b'x'; 100_000]), b"}"].concat();
        let mut payload = codec.decode(&stored.into()).unwrap().into_payload();
        payload.put("preview", Value::Null);
        assert!(Vec::from(codec.encode(&payload, &[]).unwrap().plain).capacity() < 1000);
    }
}
