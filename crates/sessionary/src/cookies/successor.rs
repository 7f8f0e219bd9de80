//! The successor cookie: a second copy of a new id, which no late answer can overwrite.
//!
//! An answer that refreshes the session cookie may reach the browser after a login's, and put the
//! old id back. This cookie's name depends on its id, so an answer can only replace or clear those
//! that its own request brought.

use serde::{Deserialize, Serialize};
use sessionary_wire::Payload;

use crate::{
    SessionId,
    data::LoginRef,
    devices::{RememberToken, login_ref},
};

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Successor {
    pub(crate) id: SessionId,
    /// When the id changed, in microseconds.
    pub(crate) at: i64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) login: Option<LoginRef>,
    /// The store failed while this id was being retired. The successor counts only if it was.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) in_doubt: Option<SessionId>,
    /// The remember-me token that came with the id, which a late handshake can overwrite too.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) token: Option<Box<RememberToken>>,
}

impl Successor {
    pub(crate) fn new(id: SessionId, payload: &Payload, at: i64) -> Self {
        Self { id, at, login: login_ref(id, payload), in_doubt: None, token: None }
    }
}

/// The end of a successor cookie's name: eight hex digits, which depend on its id.
#[derive(Clone, Copy)]
pub(super) struct Tag([u8; 8]);

impl Tag {
    pub(super) fn of(id: SessionId) -> Self {
        Self(id.digest("successor").as_bytes().first_chunk().copied().unwrap_or_default())
    }

    pub(super) fn as_bytes(&self) -> &[u8] {
        &self.0
    }

    pub(super) fn as_str(&self) -> &str {
        str::from_utf8(&self.0).unwrap_or_default()
    }
}
