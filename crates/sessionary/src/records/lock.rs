//! Laravel's session lock, for blocking routes.

use std::time::Duration;

use sessionary_wire::random_alphanumeric;
use tokio::time::{Instant, sleep};

use super::timed::Timed;
use crate::{
    Clock, Error, Result, SessionId,
    store::{AnyStore, Key, Kind, Write},
};

/// As in Laravel, so that neither side starves the other.
const POLL: Duration = Duration::from_millis(50);

/// The store that keeps the locks.
pub(crate) struct Locks {
    store: Timed,
    clock: Clock,
}

/// A lock that may be ours. Dropping it frees it in the background.
pub(crate) struct Lock(Option<Claim>);

struct Claim {
    store: Timed,
    id: SessionId,
    owner: String,
}

impl Locks {
    pub(crate) fn new(store: AnyStore, timeout: Duration, clock: Clock) -> Self {
        Self { store: Timed::new(store, timeout), clock }
    }

    /// Takes the lock of `id` for `hold`, waiting up to `wait` for it.
    pub(crate) async fn acquire(
        &self,
        id: SessionId,
        hold: Duration,
        wait: Duration,
    ) -> Result<Lock> {
        let owner = random_alphanumeric(16);
        // Made first, so that a caller who is dropped in the middle of a swap still cleans up.
        let lock = Lock(Some(Claim { store: self.store.clone(), id, owner: owner.clone() }));
        let (key, started) = (Key::new(Kind::Lock, id.as_str()), Instant::now());
        loop {
            let holder = self.store.load_one(key).await?;
            let now = self.clock.now();
            // The present second is partly over, and the lock must last for all of `hold`.
            let write = Write::new(owner.as_bytes(), now + hold + Duration::from_secs(1));
            let is_free = holder.as_ref().is_none_or(|holder| holder.expires_at <= now);
            if is_free && self.store.swap(key, holder.as_ref(), Some(write)).await? {
                return Ok(lock);
            }
            if started.elapsed() >= wait {
                return Err(Error::LockTimeout(wait));
            }
            sleep(POLL).await;
        }
    }
}

impl Lock {
    pub(crate) async fn release(mut self) {
        if let Some(claim) = &self.0 {
            claim.release().await;
            self.0 = None;
        }
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        if let (Some(claim), Ok(runtime)) = (self.0.take(), tokio::runtime::Handle::try_current()) {
            runtime.spawn(async move { claim.release().await });
        }
    }
}

impl Claim {
    /// Frees the lock only if it is still ours: it may have expired and passed to another.
    async fn release(&self) {
        let key = Key::new(Kind::Lock, self.id.as_str());
        let released = async {
            match self.store.load_one(key).await? {
                Some(held) if held.value == self.owner.as_bytes() => {
                    self.store.swap(key, Some(&held), None).await
                }
                _ => Ok(false),
            }
        };
        if let Err(error) = released.await {
            tracing::warn!(reason = error.name(), "a session lock is left to expire: {error}");
        }
    }
}
