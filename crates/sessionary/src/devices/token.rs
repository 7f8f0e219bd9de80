//! Remember-me, with one token for each device.

use serde::{Deserialize, Serialize};
use sessionary_wire::Payload;
use subtle::ConstantTimeEq;

use super::{
    index::{Listing, Remembered},
    noted::handle_of,
};
use crate::{
    SessionId, Timestamp,
    data::{Account, LoginStamp},
    id::digest,
};

/// What the remember-me cookie holds, sealed. The store has only the hash of `secret`.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct RememberToken {
    #[serde(flatten)]
    pub(crate) account: Account,
    pub(crate) handle: String,
    secret: String,
    pub(crate) until: Timestamp,
    /// Laravel's password mark at the time, so that a recall cannot outlive a change of password.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) password: Option<String>,
    /// Which of the user's logins on this device it was given for, unless that was the first.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) relogin: LoginStamp,
    #[serde(flatten)]
    pub(crate) terms: Terms,
    /// The tokens of the device's other guards, for a browser has one such cookie.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) beside: Vec<Self>,
}

/// What a login asked of its token, which holds for the one after a change of password too.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Terms {
    /// In seconds, unless it is `SESSIONARY_REMEMBER_LIFETIME`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) lasts: Option<u64>,
    /// The app's own text, which it gets back after a recall.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) tie: Option<String>,
}

impl RememberToken {
    /// The secret follows from the id that the login made, so a login that is sent twice gives the
    /// same one. It is of no use without the key that seals the cookie.
    pub(crate) fn new(
        id: SessionId,
        account: Account,
        handle: String,
        until: Timestamp,
        password: Option<String>,
    ) -> Self {
        let (secret, (relogin, terms, beside)) = (id.digest("remember"), Default::default());
        Self { account, handle, secret, until, password, relogin, terms, beside }
    }

    /// It with `others` beside it.
    pub(crate) fn with(self, others: impl IntoIterator<Item = Self>) -> Self {
        let alone = |token| Self { beside: Vec::new(), ..token };
        Self { beside: others.into_iter().map(alone).collect(), ..self }
    }

    /// Each token of its cookie, itself first. Whichever is chosen has the rest beside it.
    pub(crate) fn each(&self) -> impl Iterator<Item = Self> + use<> {
        let all: Vec<_> = [self].into_iter().chain(&self.beside).cloned().collect();
        (0..all.len()).map(move |at| all[at].clone().with([&all[..at], &all[at + 1..]].concat()))
    }

    /// When the last token of its cookie expires.
    pub(crate) fn cookie_until(&self) -> Timestamp {
        self.beside.iter().map(|other| other.until).fold(self.until, Ord::max)
    }

    /// Whether it is for the device that a session is on, and for one of its users.
    pub(crate) fn is_for(&self, id: SessionId, payload: &Payload) -> bool {
        self.handle == handle_of(id, payload) && self.account.is_signed_in(payload)
    }

    /// What the index keeps of it.
    pub(super) fn hashed(&self) -> Remembered {
        Remembered { hash: digest(&[&self.secret]), until: self.until }
    }

    /// Whether it is still good for `device`.
    pub(crate) fn opens(&self, device: &Listing, now: Timestamp) -> bool {
        let hash = self.hashed().hash;
        let matches = |known: &Remembered| known.hash.as_bytes().ct_eq(hash.as_bytes()).into();
        device.is_remembered(now) && device.remember.as_ref().is_some_and(matches)
    }
}
