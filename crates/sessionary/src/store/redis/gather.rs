//! Calls that are waiting at the same moment go to Redis as one command.
//!
//! A command costs the client far more than a key does. Nothing waits for a timer, and a call never
//! joins a command that was already sent, so it sees every write acknowledged before it.

use std::{
    mem,
    ops::Range,
    sync::{Arc, Weak},
};

use parking_lot::Mutex;
use tokio::sync::oneshot;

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
            // Lets the requests that are ready to run add their calls.
            tokio::task::yield_now().await;
            let batch = mem::take(&mut *waiting.lock()).batch;
            drop(duty);
            batch.send(topology).await;
        });
    }
}

/// The arguments of a batch, end to end in one buffer.
#[derive(Default)]
pub(super) struct Arguments {
    bytes: Vec<u8>,
    places: Vec<Range<usize>>,
}

impl Arguments {
    /// Adds one argument, which is `pieces` joined.
    pub(super) fn push(&mut self, pieces: &[&[u8]]) {
        let start = self.bytes.len();
        pieces.iter().for_each(|piece| self.bytes.extend_from_slice(piece));
        self.places.push(start..self.bytes.len());
    }

    pub(super) fn list(&self) -> Vec<&[u8]> {
        let places = self.places.iter().cloned();
        places.map(|place| &self.bytes[place]).collect()
    }
}

pub(super) fn stopped(_: oneshot::error::RecvError) -> Failure {
    Failure::outage("SESSION_DRIVER", "the async runtime is shutting down")
}
