//! The JSON that the first release can read, copied from its source. Never edit these types.
//!
//! As in that release, a field that is not named here is accepted, and lost on a rewrite. Only
//! a payload keeps its unknown notes.

use std::{collections::BTreeMap, net::IpAddr};

use serde::{Deserialize, Serialize};

type Timestamp = u64;

/// Declares types that are read and written as the release did.
macro_rules! shapes {
    ($($item:item)*) => { $(#[derive(Serialize, Deserialize)] $item)* };
}

shapes! {
    pub(super) struct Mark<T> { v: FormatOne, #[serde(flatten)] mark: T }
    pub(super) struct Flag {}

    pub(super) struct Retirement {
        at: Timestamp,
        cause: Cause,
        site: Option<Origin>,
        attempt: Option<u64>,
    }
    #[serde(rename_all = "lowercase")]
    enum Cause { Replaced, Superseded, Recalled, Ended }

    pub(super) struct Index { #[serde(flatten)] account: Account, devices: Vec<Listing> }
    struct Account { guard: String, user: UserId }
    #[serde(untagged)]
    enum UserId { Number(i64), Text(String) }
    struct Listing {
        handle: String,
        ids: Vec<SessionId>,
        first_seen: Timestamp,
        last_seen: Timestamp,
        #[serde(skip_serializing_if = "Option::is_none")]
        address: Option<IpAddr>,
        #[serde(skip_serializing_if = "Option::is_none")]
        browser: Option<String>,
        #[serde(skip_serializing_if = "Option::is_none")]
        system: Option<String>,
        #[serde(skip_serializing_if = "Option::is_none")]
        remember: Option<Remembered>,
        #[serde(skip_serializing_if = "Option::is_none")]
        ending: Option<Ending>,
    }
    struct Remembered { hash: String, until: Timestamp }
    #[serde(rename_all = "lowercase")]
    enum Ending { Revoked, Quiet }

    pub(super) struct Notes {
        device: Option<String>,
        indexed: Option<i64>,
        seen: Option<Timestamp>,
        started: Option<Timestamp>,
        idle: Option<u64>,
        absolute: Option<u64>,
        beacons: Option<String>,
        flash: Option<BTreeMap<String, i64>>,
    }

    pub(super) struct RememberToken {
        #[serde(flatten)]
        account: Account,
        handle: String,
        secret: String,
        until: Timestamp,
        password: Option<String>,
    }
    pub(super) struct Link {
        site: Origin,
        id: SessionId,
        at: Timestamp,
        #[serde(default, skip_serializing_if = "std::ops::Not::not")]
        handed_over: bool,
        #[serde(default, skip_serializing_if = "std::ops::Not::not")]
        held_login: bool,
        #[serde(skip_serializing_if = "Option::is_none")]
        asking_since: Option<Timestamp>,
    }
    pub(super) struct Mint { id: SessionId, millis: u64 }

    pub(super) struct Flow {
        site: Origin,
        address: String,
        nonce: Option<Nonce>,
        until: Timestamp,
        offer: Option<String>,
        judged: Option<String>,
        asked: Vec<Origin>,
        to_ask: Vec<Origin>,
        minted: u8,
        repeated: bool,
        beacon: bool,
    }
    struct Nonce { attempt: String, hash: String }
    pub(super) struct Ask { flow: Flow, site: Origin, nonce: Nonce }
    pub(super) struct Ticket {
        id: Option<SessionId>,
        serial: String,
        audience: Origin,
        until: Timestamp,
        nonce: Nonce,
        flow: Flow,
        offer: Option<Offer>,
    }
    struct Offer { site: Origin, history: History, remember: Option<String> }
    enum History { Unlinked, Agreed, Changed, HandedOver }

    pub(super) struct HandOff {
        id: SessionId,
        serial: String,
        audience: Origin,
        until: Timestamp,
        address: Option<IpAddr>,
    }
    pub(super) struct PendingHandOff {
        id: SessionId,
        serial: String,
        site: Origin,
        until: Timestamp,
        address: String,
    }

    pub(super) struct Note { session: Suspended, renew: bool, until: Timestamp }
    struct Suspended {
        id: SessionId,
        stored: bool,
        detached: Option<Detached>,
        flash: Vec<Arrival>,
        token: Option<String>,
        logins: Vec<Account>,
        handle: String,
    }
    enum Detached { Stateless, CrossSite, Ended }
    struct Arrival { key: String, stamp: Option<i64>, read: bool, own: bool }
}

/// Declares a type that holds only the values for which its test is true.
macro_rules! checked {
    ($name:ident($inner:ty) if $test:expr) => {
        #[derive(Serialize)]
        pub(super) struct $name($inner);

        impl<'de> Deserialize<'de> for $name {
            fn deserialize<D: serde::Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
                let value = Some(<$inner>::deserialize(from)?).filter($test);
                value
                    .map(Self)
                    .ok_or_else(|| serde::de::Error::custom(concat!("no ", stringify!($name))))
            }
        }
    };
}

checked!(FormatOne(u32) if |v| *v == 1);
checked!(SessionId(String) if |id| id.len() == 40 && id.bytes().all(|b| b.is_ascii_alphanumeric()));
checked!(Origin(String) if |origin| origin.starts_with("http") && origin.matches('/').count() == 2);
