//! Settings for logins and devices.

use std::time::Duration;

use super::{
    ConfigError, Env,
    values::{choice, minutes},
};

/// Logins and devices.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct UsersConfig {
    /// `AUTH_GUARD`: the guard that is meant when none is named.
    pub guard: String,
    /// `SESSIONARY_LOGIN_URL`: where guests are sent from pages that need a user.
    pub login_url: String,
    /// `SESSIONARY_CONFIRM_URL`: where users are sent to confirm their password.
    pub confirm_url: String,
    /// `SESSIONARY_REMEMBER_LIFETIME`: how long a device is remembered after its login.
    pub remember_lifetime: Duration,
    /// `SESSIONARY_MAX_DEVICES`: the most devices on which one user is signed in, from 1 to 1,000.
    /// With `None`, 1,000.
    pub max_devices: Option<usize>,
    /// `SESSIONARY_AT_MAX_DEVICES`: what one more login does.
    pub at_max_devices: AtMaxDevices,
}

/// What a login does when the user is on as many devices as are allowed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum AtMaxDevices {
    /// `end-oldest`: it ends the device that signed in first.
    EndOldest,
    /// `refuse`: it fails with [`Error::TooManyDevices`](crate::Error::TooManyDevices).
    Refuse,
}

impl UsersConfig {
    /// A user's devices are one entry in the store, which must fit in the smallest of them.
    pub(crate) const MOST_DEVICES: usize = 1000;

    /// A dot would nest the guard's key.
    pub(crate) fn is_guard_name(name: &str) -> bool {
        !name.is_empty()
            && name.len() <= 64
            && name.bytes().all(|b| b.is_ascii_alphanumeric() || b"-_".contains(&b))
    }

    pub(super) fn read(env: &Env) -> Result<Self, ConfigError> {
        let policies = [("end-oldest", AtMaxDevices::EndOldest), ("refuse", AtMaxDevices::Refuse)];
        Ok(Self {
            guard: env.filled("AUTH_GUARD").unwrap_or("web").to_owned(),
            login_url: env.filled("SESSIONARY_LOGIN_URL").unwrap_or("/login").to_owned(),
            confirm_url: env
                .filled("SESSIONARY_CONFIRM_URL")
                .unwrap_or("/confirm-password")
                .to_owned(),
            remember_lifetime: minutes(env, "SESSIONARY_REMEMBER_LIFETIME")?
                .unwrap_or(crate::time::LONGEST_COOKIE),
            max_devices: env.parse("SESSIONARY_MAX_DEVICES")?,
            at_max_devices: choice(env, "SESSIONARY_AT_MAX_DEVICES", &policies)?
                .unwrap_or(AtMaxDevices::EndOldest),
        })
    }
}
