//! Deleting what has expired, away from any request.

use std::{
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
    time::{Duration, Instant},
};

use super::timed::Timed;
use crate::{Clock, Result, Timestamp};

/// Small enough that a request never waits long behind one.
const BATCH: usize = 1000;

/// However busy the app is, there is this long between two sweeps.
const REST: Duration = Duration::from_secs(60);

pub(crate) struct Sweeper {
    store: Timed,
    clock: Clock,
    lottery: (u32, u32),
    /// When the next sweep may start; never, while one runs.
    next: AtomicU64,
}

impl Sweeper {
    pub(super) fn new(store: Timed, clock: Clock, lottery: (u32, u32)) -> Arc<Self> {
        Arc::new(Self { store, clock, lottery, next: 0.into() })
    }

    /// Starts a sweep in the background, with the odds of Laravel's lottery.
    pub(super) fn draw_lottery(self: &Arc<Self>, now: Timestamp) {
        let (next, (wins, of)) = (self.next.load(Relaxed), self.lottery);
        if now.unix() < next
            || !rand::random_ratio(wins, of)
            || self.next.compare_exchange(next, u64::MAX, Relaxed, Relaxed).is_err()
        {
            return;
        }
        let sweeper = self.clone();
        tokio::spawn(async move {
            if let Err(error) = sweeper.sweep(|_| {}).await {
                tracing::warn!(reason = error.name(), "a sweep stopped early: {error}");
            }
            sweeper.next.store((sweeper.clock.now() + REST).unix(), Relaxed);
        });
    }

    /// Deletes all that has expired, and returns how much. `progress` gets the count so far.
    pub(crate) async fn sweep(&self, mut progress: impl FnMut(usize)) -> Result<usize> {
        let (now, mut total) = (self.clock.now(), 0);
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
