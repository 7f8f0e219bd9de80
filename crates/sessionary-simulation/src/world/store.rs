//! A store whose calls take turns, and fail when the plan says so.

use std::{sync::Arc, time::Duration};

use parking_lot::Mutex;
use sessionary::{
    Timestamp,
    store::{Entry, Key, Kind, MemoryStore, Page, Store, StoreError, Write},
};
use tokio::time::sleep;

use super::{
    recorder::{Detail, Recorder},
    scheduler::Scheduler,
};
use crate::plan::StoreFault;

/// Within the library's own timeout, which would start from a moment that its jitter decides.
const SLOW: Duration = Duration::from_millis(1400);

#[derive(Clone)]
pub(super) struct FlakyStore {
    memory: MemoryStore,
    scheduler: Arc<Scheduler>,
    recorder: Arc<Recorder>,
    down_until: Arc<Mutex<Duration>>,
}

impl FlakyStore {
    pub(super) fn new(scheduler: Arc<Scheduler>, recorder: Arc<Recorder>) -> Self {
        Self { memory: MemoryStore::new(), scheduler, recorder, down_until: Arc::default() }
    }

    pub(super) fn outage_left(&self) -> Duration {
        self.down_until.lock().saturating_sub(self.scheduler.now())
    }

    pub(super) async fn evict(&self) {
        let swept = self.memory.sweep(self.scheduler.clock.now(), usize::MAX).await;
        swept.expect("memory does not fail");
    }

    /// Makes `call` in its turn. `describe` gets its answer, unless it is never applied.
    async fn attempt<T>(
        &self,
        call: impl Future<Output = Result<T, StoreError>>,
        describe: impl FnOnce(Option<&T>) -> String,
    ) -> Result<T, StoreError> {
        // The heartbeat is spared, for its loss is the same as a hub that is down.
        let Some(actor) = self.scheduler.current_actor() else {
            return call.await;
        };
        let fault = actor.next_call();
        self.scheduler.turn(&actor).await;
        match fault {
            Some(StoreFault::Stalls) => {
                sleep(SLOW).await;
                self.scheduler.turn(&actor).await;
            }
            Some(StoreFault::Outage(span)) => {
                *self.down_until.lock() = self.scheduler.now() + span.max(self.outage_left());
            }
            _ => {}
        }
        if fault == Some(StoreFault::Fails) || !self.outage_left().is_zero() {
            self.recorder.note(Detail::Wire, || format!("        {} FAILS", describe(None)));
            return Err(self.failure());
        }

        let answer = call.await?;
        let times_out = fault == Some(StoreFault::TimesOut);
        self.recorder.note(Detail::Wire, || {
            let fate = if times_out { ", and TIMES OUT" } else { "" };
            format!("        {}{fate}", describe(Some(&answer)))
        });
        if times_out {
            sleep(SLOW).await;
            self.scheduler.turn(&actor).await;
            return Err(self.failure());
        }
        Ok(answer)
    }

    fn failure(&self) -> StoreError {
        self.recorder.history().store_failures.push(self.scheduler.now());
        StoreError::unavailable("the plan says so")
    }

    fn name(&self, key: Key<'_>) -> String {
        match (key.kind, key.name.split_once('-')) {
            (Kind::Mark, Some((prefix, rest))) => {
                let family = if rest.parse::<sessionary::SessionId>().is_ok() { 's' } else { 'm' };
                format!("{prefix}-{}", self.recorder.alias(family, rest))
            }
            (Kind::Mark, None) => key.name.to_owned(),
            (Kind::Lock, _) => format!("lock-{}", self.recorder.alias('s', key.name)),
            (Kind::Session, _) => self.recorder.alias('s', key.name),
        }
    }

    fn describe_write(&self, verb: &str, key: Key<'_>, applied: Option<&bool>) -> String {
        format!("{verb} {}{}", self.name(key), if applied == Some(&false) { ": no" } else { "" })
    }
}

impl Store for FlakyStore {
    async fn load(&self, keys: &[Key<'_>]) -> Result<Vec<Option<Entry>>, StoreError> {
        let describe = |entries: Option<&Vec<Option<Entry>>>| {
            let one = |(index, key): (usize, &Key<'_>)| {
                let state = match entries.map(|entries| &entries[index]) {
                    Some(None) => " (none)",
                    Some(Some(it)) if it.expires_at <= self.scheduler.clock.now() => " (expired)",
                    _ => "",
                };
                format!("{}{state}", self.name(*key))
            };
            format!("load {}", keys.iter().enumerate().map(one).collect::<Vec<_>>().join(", "))
        };
        self.attempt(self.memory.load(keys), describe).await
    }

    async fn swap(
        &self,
        key: Key<'_>,
        expected: Option<&Entry>,
        new: Option<Write<'_>>,
    ) -> Result<bool, StoreError> {
        let verb = match (expected, new) {
            (_, None) => "delete",
            (None, _) => "create",
            _ => "update",
        };
        let call = self.memory.swap(key, expected, new);
        self.attempt(call, |applied| self.describe_write(verb, key, applied)).await
    }

    async fn extend(&self, key: Key<'_>, expires_at: Timestamp) -> Result<bool, StoreError> {
        let call = self.memory.extend(key, expires_at);
        self.attempt(call, |applied| self.describe_write("extend", key, applied)).await
    }

    async fn scan(&self, kind: Kind, cursor: Option<&str>) -> Result<Page, StoreError> {
        // In one turn however many pages there are, for random names decide their number.
        match cursor {
            None => self.attempt(self.memory.scan(kind, None), |_| format!("scan {kind:?}")).await,
            Some(_) => self.memory.scan(kind, cursor).await,
        }
    }
}
