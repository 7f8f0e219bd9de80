//! Naming one login on one device, where its session may be long gone.

use serde::{Deserialize, Serialize};

/// When a session last gained a login or a new password, in microseconds. It puts logins in order,
/// and tells each from the next on the same device. A Laravel app's own logins have none.
pub(crate) type LoginStamp = Option<i64>;

/// Leads to a device in its users' indexes, for as long as it has had no later login.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct LoginRef {
    /// The digests of the accounts, for a user's id may be too long for a cookie.
    pub(crate) users: Vec<String>,
    pub(crate) handle: String,
    pub(crate) stamp: LoginStamp,
}
