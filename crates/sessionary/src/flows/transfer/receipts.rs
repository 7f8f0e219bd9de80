//! The marks in which a run notes what it has copied.
//!
//! A receipt counts until what it is for could have expired. So if that is missing from either
//! store while the receipt is there, somebody has ended it.

use serde::{Deserialize, Serialize};

use crate::{SessionId, Timestamp, data::LoginRef, id::digest};

pub(super) const PREFIX: &str = "copied-";
pub(super) const OF_SESSION: &str = "copied-session-";
pub(super) const OF_USER: &str = "copied-user-";

/// For a session that is signed in. An unmodified Laravel app logs out by deleting the record, which
/// leaves no other trace.
#[derive(Serialize, Deserialize)]
pub(super) struct SessionReceipt {
    pub(super) source: String,
    pub(super) login: LoginRef,
    /// The tag of its realm.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) realm: Option<String>,
}

/// For a user's devices.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct UserReceipt {
    pub(super) devices: Vec<DeviceReceipt>,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct DeviceReceipt {
    pub(super) source: String,
    pub(super) handle: String,
    /// The hash of the remember-me token that it had.
    pub(super) token: Option<String>,
    pub(super) until: Timestamp,
}

impl UserReceipt {
    pub(super) fn get(&self, handle: &str) -> Option<&DeviceReceipt> {
        self.devices.iter().find(|device| device.handle == handle)
    }
}

pub(super) fn of_session(id: SessionId) -> String {
    format!("{OF_SESSION}{}", id.as_str())
}

/// For any other mark. It holds nothing.
pub(super) fn of_mark(name: &str) -> String {
    format!("{PREFIX}mark-{}", digest(&[name]))
}
