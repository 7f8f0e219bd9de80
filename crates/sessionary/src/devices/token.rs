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
        Self { account, handle, secret: id.digest("remember"), until, password, relogin: None }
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
