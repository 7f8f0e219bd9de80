//! Deleting what has expired, away from any request.

use std::{
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering},
    },
    time::{Duration, Instant},
};

use super::Records;
use crate::{Result, Timestamp};

/// Small enough that a request never waits long behind one.
const BATCH: usize = 1000;

/// However busy the app is, there is this long between two sweeps.
const REST: Duration = Duration::from_secs(60);

/// When the next sweep may start; never, while one runs.
#[derive(Default)]
pub(super) struct Sweeper(AtomicU64);

impl Sweeper {
    pub(super) fn never() -> Self {
        Self(AtomicU64::new(u64::MAX))
    }
}

impl Records {
    /// Starts a sweep in the background, with the odds of Laravel's lottery.
    pub(crate) fn draw_lottery(self: &Arc<Self>, now: Timestamp) {
        let (next, (wins, of)) = (self.sweeper.0.load(Ordering::Relaxed), self.rules.lottery);
        if now.unix() < next || !rand::random_ratio(wins, of) {
            return;
        }
        if self
            .sweeper
            .0
            .compare_exchange(next, u64::MAX, Ordering::Relaxed, Ordering::Relaxed)
            .is_ok()
        {
            let records = self.clone();
            tokio::spawn(async move {
                if let Err(error) = records.sweep(|_| {}).await {
                    tracing::warn!(reason = error.name(), "a sweep stopped early: {error}");
                }
                records.sweeper.0.store((records.now() + REST).unix(), Ordering::Relaxed);
            });
        }
    }

    /// Deletes all that has expired, and returns how much. `progress` gets the count so far.
    pub(crate) async fn sweep(&self, mut progress: impl FnMut(usize)) -> Result<usize> {
        let (now, mut total) = (self.now(), 0);
        loop {
            let started = Instant::now();
            match self.store.sweep(now, BATCH).await? {
                0 => return Ok(total),
                swept => total += swept,
            }
            progress(total);
            // Requests get the store to themselves for as long as the batch took.
            tokio::time::sleep(started.elapsed()).await;
        }
    }
}
