//! Time, from a clock that tests can move.

use std::{
    ops::{Add, Sub},
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering},
    },
    time::{Duration, SystemTime},
};

use serde::{Deserialize, Serialize};

/// Browsers keep no cookie for longer.
pub(crate) const LONGEST_COOKIE: Duration = Duration::from_secs(400 * 86_400);

/// A moment in whole seconds since the Unix epoch, which is as fine as Laravel's stores go.
///
/// Arithmetic saturates.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
#[serde(transparent)]
pub struct Timestamp(u64);

impl Timestamp {
    /// The system's time. A [`Clock`] that was moved is ahead of it.
    pub fn now() -> Self {
        Self(since_epoch().as_secs())
    }

    /// The moment `seconds` after the epoch.
    pub const fn from_unix(seconds: u64) -> Self {
        Self(seconds)
    }

    /// Seconds since the epoch.
    pub const fn unix(self) -> u64 {
        self.0
    }

    /// The time from `earlier` to this moment; zero if `earlier` is later.
    pub const fn since(self, earlier: Self) -> Duration {
        Duration::from_secs(self.0.saturating_sub(earlier.0))
    }
}

impl Add<Duration> for Timestamp {
    type Output = Self;

    fn add(self, duration: Duration) -> Self {
        Self(self.0.saturating_add(duration.as_secs()))
    }
}

impl Sub<Duration> for Timestamp {
    type Output = Self;

    fn sub(self, duration: Duration) -> Self {
        Self(self.0.saturating_sub(duration.as_secs()))
    }
}

/// The system's time, plus however far a test has moved it. Clones move together.
///
/// ```
/// # use std::time::Duration;
/// # use sessionary::{Clock, Timestamp};
/// let clock = Clock::default();
/// clock.advance(Duration::from_secs(3600));
/// assert!(clock.now() > Timestamp::now());
/// ```
#[derive(Clone, Debug, Default)]
pub struct Clock {
    ahead: Arc<AtomicU64>,
}

impl Clock {
    /// The time by this clock.
    pub fn now(&self) -> Timestamp {
        Timestamp(self.precise().as_secs())
    }

    /// Moves the clock forward by whole seconds. Sessions expire by it on every store.
    pub fn advance(&self, by: Duration) {
        self.ahead.fetch_add(by.as_secs(), Ordering::Relaxed);
    }

    pub(crate) fn precise(&self) -> Duration {
        since_epoch().saturating_add(Duration::from_secs(self.ahead.load(Ordering::Relaxed)))
    }
}

fn since_epoch() -> Duration {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default()
}
