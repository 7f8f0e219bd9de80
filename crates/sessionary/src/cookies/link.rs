//! The link cookie: the id that a site last agreed on with the hub.

use std::ops::Not;

use serde::{Deserialize, Serialize};
use sessionary_wire::Payload;

use crate::{
    SessionId, Timestamp,
    config::Origin,
    data::{LoginRef, LoginStamp},
    devices::login_ref,
};

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Link {
    pub(crate) site: Origin,
    pub(crate) id: SessionId,
    pub(crate) at: Timestamp,
    /// Who was signed in. It lets an old tab sign them out after the id has expired.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) login: Option<LoginRef>,
    /// Whether the id came by a hand-off link, and the hub has yet to see it.
    #[serde(default, skip_serializing_if = "Not::not")]
    pub(crate) handed_over: bool,
    /// On a customer's site: the shared id that its own is a copy of.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) copy_of: Option<SessionId>,
    /// On the hub: whether anybody was ever signed in.
    #[serde(default, skip_serializing_if = "Not::not")]
    pub(crate) held_login: bool,
    /// On the hub: the latest login that it has seen, whether or not that still holds.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) last_login: LoginStamp,
    /// On the hub: since when it has been asking another site for the id that followed this one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) asking_since: Option<Timestamp>,
}

impl Link {
    pub(crate) fn new(site: &Origin, id: SessionId, payload: &Payload, at: Timestamp) -> Self {
        let (site, login) = (site.clone(), login_ref(id, payload));
        let (handed_over, copy_of, held_login, last_login, asking_since) = Default::default();
        Self { site, id, at, login, handed_over, copy_of, held_login, last_login, asking_since }
    }
}
