//! The link cookie: the id that a site last agreed on with the hub.

use std::ops::Not;

use serde::{Deserialize, Serialize};

use crate::{SessionId, Timestamp, config::Origin};

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Link {
    pub(crate) site: Origin,
    pub(crate) id: SessionId,
    pub(crate) at: Timestamp,
    /// Whether the id came by a hand-off link, and the hub has yet to see it.
    #[serde(default, skip_serializing_if = "Not::not")]
    pub(crate) handed_over: bool,
    /// On the hub: whether anybody was ever signed in.
    #[serde(default, skip_serializing_if = "Not::not")]
    pub(crate) held_login: bool,
    /// On the hub: since when it has been asking another site for the id that followed this one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) asking_since: Option<Timestamp>,
}

impl Link {
    pub(crate) fn new(site: &Origin, id: SessionId, at: Timestamp) -> Self {
        let (handed_over, held_login, asking_since) = Default::default();
        Self { site: site.clone(), id, at, handed_over, held_login, asking_since }
    }
}
