//! Listing a user's devices.

use std::{
    collections::{HashMap, HashSet},
    fmt,
    net::IpAddr,
};

use serde::Serialize;
use sessionary_wire::{Payload, Value};

use super::{
    Users,
    index::{Index, Listing},
};
use crate::{
    Result, SessionId, Timestamp,
    session::{
        Account,
        notes::{self, Notes},
        user_under,
    },
    store::Client,
};

/// A browser in which a user is signed in or remembered.
///
/// `Display` gives its browser and system, as in `Firefox on Linux`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Device {
    /// Names the device for as long as it is signed in, whatever happens to its session's id. It is
    /// no credential, so it can go into a page.
    pub handle: String,
    /// The browser, if it could be told.
    pub browser: Option<String>,
    /// The operating system, if it could be told.
    pub system: Option<String>,
    /// The address that it was last seen at.
    pub address: Option<IpAddr>,
    /// When it signed in, or when Sessionary first met a login that a Laravel app made.
    pub first_seen: Timestamp,
    /// When it was last active, to the minute.
    pub last_seen: Timestamp,
    /// Whether it has a remember-me token.
    pub remembered: bool,
    /// Whether it made the current request.
    pub current: bool,
}

impl fmt::Display for Device {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.browser.as_deref().unwrap_or("Unknown browser"))?;
        self.system
            .iter()
            .try_for_each(|system| write!(f, " on {system}"))
    }
}

/// A session that is signed in, but may not be in the index.
pub(super) struct Stray {
    pub(super) handle: String,
    pub(super) id: SessionId,
    pub(super) client: Client,
    pub(super) seen: Timestamp,
}

/// The handle of a session's device. Until one is noted it follows from the id, so that all who
/// race to index a session agree on it.
pub(crate) fn handle_of(id: SessionId, payload: &Payload) -> String {
    let noted = Notes::of(payload)
        .get(notes::DEVICE)
        .and_then(Value::as_str);
    noted.map_or_else(|| id.digest("device")[..16].to_owned(), str::to_owned)
}

impl Users {
    /// The devices that are signed in or remembered, the most recently active first.
    pub(crate) async fn devices(
        &self,
        account: &Account,
        current: Option<&str>,
    ) -> Result<Vec<Device>> {
        let (mut index, _) = self.index(account).await?;
        for stray in self.strays(account).await? {
            index.note(&stray.handle, stray.id, &stray.client, stray.seen);
        }
        self.drop_the_dead(&mut index, |_| true).await?;

        let now = self.records.now();
        let describe = |device: Listing| Device {
            remembered: device.is_remembered(now),
            current: current == Some(&device.handle),
            handle: device.handle,
            browser: device.browser,
            system: device.system,
            address: device.address,
            first_seen: device.first_seen,
            last_seen: device.last_seen,
        };
        let mut devices: Vec<_> = index.devices.into_iter().map(describe).collect();
        devices.sort_by_key(|device| std::cmp::Reverse((device.current, device.last_seen)));
        Ok(devices)
    }

    /// The id that a device's session has now, if it still has one.
    pub(crate) async fn current_id(
        &self,
        account: &Account,
        handle: &str,
    ) -> Result<Option<SessionId>> {
        let (mut index, _) = self.index(account).await?;
        self.drop_the_dead(&mut index, |device| device.handle == handle)
            .await?;
        Ok(index
            .get(handle)
            .filter(|device| !device.ending)
            .and_then(|device| device.ids.last().copied()))
    }

    /// Looks at the sessions of the devices that `in_doubt` picks, and drops what has ended.
    pub(super) async fn drop_the_dead(
        &self,
        index: &mut Index,
        in_doubt: impl Fn(&Listing) -> bool,
    ) -> Result<()> {
        let doubted: Vec<_> = index
            .devices
            .iter()
            .filter(|device| in_doubt(device))
            .collect();
        let handles: HashSet<_> = doubted.iter().map(|device| device.handle.clone()).collect();
        let ids: Vec<_> = doubted
            .iter()
            .flat_map(|device| &device.ids)
            .copied()
            .collect();
        let mut last_active = HashMap::new();
        for (id, record) in self.records.live_among(&ids).await? {
            if is_signed_in(&record.payload, &index.account) {
                last_active.insert(id, self.records.last_active(record.entry.expires_at));
            }
        }

        let now = self.records.now();
        index.devices.retain_mut(|device| {
            if !handles.contains(&device.handle) {
                return true;
            }
            device.ids.retain(|id| last_active.contains_key(id));
            let activity = device.ids.iter().filter_map(|id| last_active.get(id));
            device.last_seen = activity.fold(device.last_seen, |latest, at| latest.max(*at));
            !device.ids.is_empty() || device.is_remembered(now)
        });
        Ok(())
    }

    /// The user's sessions as the store itself files them, which finds a Laravel app's logins.
    pub(super) async fn strays(&self, account: &Account) -> Result<Vec<Stray>> {
        if account.guard != self.config.guard {
            return Ok(Vec::new());
        }
        let mut clients: HashMap<_, _> = self
            .records
            .sessions_of(&account.user.to_string())
            .await?
            .into_iter()
            .collect();
        let ids: Vec<_> = clients.keys().copied().collect();
        let live = self.records.live_among(&ids).await?.into_iter();
        let strays = live
            .filter(|(_, record)| is_signed_in(&record.payload, account))
            .map(|(id, record)| Stray {
                handle: handle_of(id, &record.payload),
                id,
                client: clients.remove(&id).unwrap_or_default(),
                seen: self.records.last_active(record.entry.expires_at),
            });
        Ok(strays.collect())
    }
}

pub(super) fn is_signed_in(payload: &Payload, account: &Account) -> bool {
    user_under(payload, &account.guard).as_ref() == Some(&account.user)
}
