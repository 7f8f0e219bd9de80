//! Calls that are waiting at the same moment go to Redis together.
//!
//! A round trip costs both ends far more than a key does. Nothing waits for a timer, and a call never
//! joins a batch that was already sent, so it sees every write acknowledged before it.

use std::{
    mem,
    sync::{Arc, Weak},
};

use parking_lot::Mutex;
use tokio::{
    runtime::{Handle, RuntimeFlavor},
    sync::oneshot,
};

use super::topology::Topology;
use crate::store::cache::Failure;

/// Redis serves nobody else while a script runs.
pub(super) const KEYS_PER_COMMAND: usize = 128;

/// Where a caller's answer goes.
pub(super) type Reply<T> = oneshot::Sender<Result<T, Failure>>;

/// The calls that have gathered so far.
pub(super) trait Batch: Default + Send + 'static {
    /// Answers every caller.
    fn send(self, topology: Arc<Topology>) -> impl Future<Output = ()> + Send;
}

#[derive(Default)]
pub(super) struct Gathering<B>(Arc<Mutex<Waiting<B>>>);

#[derive(Default)]
struct Waiting<B> {
    batch: B,
    /// Alive while a task is due to send the batch. A task dies with its runtime.
    sender: Weak<()>,
}

impl<B: Batch> Gathering<B> {
    pub(super) fn join(&self, topology: &Arc<Topology>, add: impl FnOnce(&mut B)) {
        let mut waiting = self.0.lock();
        add(&mut waiting.batch);
        if waiting.sender.strong_count() > 0 {
            return;
        }
        let duty = Arc::new(());
        waiting.sender = Arc::downgrade(&duty);
        drop(waiting);

        let (waiting, topology) = (Arc::clone(&self.0), Arc::clone(topology));
        tokio::spawn(async move {
            // Lets the requests that are ready to run add their calls. On one thread they have had
            // their turn already, and to wait for more would only leave Redis idle.
            if Handle::current().runtime_flavor() != RuntimeFlavor::CurrentThread {
                tokio::task::yield_now().await;
            }
            let batch = mem::take(&mut *waiting.lock()).batch;
            drop(duty);
            batch.send(topology).await;
        });
    }
}

pub(super) fn stopped(_: oneshot::error::RecvError) -> Failure {
    Failure::outage("SESSION_DRIVER", "the async runtime is shutting down")
}
