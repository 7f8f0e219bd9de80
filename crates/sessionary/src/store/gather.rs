//! Calls that are waiting at the same moment go to the store together.
//!
//! Nothing waits for a timer, and a call never joins a batch that was already sent, so it sees every
//! write acknowledged before it.

use std::{
    mem,
    sync::{Arc, Weak},
};

use parking_lot::Mutex;
use tokio::runtime::{Handle, RuntimeFlavor};

pub(super) struct Gathering<T>(Arc<Mutex<Waiting<T>>>);

struct Waiting<T> {
    calls: Vec<T>,
    /// Alive while a task is due to send them. A task dies with its runtime.
    sender: Weak<()>,
}

/// The duty to send a batch. It belongs in a task of its own, since any caller may leave.
pub(super) struct Duty<T> {
    waiting: Arc<Mutex<Waiting<T>>>,
    _sender: Arc<()>,
}

impl<T> Default for Gathering<T> {
    fn default() -> Self {
        Self(Arc::new(Mutex::new(Waiting { calls: Vec::new(), sender: Weak::new() })))
    }
}

impl<T> Gathering<T> {
    /// The first call of each batch gets the duty.
    #[must_use]
    pub(super) fn join(&self, call: T) -> Option<Duty<T>> {
        let mut waiting = self.0.lock();
        waiting.calls.push(call);
        (waiting.sender.strong_count() == 0).then(|| {
            let sender = Arc::new(());
            waiting.sender = Arc::downgrade(&sender);
            Duty { waiting: Arc::clone(&self.0), _sender: sender }
        })
    }
}

impl<T> Duty<T> {
    /// Closes the batch.
    pub(super) async fn collect(self) -> Vec<T> {
        let_others_join().await;
        let mut waiting = self.waiting.lock();
        waiting.sender = Weak::new();
        mem::take(&mut waiting.calls)
    }
}

/// Lets the requests that are ready to run add their calls. On one thread they have had their turn
/// already, and to wait for more would only leave the store idle.
pub(super) async fn let_others_join() {
    if Handle::current().runtime_flavor() != RuntimeFlavor::CurrentThread {
        tokio::task::yield_now().await;
    }
}

/// Gives `work` up once nobody waits for a reply. The callers' time limits are the only ones on a
/// database that has gone silent.
#[cfg(any(feature = "sqlite", feature = "postgres", feature = "mysql"))]
pub(super) async fn unless_all_leave<R, T>(
    replies: &mut [tokio::sync::oneshot::Sender<R>],
    work: impl Future<Output = T>,
) -> Option<T> {
    use std::pin::pin;

    use futures_util::future::{Either, select};

    let all_have_left = async {
        for reply in replies {
            reply.closed().await;
        }
    };
    match select(pin!(work), pin!(all_have_left)).await {
        Either::Left((outcome, _)) => Some(outcome),
        Either::Right(_) => None,
    }
}
