//! Stores in memory whose calls are put in order, and failed, as a test says.

use std::sync::Arc;

use parking_lot::Mutex;
use rand::{RngExt, SeedableRng, rngs::StdRng};
use sessionary::{
    Sessions,
    store::{AnyStore, MemoryStore},
};
use sessionary_testkit::Backend;
use tokio::sync::oneshot;

use crate::harness::{Fate, Op, Spy, config_on, give_way};

/// Three apps on one store. On a runtime with one thread, a seed repeats its order of calls.
pub(super) struct Stage {
    pub(super) store: AnyStore,
    /// Its calls are delayed, stopped and failed.
    pub(super) tapped: Sessions,
    /// Its calls are only delayed.
    pub(super) delayed: Sessions,
    pub(super) plain: Sessions,
    script: Arc<Mutex<Script>>,
}

/// Calls `from..until` of the tapped app meet `fate`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Failure {
    pub(super) from: usize,
    pub(super) until: usize,
    pub(super) fate: Fate,
}

/// The tapped app waits for as long as this is kept.
pub(super) type Stop = oneshot::Sender<()>;

#[derive(Default)]
struct Script {
    dice: Option<StdRng>,
    calls: usize,
    failure: Option<Failure>,
    stop: Option<(Op, oneshot::Sender<Stop>)>,
}

impl Script {
    /// Mostly short, and now and then long enough for a whole request to pass.
    fn delay(&mut self) -> usize {
        self.dice.as_mut().map_or(0, |dice| {
            let longest = if dice.random_ratio(1, 8) { 60 } else { 4 };
            dice.random_range(0..longest)
        })
    }

    fn next_fate(&mut self) -> Fate {
        let call = self.calls;
        self.calls += 1;
        let failure = self.failure.filter(|it| (it.from..it.until).contains(&call));
        failure.map_or(Fate::Passes, |failure| failure.fate)
    }
}

impl Stage {
    pub(super) async fn new() -> Self {
        Self::with_timeout("60").await
    }

    /// `seconds` is the tapped app's store timeout.
    pub(super) async fn with_timeout(seconds: &str) -> Self {
        let store = AnyStore::new(MemoryStore::default());
        let script = Arc::<Mutex<Script>>::default();
        let tap = |is_tapped| {
            let script = script.clone();
            Spy::deciding(&store, move |op| decide(script.clone(), op, is_tapped))
        };
        let app = |seconds| {
            let changes = [("SESSIONARY_STORE_TIMEOUT", seconds), ("SESSIONARY_LOTTERY", "0/1")];
            Sessions::builder(config_on(&Backend::Memory.start(), &changes))
        };
        Self {
            tapped: app(seconds).store(tap(true)).build().await.unwrap(),
            delayed: app("60").store(tap(false)).build().await.unwrap(),
            plain: app("60").store(store.clone()).build().await.unwrap(),
            store,
            script,
        }
    }

    /// Delays calls by `seed` from here on, and counts the tapped app's from 0.
    pub(super) fn play(&self, seed: u64, failure: Option<Failure>) {
        *self.script.lock() =
            Script { dice: Some(StdRng::seed_from_u64(seed)), failure, ..Script::default() };
    }

    /// Ends delays and failures, and returns how many calls the tapped app has made.
    pub(super) fn calm(&self) -> usize {
        std::mem::take(&mut *self.script.lock()).calls
    }

    /// Stops the tapped app before its next `op`. The future is ready when it has got there.
    pub(super) fn stop_at(&self, op: Op) -> impl Future<Output = Stop> + use<> {
        let (reached, has_reached) = oneshot::channel();
        self.script.lock().stop = Some((op, reached));
        async { has_reached.await.unwrap() }
    }
}

async fn decide(script: Arc<Mutex<Script>>, op: Op, is_tapped: bool) -> Fate {
    let (delay, stop, fate) = match (&mut *script.lock(), is_tapped) {
        (script, true) => {
            let stop = script.stop.take_if(|(at, _)| *at == op);
            (script.delay(), stop, script.next_fate())
        }
        (script, false) => (script.delay(), None, Fate::Passes),
    };
    if let Some((_, reached)) = stop {
        let (stop, dropped) = oneshot::channel();
        reached.send(stop).unwrap();
        _ = dropped.await;
    }
    give_way(delay).await;
    fate
}
