//! Time, from a clock that tests can move.

use std::{
    ops::{Add, Sub},
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering},
    },
    time::{Duration, SystemTime},
};

use parking_lot::Mutex;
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
    /// The last reading of a clock that stands still.
    stopped: Option<Arc<Mutex<Duration>>>,
}

impl Clock {
    /// A clock that stands still at `at`, except for [`advance`](Self::advance), so that a test
    /// runs the same way every time.
    ///
    /// ```
    /// # use std::time::Duration;
    /// # use sessionary::{Clock, Timestamp};
    /// let clock = Clock::stopped(Timestamp::from_unix(2_000_000_000));
    /// clock.advance(Duration::from_secs(5));
    /// assert_eq!(clock.now().unix(), 2_000_000_005);
    /// ```
    pub fn stopped(at: Timestamp) -> Self {
        Self { stopped: Some(Arc::new(Duration::from_secs(at.0).into())), ..Self::default() }
    }

    /// The time by this clock.
    pub fn now(&self) -> Timestamp {
        Timestamp(self.reading().as_secs())
    }

    /// Moves the clock forward by whole seconds. Sessions expire by it on every store.
    pub fn advance(&self, by: Duration) {
        match &self.stopped {
            None => _ = self.ahead.fetch_add(by.as_secs(), Ordering::Relaxed),
            Some(_) if by.as_secs() == 0 => {}
            Some(at) => {
                let mut at = at.lock();
                *at = Duration::from_secs(at.as_secs().saturating_add(by.as_secs()));
            }
        }
    }

    /// Since 1970, for putting events in order.
    pub(crate) fn micros(&self) -> i64 {
        self.precise().as_micros().try_into().unwrap_or(i64::MAX)
    }

    pub(crate) fn millis(&self) -> i64 {
        self.micros() / 1000
    }

    /// Since 1970, for measuring a span. It does not move a clock that stands still.
    pub(crate) fn reading(&self) -> Duration {
        self.stopped.as_ref().map_or_else(|| self.precise(), |at| *at.lock())
    }

    pub(crate) fn precise(&self) -> Duration {
        let Some(at) = &self.stopped else {
            let ahead = Duration::from_secs(self.ahead.load(Ordering::Relaxed));
            return since_epoch().saturating_add(ahead);
        };
        // Events are ordered by these readings, some to the millisecond, so no two may be equal.
        // The finer steps make room for half a million of them in one second.
        let mut at = at.lock();
        let step = match at.subsec_micros() {
            ..500_000 => 1000,
            500_000..999_999 => 1,
            _ => 0,
        };
        *at += Duration::from_micros(step);
        *at
    }
}

fn since_epoch() -> Duration {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stopped_clock_orders_its_readings_within_one_second() {
        let clock = Clock::stopped(Timestamp(7));
        let readings: Vec<_> = (0..10_000).map(|_| clock.precise().as_micros()).collect();
        assert!(readings.is_sorted_by(|earlier, later| earlier < later));
        clock.advance(Duration::ZERO);
        assert!(clock.precise().as_micros() > readings[9_999]);
        assert_eq!(clock.now(), Timestamp(7));
    }
}
