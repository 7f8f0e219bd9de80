//! Settings for one session on several domains.

use std::time::Duration;

use super::{
    ConfigError, Env, Origin,
    values::{choice, minutes},
};

/// One session on several domains. Every site needs the same list, key and store.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct DomainsConfig {
    /// `SESSIONARY_SITES`: the origins that share a session. The first is the hub. With none, the
    /// feature is off.
    pub sites: Vec<Origin>,
    /// `SESSIONARY_SYNC=on-demand`: whether only routes that ask for it are synced, rather than
    /// every page.
    pub on_demand: bool,
    /// `SESSIONARY_SERVES_HUB`: whether this process serves the hub, and so tells the sites that it
    /// is up. With `None`, it does if `APP_URL` is the hub, or once it gets a request for the hub.
    pub serves_hub: Option<bool>,
    /// `SESSIONARY_RECHECK`: how long a site goes without asking the hub. With `None`, one lifetime.
    pub recheck: Option<Duration>,
    /// `SESSIONARY_HAND_OFF`: whether hand-off links are made and accepted.
    pub hand_off: bool,
    /// `SESSIONARY_HAND_OFF_SAME_ADDRESS`: whether such a link works only from the address that
    /// asked for it.
    pub hand_off_same_address: bool,
    /// `SESSIONARY_CARRY`: the dotted keys that are carried from a guest's session into the one
    /// that takes its place when two sessions of a browser meet.
    pub carry: Vec<String>,
    /// `SESSIONARY_CUSTOMER_KEYS`: the dotted keys that customers' sites get a copy of.
    pub customer_keys: Vec<String>,
    /// Whether this process only relays for apps, as the gateway does. That it runs then does not
    /// show that the hub is up, which has to answer too.
    pub relayed: bool,
}

impl DomainsConfig {
    pub(super) fn read(env: &Env) -> Result<Self, ConfigError> {
        Ok(Self {
            sites: env.list("SESSIONARY_SITES")?,
            on_demand: choice(env, "SESSIONARY_SYNC", &[("eager", false), ("on-demand", true)])?
                .unwrap_or(false),
            serves_hub: env.flag("SESSIONARY_SERVES_HUB")?,
            recheck: minutes(env, "SESSIONARY_RECHECK")?,
            hand_off: env.flag("SESSIONARY_HAND_OFF")?.unwrap_or(false),
            hand_off_same_address: env.flag("SESSIONARY_HAND_OFF_SAME_ADDRESS")?.unwrap_or(false),
            carry: env.list("SESSIONARY_CARRY")?,
            customer_keys: env.list("SESSIONARY_CUSTOMER_KEYS")?,
            relayed: false,
        })
    }
}
