//! Time, and whose turn it is.
//!
//! Whatever others can notice waits for a turn: sending a request, a call to the store, taking an
//! answer. One turn is given in each slot of time. A slot outlasts the library's random pauses
//! between retries, so they are over before the next choice is made and cannot change it.

use std::{collections::HashMap, sync::Arc, time::Duration};

use fastrand::Rng;
use parking_lot::Mutex;
use sessionary::{Clock, Timestamp};
use tokio::{
    sync::{Notify, oneshot},
    task::{self, JoinHandle},
    time::{Instant, sleep, sleep_until},
};

use crate::plan::{Mishap, StoreFault};

const SLOT_MILLIS: u64 = 40;
const SECOND: Duration = Duration::from_secs(1);
const EPOCH: Timestamp = Timestamp::from_unix(2_000_000_000);

/// One click or command, with the tasks that it leads to.
pub(super) struct Actor {
    rank: usize,
    mishaps: Vec<Mishap>,
    rng: Mutex<Rng>,
    calls: Mutex<usize>,
}

impl Actor {
    pub(super) fn mishaps(&self) -> &[Mishap] {
        &self.mishaps
    }

    pub(super) fn choose(&self, among: usize) -> usize {
        self.rng.lock().usize(..among)
    }

    /// Counts a call to the store, and tells what is to go wrong with it.
    pub(super) fn next_call(&self) -> Option<StoreFault> {
        let mut calls = self.calls.lock();
        *calls += 1;
        self.mishaps.iter().find_map(|mishap| match mishap {
            Mishap::Store(call, fault) if call + 1 == *calls => Some(*fault),
            _ => None,
        })
    }
}

pub(super) struct Scheduler {
    pub(super) clock: Clock,
    start: Instant,
    state: Mutex<State>,
    arrival: Notify,
}

#[derive(Default)]
struct State {
    skipped: Duration,
    waiting: Vec<Waiter>,
    last_turn: Option<(Instant, Arc<Actor>)>,
    /// `None` for the library's own timers, such as the heartbeat.
    actors: HashMap<task::Id, Option<Arc<Actor>>>,
}

struct Waiter {
    due: u64,
    actor: Arc<Actor>,
    go: oneshot::Sender<()>,
}

impl Scheduler {
    pub(super) fn start() -> Arc<Self> {
        let scheduler = Arc::new(Self {
            clock: Clock::stopped(EPOCH),
            start: Instant::now(),
            state: Mutex::default(),
            arrival: Notify::new(),
        });
        tokio::spawn(scheduler.clone().give_turns());
        tokio::spawn(scheduler.clone().tick());
        scheduler
    }

    pub(super) fn now(&self) -> Duration {
        self.start.elapsed() + self.state.lock().skipped
    }

    /// Moves the clock by whole seconds without running the timers on the way.
    pub(super) fn skip(&self, seconds: u64) {
        self.state.lock().skipped += Duration::from_secs(seconds);
        self.clock.advance(Duration::from_secs(seconds));
    }

    pub(super) fn spawn<F>(
        &self,
        seed: u64,
        mishaps: Vec<Mishap>,
        work: impl FnOnce(Arc<Actor>) -> F,
    ) -> JoinHandle<()>
    where
        F: Future<Output = ()> + Send + 'static,
    {
        let (rank, rng) = (self.state.lock().actors.len(), Rng::with_seed(seed).into());
        let actor = Arc::new(Actor { rank, mishaps, rng, calls: Mutex::default() });
        let task = tokio::spawn(work(actor.clone()));
        self.state.lock().actors.insert(task.id(), Some(actor));
        task
    }

    /// Whom the running task works for. One that appears during a turn was spawned in it.
    pub(super) fn current_actor(&self) -> Option<Arc<Actor>> {
        let State { actors, last_turn, .. } = &mut *self.state.lock();
        let parent = || last_turn.clone().filter(|(at, _)| *at == Instant::now());
        actors.entry(task::try_id()?).or_insert_with(|| parent().map(|(_, actor)| actor)).clone()
    }

    /// Waits for a moment at which no turn is given, so that timers started then belong to nobody.
    pub(super) async fn between_turns(&self) {
        sleep_until(self.next_slot() + Duration::from_millis(1)).await;
    }

    pub(super) async fn turn(&self, actor: &Arc<Actor>) {
        let (go, turn) = oneshot::channel();
        let due = self.slot() + actor.choose(6) as u64;
        self.state.lock().waiting.push(Waiter { due, actor: actor.clone(), go });
        self.arrival.notify_one();
        _ = turn.await;
    }

    fn slot(&self) -> u64 {
        self.start.elapsed().as_millis() as u64 / SLOT_MILLIS
    }

    fn next_slot(&self) -> Instant {
        self.start + Duration::from_millis((self.slot() + 1) * SLOT_MILLIS)
    }

    async fn give_turns(self: Arc<Self>) {
        loop {
            while self.state.lock().waiting.is_empty() {
                self.arrival.notified().await;
            }
            // Chosen late in the slot, for whoever wakes as the next begins would race the choice.
            let next = self.next_slot();
            sleep_until(next - Duration::from_millis(1)).await;
            let first = {
                let waiting = &mut self.state.lock().waiting;
                waiting.sort_by_key(|waiter| (waiter.due, waiter.actor.rank));
                waiting.remove(0)
            };
            sleep_until(next).await;
            self.state.lock().last_turn = Some((next, first.actor));
            _ = first.go.send(());
        }
    }

    /// Moves the library's clock just before each second, when nothing else is running.
    async fn tick(self: Arc<Self>) {
        sleep(SECOND - Duration::from_millis(1)).await;
        loop {
            self.clock.advance(SECOND);
            sleep(SECOND).await;
        }
    }
}
