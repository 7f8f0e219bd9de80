//! Recording activity after the answer has gone.
//!
//! A request that stores nothing only has to move its session's expiry on, and its browser need not
//! wait for that. The first such request starts a call at once. Those that come meanwhile wait a
//! moment, and go to the store as one.

use std::{
    pin::pin,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
    task::{Context, Waker},
    time::Duration,
};

use futures_util::future::poll_immediate;
use indexmap::IndexMap;
use parking_lot::Mutex;
use tokio::{
    sync::Notify,
    time::{sleep, timeout},
};

use super::timed::Timed;
use crate::{
    Clock, Result, SessionId, Timestamp,
    store::{Key, Kind},
};

/// The pause between two calls, in which others gather.
const GATHER: Duration = Duration::from_millis(40);

/// The pause after a failure.
const BACK_OFF: Duration = Duration::from_millis(500);

/// How many sessions go into one call.
const BATCH: usize = 256;

/// Beyond this the store is not keeping up, and each request waits for its own call.
const MOST_WAITING: usize = 16 * BATCH;

/// An expiry that has waited this long by the system's clock, as in a frozen process, is stale.
const FRESH_FOR: Duration = Duration::from_secs(5);

type Batch = Vec<(SessionId, Timestamp)>;

/// The expiries that one process has yet to store.
pub(crate) struct Activity {
    store: Timed,
    clock: Clock,
    queue: Mutex<Queue>,
    /// How much work is under way: the sender, and whatever [`run`](Self::run) was given.
    running: AtomicUsize,
    progress: Notify,
}

#[derive(Default)]
struct Queue {
    /// Each stays here until the store has it.
    expiries: IndexMap<SessionId, Waiting, foldhash::fast::RandomState>,
    has_sender: bool,
    /// The last call failed. Until one succeeds, nothing is added.
    is_failing: bool,
}

struct Waiting {
    expires_at: Timestamp,
    /// After this it no longer counts, and is only stored if the store shows it to be still due.
    fresh_until: Timestamp,
}

impl Waiting {
    fn is_fresh(&self, now: Timestamp) -> bool {
        now < self.fresh_until
    }
}

impl Queue {
    /// Notes that nobody can say when its expiries will be stored.
    fn make_stale(&mut self) {
        self.expiries.values_mut().for_each(|waiting| waiting.fresh_until = Timestamp::default());
    }
}

impl Activity {
    pub(super) fn new(store: Timed, clock: Clock) -> Arc<Self> {
        let (queue, running, progress) = Default::default();
        Arc::new(Self { store, clock, queue, running, progress })
    }

    /// Has the session last until `expires_at`. False if the caller must see to that itself.
    pub(crate) fn defer(self: &Arc<Self>, id: SessionId, expires_at: Timestamp) -> bool {
        {
            let (mut queue, now) = (self.queue.lock(), Timestamp::now());
            // Requests that were read at the same moment are all due.
            let waiting = queue.expiries.get(&id).filter(|it| it.is_fresh(now));
            if waiting.is_some_and(|it| expires_at <= it.expires_at + Duration::from_secs(1)) {
                return true;
            }
            // A session that is due again while it still waits shows the store to be behind too.
            let is_behind =
                queue.expiries.len() >= MOST_WAITING || queue.expiries.contains_key(&id);
            if queue.is_failing || is_behind {
                return false;
            }
            queue.expiries.insert(id, Waiting { expires_at, fresh_until: now + FRESH_FOR });
        }
        self.start_sending();
        true
    }

    fn start_sending(self: &Arc<Self>) {
        let is_needed = {
            let mut queue = self.queue.lock();
            !queue.expiries.is_empty() && !std::mem::replace(&mut queue.has_sender, true)
        };
        if is_needed {
            self.run(|running| Sender(Some(self.clone())).send_all(running));
        }
    }

    /// Starts some work, and leaves it to a task unless it ends at once, as it does on a store in
    /// memory. It counts as under way for as long as it keeps what it is given.
    pub(crate) fn run<F>(self: &Arc<Self>, work: impl FnOnce(Running) -> F)
    where
        F: Future<Output = ()> + Send + 'static,
    {
        let mut work = Box::pin(work(Running::new(self)));
        // The task polls it again, and so gives it a waker.
        if work.as_mut().poll(&mut Context::from_waker(Waker::noop())).is_pending() {
            tokio::spawn(work);
        }
    }

    /// The expiry that is on its way to the store. Reading it with the record lets a process see its
    /// own activity at once.
    #[inline(always)]
    pub(super) fn expiry_of(&self, id: &SessionId) -> Option<Timestamp> {
        if self.running.load(Relaxed) == 0 {
            return None;
        }
        let queue = self.queue.lock();
        queue.expiries.get(id).filter(|it| it.is_fresh(Timestamp::now())).map(|it| it.expires_at)
    }

    /// A write is setting this expiry, which one that has been waiting must not undo.
    #[inline(always)]
    pub(super) fn overtake(&self, id: &SessionId, expires_at: Timestamp) {
        if self.running.load(Relaxed) > 0
            && let Some(waiting) = self.queue.lock().expiries.get_mut(id)
        {
            waiting.expires_at = expires_at.max(waiting.expires_at);
        }
    }

    /// Waits for one session's expiry to be stored. False if that takes too long.
    pub(crate) async fn is_stored(&self, id: &SessionId) -> bool {
        self.wait_until(|| !self.queue.lock().expiries.contains_key(id)).await
    }

    /// Waits for all work to end. False if that takes too long.
    pub(crate) async fn settle(self: &Arc<Self>) -> bool {
        self.start_sending();
        self.wait_until(|| self.running.load(Relaxed) == 0).await
    }

    async fn wait_until(&self, is_done: impl Fn() -> bool) -> bool {
        let waiting = async {
            loop {
                let progress = self.progress.notified();
                if is_done() {
                    return;
                }
                progress.await;
            }
        };
        is_done() || timeout(self.store.retry().patience(), waiting).await.is_ok()
    }

    /// One call to the store. A failure leaves its sessions in the queue.
    async fn send_batch(&self) {
        let (batch, is_stale, was_failing): (Batch, _, _) = {
            let (queue, now) = (self.queue.lock(), Timestamp::now());
            let first = || queue.expiries.iter().take(BATCH);
            let batch = first().map(|(id, waiting)| (*id, waiting.expires_at)).collect();
            (batch, first().any(|(_, waiting)| !waiting.is_fresh(now)), queue.is_failing)
        };
        let outcome = match is_stale {
            true => Box::pin(self.send_again(&batch)).await,
            false => self.extend(&batch).await,
        };
        if let (Err(error), false) = (&outcome, was_failing) {
            tracing::warn!(reason = error.name(), "cannot record sessions' activity: {error}");
        }

        let mut queue = self.queue.lock();
        queue.is_failing = outcome.as_ref().is_err_and(|error| error.is_outage());
        if queue.is_failing {
            let now = self.clock.now();
            queue.expiries.retain(|_, waiting| now < waiting.expires_at);
            queue.make_stale();
            queue.is_failing = !queue.expiries.is_empty();
        } else {
            let mut sent = batch.iter();
            queue.expiries.retain(|_, it| sent.next().is_none_or(|(_, at)| *at < it.expires_at));
        }
        drop(queue);
        self.progress.notify_waiters();
    }

    /// Time has passed, so a session may have had later activity, or have expired for all to see.
    async fn send_again(&self, batch: &Batch) -> Result<()> {
        let keys: Vec<_> = batch.iter().map(|(id, _)| key(id)).collect();
        let (entries, now) = (self.store.load(&keys).await?, self.clock.now());
        let still_due = batch.iter().zip(entries).filter_map(|(&(id, expires_at), entry)| {
            let stored = entry?.expires_at;
            (now < stored && stored < expires_at).then_some((id, expires_at))
        });
        self.extend(&still_due.collect()).await
    }

    async fn extend(&self, batch: &Batch) -> Result<()> {
        let entries: Vec<_> = batch.iter().map(|(id, at)| (key(id), *at)).collect();
        if entries.is_empty() { Ok(()) } else { self.store.extend_all(&entries).await }
    }
}

/// The right to send the queue. If its runtime stops, the next request or `settle` takes over.
struct Sender(Option<Arc<Activity>>);

impl Sender {
    async fn send_all(mut self, _running: Running) {
        while let Some(activity) = self.0.clone() {
            let mut sending = pin!(activity.send_batch());
            if poll_immediate(sending.as_mut()).await.is_none() {
                sending.await;
                if activity.queue.lock().expiries.len() < BATCH {
                    sleep(GATHER).await;
                }
            }
            let is_failing = {
                let mut queue = activity.queue.lock();
                if queue.expiries.is_empty() {
                    (queue.has_sender, self.0) = (false, None);
                }
                queue.is_failing
            };
            if is_failing {
                sleep(BACK_OFF).await;
            }
        }
    }
}

impl Drop for Sender {
    fn drop(&mut self) {
        if let Some(activity) = &self.0 {
            let mut queue = activity.queue.lock();
            (queue.has_sender, queue.is_failing) = (false, false);
            queue.make_stale();
        }
    }
}

/// Counts as work under way, however that ends.
pub(crate) struct Running(Arc<Activity>);

impl Running {
    fn new(activity: &Arc<Activity>) -> Self {
        activity.running.fetch_add(1, Relaxed);
        Self(activity.clone())
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.0.running.fetch_sub(1, Relaxed);
        self.0.progress.notify_waiters();
    }
}

#[inline(always)]
pub(super) fn key(id: &SessionId) -> Key<'_> {
    Key::new(Kind::Session, id.as_str())
}
