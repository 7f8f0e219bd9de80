//! A user's devices as they are stored.

use std::{net::IpAddr, time::Duration};

use serde::{Deserialize, Serialize};

use super::{Users, agent};
use crate::{
    Result, SessionId, Timestamp, id::digest, lifecycle::Slot, session::Account, store::Client,
};

pub(super) const PREFIX: &str = "user-";

/// The index hears of activity at most once a minute, so a session can outlast its entry's word.
const SLACK: Duration = Duration::from_secs(120);

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Index {
    #[serde(flatten)]
    pub(super) account: Account,
    /// In the order in which they signed in.
    pub(super) devices: Vec<Listing>,
}

/// One device.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Listing {
    pub(super) handle: String,
    /// One id; two while it changes; none if the device is only remembered.
    pub(super) ids: Vec<SessionId>,
    pub(super) first_seen: Timestamp,
    pub(super) last_seen: Timestamp,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) address: Option<IpAddr>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) browser: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) system: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) remember: Option<Remembered>,
    /// Its revocation has begun. Whoever sees this may finish it.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(super) ending: bool,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Remembered {
    pub(super) hash: String,
    pub(super) until: Timestamp,
}

impl Index {
    pub(super) fn get(&mut self, handle: &str) -> Option<&mut Listing> {
        self.devices
            .iter_mut()
            .find(|device| device.handle == handle)
    }

    /// Notes that the device `handle` has the session `id`, unless it is ending.
    pub(super) fn note(
        &mut self,
        handle: &str,
        id: SessionId,
        client: &Client,
        seen: Timestamp,
    ) -> bool {
        if self.get(handle).is_none() {
            self.devices.push(Listing::new(handle, seen));
        }
        self.get(handle)
            .filter(|device| !device.ending)
            .map(|device| device.note(id, client, seen))
            .is_some()
    }
}

impl Listing {
    fn new(handle: &str, seen: Timestamp) -> Self {
        let (address, browser, system, remember) = Default::default();
        Self {
            handle: handle.to_owned(),
            ids: Vec::new(),
            first_seen: seen,
            last_seen: seen,
            address,
            browser,
            system,
            remember,
            ending: false,
        }
    }

    pub(super) fn note(&mut self, id: SessionId, client: &Client, seen: Timestamp) {
        if !self.ids.contains(&id) {
            self.ids.push(id);
        }
        self.last_seen = self.last_seen.max(seen);
        self.address = client.address.or(self.address);
        if !client.user_agent.is_empty() {
            (self.browser, self.system) = (
                agent::browser(&client.user_agent),
                agent::system(&client.user_agent),
            );
        }
    }

    pub(super) fn is_remembered(&self, now: Timestamp) -> bool {
        self.remember
            .as_ref()
            .is_some_and(|remember| now < remember.until)
    }

    /// Until when the device counts as there without a look at its session.
    pub(super) fn good_until(&self, lifetime: Duration) -> Timestamp {
        let remembered = self.remember.as_ref().map(|remember| remember.until);
        (self.last_seen + lifetime + SLACK).max(remembered.unwrap_or_default())
    }

    pub(super) fn begin_ending(&mut self) {
        (self.ending, self.remember) = (true, None);
    }
}

/// A user's id may be any text, so the name holds its digest.
pub(super) fn name_for(prefix: &str, account: &Account) -> String {
    format!(
        "{prefix}{}",
        digest(&[&account.guard, &account.user.to_string()])
    )
}

impl Users {
    pub(super) async fn index(&self, account: &Account) -> Result<(Index, Slot)> {
        let (index, slot) = self.records.read_mark(&name_for(PREFIX, account)).await?;
        Ok((
            index.unwrap_or_else(|| Index {
                account: account.clone(),
                devices: Vec::new(),
            }),
            slot,
        ))
    }

    /// False if the index has changed since `slot` was read.
    pub(super) async fn save(&self, index: &Index, slot: &Slot) -> Result<bool> {
        let (now, lifetime) = (self.records.now(), self.records.lifetime());
        let expiries = index
            .devices
            .iter()
            .map(|device| device.good_until(lifetime).max(now + lifetime));
        self.records
            .swap_mark(slot, expiries.max().map(|expires_at| (index, expires_at)))
            .await
    }

    /// Changes the index atomically. `change` may run more than once.
    pub(super) async fn edit<T>(
        &self,
        account: &Account,
        mut change: impl FnMut(&mut Index) -> T,
    ) -> Result<T> {
        let mut retry = self.records.retry();
        loop {
            let (mut index, slot) = self.index(account).await?;
            let outcome = change(&mut index);
            if self.save(&index, &slot).await? {
                return Ok(outcome);
            }
            retry.again().await?;
        }
    }
}
