//! A user's devices as they are stored.

use std::{net::IpAddr, time::Duration};

use serde::{Deserialize, Serialize};

use super::agent;
use crate::{
    SessionId, Timestamp,
    data::{Account, LoginStamp},
    store::Client,
};

pub(crate) const INDEX_PREFIX: &str = "user-";

/// How often the index hears of a session's activity. A listing gets the exact time from its record.
pub(crate) const INDEX_INTERVAL: Duration = Duration::from_secs(10 * 60);

/// By how much a session can outlast its entry's word, with room for clocks that differ.
const SLACK: Duration = Duration::from_secs(INDEX_INTERVAL.as_secs() + 120);

/// Until when an index that is written now lasts.
pub(super) fn listed_until(now: Timestamp, lifetime: Duration) -> Timestamp {
    now + lifetime + SLACK + spare_time(lifetime) * 2
}

/// By how much an index should outlast a session, so that the session's next request can be answered
/// before the index hears of it.
pub(crate) fn spare_time(lifetime: Duration) -> Duration {
    lifetime.min(Duration::from_secs(86_400))
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Index {
    #[serde(flatten)]
    pub(crate) account: Account,
    /// In the order in which they signed in.
    pub(crate) devices: Vec<Listing>,
    /// When the last of their sessions expires, by the lifetime of the app that indexed it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) sessions_until: Option<Timestamp>,
}

/// One device.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Listing {
    pub(crate) handle: String,
    /// One id; two while it changes; none if the device is only remembered. Each customer's site
    /// that has a copy of the login adds one.
    pub(crate) ids: Vec<SessionId>,
    pub(crate) first_seen: Timestamp,
    pub(crate) last_seen: Timestamp,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) address: Option<IpAddr>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) browser: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) system: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) remember: Option<Remembered>,
    /// That of its latest login.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) login: LoginStamp,
    /// Its end has begun. Whoever sees this may finish it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) ending: Option<Ending>,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Ending {
    /// Whoever finishes it tells the app.
    Revoked,
    /// It had expired already, or it logged out, which its own request announces.
    Quiet,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Remembered {
    pub(crate) hash: String,
    pub(crate) until: Timestamp,
}

impl Index {
    pub(crate) fn new(account: Account) -> Self {
        Self { account, devices: Vec::new(), sessions_until: None }
    }

    pub(crate) fn get(&mut self, handle: &str) -> Option<&mut Listing> {
        self.devices.iter_mut().find(|device| device.handle == handle)
    }

    /// The device `handle`, which is added if it is not there.
    pub(crate) fn entry(&mut self, handle: &str, first_seen: Timestamp) -> &mut Listing {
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

    pub(crate) fn ids(&self) -> impl Iterator<Item = &SessionId> {
        self.devices.iter().flat_map(|device| &device.ids)
    }
}

impl Listing {
    pub(crate) fn note(&mut self, id: SessionId, client: Option<&Client>, seen: Timestamp) {
        if !self.ids.contains(&id) {
            self.ids.push(id);
        }
        self.last_seen = self.last_seen.max(seen);
        let Some(client) = client else { return };
        self.address = client.address.or(self.address);
        if !client.user_agent.is_empty() {
            (self.browser, self.system) =
                (agent::browser(&client.user_agent), agent::system(&client.user_agent));
        }
    }

    pub(crate) fn is_remembered(&self, now: Timestamp) -> bool {
        self.remember.as_ref().is_some_and(|remember| now < remember.until)
    }

    /// Until when the device counts as there without a look at its session.
    pub(crate) fn good_until(&self, lifetime: Duration) -> Timestamp {
        let remembered = self.remember.as_ref().map(|remember| remember.until);
        (self.last_seen + lifetime + SLACK).max(remembered.unwrap_or_default())
    }

    /// False if it may have been listed anew, without some of its ids.
    pub(crate) fn is_listed_since_login(&self) -> bool {
        const SLOWEST_LOGIN: Duration = Duration::from_secs(10);
        let seconds = self.login.and_then(|micros| u64::try_from(micros / 1_000_000).ok());
        seconds.is_some_and(|at| self.first_seen <= Timestamp::from_unix(at) + SLOWEST_LOGIN)
    }

    pub(crate) fn is_ending(&self) -> bool {
        self.ending.is_some()
    }

    pub(crate) fn begin_ending(&mut self, how: Ending) {
        (self.ending, self.remember) = (self.ending.or(Some(how)), None);
    }
}
