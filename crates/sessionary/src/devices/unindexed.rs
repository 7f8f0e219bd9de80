//! Sessions that are signed in but may not be in the index, because a Laravel app made the login.

use std::collections::HashMap;

use super::{
    index::Index,
    noted::{first_handle, handle_of, is_indexed},
};
use crate::{
    Result, SessionId, Timestamp,
    data::{Account, notes::Notes},
    records::{Record, Records},
    store::Client,
};

/// A user's session that was found by other means than their index.
pub(crate) struct Sighting {
    pub(crate) handle: String,
    /// Whether Sessionary has indexed it, or is just about to.
    pub(crate) is_indexed: bool,
    id: SessionId,
    /// `None` if it is only a customer's site's word.
    client: Option<Client>,
    /// `None` if its record cannot be read.
    seen: Option<Timestamp>,
}

impl Sighting {
    pub(crate) fn new(
        records: &Records,
        id: SessionId,
        record: Option<&Record>,
        client: Client,
    ) -> Self {
        let payload = record.map(|record| &record.payload);
        Self {
            handle: payload.map_or_else(|| first_handle(id), |payload| handle_of(id, payload)),
            is_indexed: payload.is_some_and(|it| is_indexed(id, it.summary()) == Some(true)),
            id,
            client: Some(client)
                .filter(|_| payload.is_none_or(|it| Notes::of(it).site().is_none())),
            seen: record.map(|record| records.limits.last_active(record.entry.expires_at)),
        }
    }

    /// The user's sessions as the store itself files them.
    pub(super) async fn filed_under(records: &Records, account: &Account) -> Result<Vec<Self>> {
        let filed = records.sessions_of(&account.user.to_string()).await?;
        let mut clients: HashMap<_, _> = filed.into_iter().collect();
        let ids: Vec<_> = clients.keys().copied().collect();
        let mut sightings = Vec::new();
        for (id, record) in records.present_among(&ids).await? {
            if record.as_ref().is_none_or(|record| account.is_signed_in(&record.payload)) {
                let client = clients.remove(&id).unwrap_or_default();
                sightings.push(Self::new(records, id, record.as_ref(), client));
            }
        }
        Ok(sightings)
    }
}

impl Index {
    pub(crate) fn adopt(&mut self, sightings: &[Sighting], now: Timestamp) {
        let listed = self.devices.len();
        for sighting in sightings {
            // Of one that cannot be read, the index knows best which device it is on.
            if sighting.seen.is_some() || self.ids().all(|id| *id != sighting.id) {
                let seen = sighting.seen.unwrap_or(now);
                self.entry(&sighting.handle, seen).note(
                    sighting.id,
                    sighting.client.as_ref(),
                    seen,
                );
            }
        }
        if self.devices.len() > listed {
            self.devices.sort_by_key(|device| device.first_seen);
        }
    }
}
