//! A user's devices as they are stored.

use std::{net::IpAddr, time::Duration};

use serde::{Deserialize, Serialize};

use super::{Users, agent};
use crate::{
    Result, SessionId, Timestamp, id::digest, lifecycle::Slot, session::Account, store::Client,
};

pub(super) const PREFIX: &str = "user-";

/// How often the index hears of a session's activity. A listing gets the exact time from its record.
pub(crate) const REFRESH: Duration = Duration::from_secs(10 * 60);

/// By how much a session can outlast its entry's word, with room for clocks that differ.
const SLACK: Duration = Duration::from_secs(REFRESH.as_secs() + 120);

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Index {
    #[serde(flatten)]
    pub(super) account: Account,
    /// In the order in which they signed in.
    pub(super) devices: Vec<Listing>,
}

/// One device.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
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
    /// Its end has begun. Whoever sees this may finish it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) ending: Option<Ending>,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Ending {
    /// Whoever finishes it tells the app.
    Revoked,
    /// It had expired already, or it logged out, which its own request announces.
    Quiet,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Remembered {
    pub(super) hash: String,
    pub(super) until: Timestamp,
}

impl Index {
    pub(super) fn get(&mut self, handle: &str) -> Option<&mut Listing> {
        self.devices.iter_mut().find(|device| device.handle == handle)
    }

    /// The device `handle`, which is added if it is not there.
    pub(super) fn entry(&mut self, handle: &str, first_seen: Timestamp) -> &mut Listing {
        let known = self.devices.iter().position(|device| device.handle == handle);
        let at = known.unwrap_or_else(|| {
            self.devices.push(Listing {
                handle: handle.to_owned(),
                first_seen,
                ..Listing::default()
            });
            self.devices.len() - 1
        });
        &mut self.devices[at]
    }

    pub(super) fn ids(&self) -> impl Iterator<Item = &SessionId> {
        self.devices.iter().flat_map(|device| &device.ids)
    }
}

impl Listing {
    pub(super) fn note(&mut self, id: SessionId, client: &Client, seen: Timestamp) {
        if !self.ids.contains(&id) {
            self.ids.push(id);
        }
        self.last_seen = self.last_seen.max(seen);
        self.address = client.address.or(self.address);
        if !client.user_agent.is_empty() {
            (self.browser, self.system) =
                (agent::browser(&client.user_agent), agent::system(&client.user_agent));
        }
    }

    pub(super) fn is_remembered(&self, now: Timestamp) -> bool {
        self.remember.as_ref().is_some_and(|remember| now < remember.until)
    }

    /// Until when the device counts as there without a look at its session.
    pub(super) fn good_until(&self, lifetime: Duration) -> Timestamp {
        let remembered = self.remember.as_ref().map(|remember| remember.until);
        (self.last_seen + lifetime + SLACK).max(remembered.unwrap_or_default())
    }

    pub(super) fn is_ending(&self) -> bool {
        self.ending.is_some()
    }

    pub(super) fn begin_ending(&mut self, how: Ending) {
        (self.ending, self.remember) = (self.ending.or(Some(how)), None);
    }
}

/// A user's id may be any text, so the name holds its digest.
pub(super) fn name_for(prefix: &str, account: &Account) -> String {
    format!("{prefix}{}", digest(&[&account.guard, &account.user.to_string()]))
}

impl Users {
    pub(super) async fn index(&self, account: &Account) -> Result<(Index, Slot)> {
        let (index, slot) = self.records.read_mark(&name_for(PREFIX, account)).await?;
        Ok((index.unwrap_or_else(|| Index { account: account.clone(), devices: Vec::new() }), slot))
    }

    /// False if the index has changed since `slot` was read.
    pub(super) async fn save(&self, index: &Index, slot: &Slot) -> Result<bool> {
        let (now, lifetime) = (self.records.now(), self.records.lifetime());
        let expiries =
            index.devices.iter().map(|device| device.good_until(lifetime).max(now + lifetime));
        self.records.swap_mark(slot, expiries.max().map(|expires_at| (index, expires_at))).await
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
            let before = index.clone();
            let outcome = change(&mut index);
            if index == before || self.save(&index, &slot).await? {
                return Ok(outcome);
            }
            retry.again().await?;
        }
    }
}
