//! How many connections a pool may use, on a server that may allow fewer.

use std::{sync::Arc, time::Duration};

use tokio::{
    sync::{OwnedSemaphorePermit, Semaphore},
    time::sleep,
};

/// How long a pool makes do with fewer connections before it asks for another.
const SET_ASIDE: Duration = Duration::from_secs(2);

/// How soon a pool that has no connection at all asks again.
const PAUSE: Duration = Duration::from_millis(50);

/// The right to use one connection.
pub(super) type Place = OwnedSemaphorePermit;

pub(super) struct Places {
    all: Arc<Semaphore>,
    /// One for each place that may be set aside, which is all but the last.
    spare: Arc<Semaphore>,
}

impl Places {
    pub(super) fn new(count: u16) -> Self {
        let semaphore = |count: u16| Arc::new(Semaphore::new(count.into()));
        Self { all: semaphore(count.max(1)), spare: semaphore(count.saturating_sub(1)) }
    }

    pub(super) async fn take(&self) -> Place {
        Arc::clone(&self.all).acquire_owned().await.expect("nothing closes the semaphore")
    }

    /// The server had no connection for `place`. Takes it out of use for a while, so that callers
    /// queue for the connections that there are.
    pub(super) async fn set_aside(&self, place: Place) {
        let Ok(spare) = Arc::clone(&self.spare).try_acquire_owned() else {
            return sleep(PAUSE).await;
        };
        tokio::spawn(async move {
            sleep(SET_ASIDE).await;
            drop((spare, place));
        });
    }
}
