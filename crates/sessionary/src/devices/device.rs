//! A device, as an app sees it.

use std::{fmt, net::IpAddr};

use serde::Serialize;

use super::index::Listing;
use crate::Timestamp;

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

impl Device {
    pub(super) fn new(listing: Listing, current: Option<&str>, now: Timestamp) -> Self {
        Self {
            remembered: listing.is_remembered(now),
            current: current == Some(&listing.handle),
            handle: listing.handle,
            browser: listing.browser,
            system: listing.system,
            address: listing.address,
            first_seen: listing.first_seen,
            last_seen: listing.last_seen,
        }
    }
}
