//! Taking turns at a user's index, which is written whole.

use tokio::sync::{Mutex, MutexGuard};

use crate::{Result, data::Account, records::Retry};

/// Users share these, so that their number is bounded.
pub(super) struct Turns([Mutex<()>; 256]);

/// Pacing for a compare-and-swap on an index. Requests of this process that have lost a round go
/// one at a time, for thirty at once would mostly knock each other out.
pub(crate) struct Turn<'a> {
    retry: Retry,
    line: Option<&'a Mutex<()>>,
    _held: Option<MutexGuard<'a, ()>>,
}

impl Turns {
    pub(super) fn new() -> Self {
        Self(std::array::from_fn(|_| Mutex::new(())))
    }

    pub(super) fn of(&self, account: &Account, retry: Retry) -> Turn<'_> {
        let at = usize::from_str_radix(&account.digest()[..2], 16).unwrap_or_default();
        Turn { retry, line: Some(&self.0[at]), _held: None }
    }
}

impl Turn<'_> {
    /// Call after each lost round.
    pub(crate) async fn again(&mut self) -> Result<()> {
        let Some(line) = self.line.take() else {
            return self.retry.again().await;
        };
        // Whoever is first may be waiting for a store that is down. The swap is safe without a turn.
        self._held = tokio::time::timeout(self.retry.patience(), line.lock()).await.ok();
        Ok(())
    }
}
