//! Listing a user's devices.

use std::{collections::HashMap, fmt, net::IpAddr};

use serde::Serialize;
use sessionary_wire::{Payload, Value};

use super::{
    Users,
    index::{Index, Listing},
    stray::Stray,
};
use crate::{
    Result, SessionId, Timestamp,
    session::{
        Account,
        notes::{self, Notes},
        user_under,
    },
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
    /// The address that it was last seen at, which can be ten minutes behind.
    pub address: Option<IpAddr>,
    /// When it signed in, or when Sessionary first met a login that a Laravel app made.
    pub first_seen: Timestamp,
    /// When it was last active: to the minute, or to ten minutes once it is only remembered.
    pub last_seen: Timestamp,
    /// Whether it has a remember-me token.
    pub remembered: bool,
    /// Whether it made the current request.
    pub current: bool,
}

impl fmt::Display for Device {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.browser.as_deref().unwrap_or("Unknown browser"))?;
        self.system.iter().try_for_each(|system| write!(f, " on {system}"))
    }
}

/// The handle of a session's device.
pub(crate) fn handle_of(id: SessionId, payload: &Payload) -> String {
    let noted = Notes::of(payload).get(notes::DEVICE).and_then(Value::as_str);
    noted.map_or_else(|| first_handle(id), str::to_owned)
}

/// Until a handle is noted it follows from the id, so that all who race to index a session agree.
pub(super) fn first_handle(id: SessionId) -> String {
    id.digest("device")[..16].to_owned()
}

impl Users {
    /// The devices that are signed in or remembered, the most recently active first.
    pub(crate) async fn devices(
        &self,
        account: &Account,
        current: Option<&str>,
    ) -> Result<Vec<Device>> {
        let strays = self.strays(account).await?;
        let index = self.living(account, &strays, |_| true).await?;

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
        let is_it = |device: &Listing| device.handle == handle;
        let mut index = self.living(account, &[], is_it).await?;
        Ok(index
            .get(handle)
            .filter(|device| !device.is_ending())
            .and_then(|device| device.ids.last().copied()))
    }

    /// The index without what has ended, for a caller who will not write it back.
    async fn living(
        &self,
        account: &Account,
        strays: &[Stray],
        in_doubt: impl Fn(&Listing) -> bool,
    ) -> Result<Index> {
        let (mut stored, _) = self.index(account).await?;
        let mut retry = self.records.retry();
        loop {
            let mut index = stored.clone();
            index.adopt(strays, self.records.now());
            if !self.drop_the_dead(&mut index, &in_doubt).await? {
                return Ok(index);
            }
            // An id may have ended only because its device has had a new one since.
            let (newer, _) = self.index(account).await?;
            if newer.ids().eq(stored.ids()) {
                return Ok(index);
            }
            stored = newer;
            retry.again().await?;
        }
    }

    /// Looks at the sessions of the devices that `in_doubt` picks, and drops what has ended. True if
    /// any had. One that cannot be read stays, or it could no longer be revoked.
    pub(super) async fn drop_the_dead(
        &self,
        index: &mut Index,
        in_doubt: impl Fn(&Listing) -> bool,
    ) -> Result<bool> {
        let doubted = index.devices.iter().filter(|device| in_doubt(device));
        let ids: Vec<_> = doubted.flat_map(|device| &device.ids).copied().collect();
        let mut last_active = HashMap::new();
        for (id, record) in self.records.present_among(&ids).await? {
            let active = match record {
                Some(record) if !is_signed_in(&record.payload, &index.account) => continue,
                Some(record) => self.records.last_active(record.entry.expires_at),
                None => Timestamp::default(),
            };
            last_active.insert(id, active);
        }

        let now = self.records.now();
        index.devices.retain_mut(|device| {
            if !in_doubt(device) {
                return true;
            }
            device.ids.retain(|id| last_active.contains_key(id));
            let activity = device.ids.iter().filter_map(|id| last_active.get(id));
            device.last_seen = activity.fold(device.last_seen, |latest, at| latest.max(*at));
            !device.ids.is_empty() || device.is_remembered(now)
        });
        Ok(last_active.len() < ids.len())
    }
}

pub(super) fn is_signed_in(payload: &Payload, account: &Account) -> bool {
    user_under(payload, &account.guard).as_ref() == Some(&account.user)
}
