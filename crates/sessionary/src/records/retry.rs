//! Pacing for compare-and-swap loops.

use std::time::Duration;

use tokio::time::Instant;

use crate::{Error, Result, store::StoreError};

/// Somebody wins every round of a compare-and-swap, so the loser only has to get out of step with
/// the others, and to give up in the end if a store never lets it win.
pub(crate) struct Retry {
    lost: u32,
    first_loss: Option<Instant>,
    patience: Duration,
}

impl Retry {
    pub(super) fn within(store_timeout: Duration) -> Self {
        Self { lost: 0, first_loss: None, patience: store_timeout.saturating_mul(5) }
    }

    pub(crate) fn at_most(self, patience: Duration) -> Self {
        Self { patience: self.patience.min(patience), ..self }
    }

    /// How long it goes on trying.
    pub(crate) fn patience(&self) -> Duration {
        self.patience
    }

    /// Call after each lost round.
    pub(crate) async fn again(&mut self) -> Result<()> {
        if self.gives_up() {
            return Err(StoreError::unavailable(format!(
                "{} attempts to write lost to other writers",
                self.lost
            ))
            .into());
        }
        if self.lost > 2 {
            let longest = 1_u64 << (self.lost - 2).min(5);
            tokio::time::sleep(Duration::from_millis(rand::random_range(0..=longest))).await;
        }
        Ok(())
    }

    /// Call after a failure, in a step that is safe to repeat. It gives the error back, unless that
    /// is an outage which may yet end in time.
    pub(crate) async fn outlast(&mut self, error: Error) -> Result<()> {
        if !error.is_outage() || self.gives_up() {
            return Err(error);
        }
        if self.lost > 1 {
            tokio::time::sleep(Duration::from_millis(1 << self.lost.min(8))).await;
        }
        Ok(())
    }

    fn gives_up(&mut self) -> bool {
        self.lost += 1;
        self.first_loss.get_or_insert_with(Instant::now).elapsed() > self.patience
    }
}
