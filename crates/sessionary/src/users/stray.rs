//! Sessions that are signed in but may not be in the index, because a Laravel app made the login.

use std::collections::HashMap;

use sessionary_wire::Value;

use super::{
    Users,
    device::{first_handle, handle_of, is_signed_in},
    fingerprint,
    index::Index,
};
use crate::{
    Result, SessionId, Timestamp,
    lifecycle::Record,
    session::{
        Account, logins,
        notes::{self, Notes},
    },
    store::Client,
};

pub(super) struct Stray {
    pub(super) handle: String,
    /// Whether Sessionary has indexed it, or is just about to.
    pub(super) is_known: bool,
    id: SessionId,
    client: Client,
    /// `None` if its record cannot be read.
    seen: Option<Timestamp>,
}

impl Users {
    /// The user's sessions as the store itself files them.
    pub(super) async fn strays(&self, account: &Account) -> Result<Vec<Stray>> {
        if account.guard != self.config.guard {
            return Ok(Vec::new());
        }
        let filed = self.records.sessions_of(&account.user.to_string()).await?;
        let mut clients: HashMap<_, _> = filed.into_iter().collect();
        let ids: Vec<_> = clients.keys().copied().collect();
        let mut strays = Vec::new();
        for (id, record) in self.records.present_among(&ids).await? {
            if (record.as_ref()).is_none_or(|record| is_signed_in(&record.payload, account)) {
                let client = clients.remove(&id).unwrap_or_default();
                strays.push(self.stray(id, record.as_ref(), client));
            }
        }
        Ok(strays)
    }

    pub(super) fn stray(&self, id: SessionId, record: Option<&Record>, client: Client) -> Stray {
        let is_known = |Record { payload, .. }: &Record| {
            let noted = Notes::of(payload).get(notes::INDEXED);
            noted.and_then(Value::as_int) == Some(fingerprint(id, &logins(payload)))
        };
        Stray {
            handle: record.map_or_else(|| first_handle(id), |it| handle_of(id, &it.payload)),
            is_known: record.is_some_and(is_known),
            id,
            client,
            seen: record.map(|record| self.records.last_active(record.entry.expires_at)),
        }
    }
}

impl Index {
    pub(super) fn adopt(&mut self, strays: &[Stray], now: Timestamp) {
        let listed = self.devices.len();
        for stray in strays {
            // Of one that cannot be read, the index knows best which device it is on.
            if stray.seen.is_some() || self.ids().all(|id| *id != stray.id) {
                let seen = stray.seen.unwrap_or(now);
                let device = self.entry(&stray.handle, seen);
                device.note(stray.id, &stray.client, seen);
            }
        }
        if self.devices.len() > listed {
            self.devices.sort_by_key(|device| device.first_seen);
        }
    }
}
