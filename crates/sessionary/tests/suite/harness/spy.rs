//! A store that passes its calls on, and can count, delay or fail them.

use std::{pin::Pin, sync::Arc, time::Duration};

use parking_lot::Mutex;
use rand::{RngExt, SeedableRng, rngs::StdRng};
use sessionary::{
    Timestamp,
    store::{AnyStore, Client, Entry, Key, Kind, Page, Store, StoreError, Write},
};

use super::give_way;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Op {
    Load(Kind),
    Create(Kind),
    Replace(Kind),
    Delete(Kind),
    Extend(Kind),
    Sweep,
}

/// What becomes of a call.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fate {
    Passes,
    /// It fails, and never reaches the store.
    Refused,
    /// It takes effect, and fails.
    AnswerLost,
    /// It fails, and a write takes effect after other tasks have had this many turns.
    Late(usize),
    /// A write takes effect whatever the key holds, as if there were no compare-and-swap.
    Unchecked,
}

type Decide = dyn Fn(Op) -> Pin<Box<dyn Future<Output = Fate> + Send>> + Send + Sync;

#[derive(Clone)]
pub(crate) struct Spy {
    /// For a test's own calls, which are not counted.
    pub(crate) inner: AnyStore,
    state: Arc<Mutex<State>>,
    decide: Option<Arc<Decide>>,
}

#[derive(Default)]
struct State {
    calls: Vec<String>,
    /// How many more calls get through.
    allowance: Option<usize>,
    applies_first_failure: bool,
    schedule: Option<StdRng>,
    unreadable: Vec<String>,
    has_evicted: bool,
}

impl Spy {
    pub(crate) fn new(inner: AnyStore) -> Self {
        Self { inner, state: Arc::default(), decide: None }
    }

    /// One whose every call waits for `decide`.
    pub(crate) fn deciding<F: Future<Output = Fate> + Send + 'static>(
        inner: &AnyStore,
        decide: impl Fn(Op) -> F + Send + Sync + 'static,
    ) -> Self {
        let decide: Arc<Decide> = Arc::new(move |op| Box::pin(decide(op)));
        Self { decide: Some(decide), ..Self::new(inner.clone()) }
    }

    /// The calls since the last time, such as `load 2` or `swap Session`.
    pub(crate) fn take_calls(&self) -> Vec<String> {
        std::mem::take(&mut self.state.lock().calls)
    }

    /// How many of those were reads, and how many writes.
    pub(crate) fn take_counts(&self) -> (usize, usize) {
        let calls = self.take_calls();
        let reads = calls.iter().filter(|call| call.starts_with("load")).count();
        (reads, calls.len() - reads)
    }

    /// Lets `calls` more through, and is down from then on.
    pub(crate) fn fail_after(&self, calls: usize) {
        self.state.lock().allowance = Some(calls);
    }

    /// Whether the first swap that fails takes effect all the same.
    pub(crate) fn apply_first_failure(&self, applies: bool) {
        self.state.lock().applies_first_failure = applies;
    }

    pub(crate) fn recover(&self) {
        self.state.lock().allowance = None;
    }

    /// Holds each call back for as long as `seed` says; with `None`, no more.
    pub(crate) fn shuffle(&self, seed: Option<u64>) {
        self.state.lock().schedule = seed.map(StdRng::seed_from_u64);
    }

    /// Fails every load that includes this session, as drivers do when they cannot unwrap one.
    pub(crate) fn spoil(&self, id: &str) {
        self.state.lock().unreadable.push(id.to_owned());
    }

    /// Drops every user's index, as a full cache would.
    pub(crate) async fn evict_indexes(&self) {
        let names = self.inner.scan(Kind::Mark, None).await.unwrap().names;
        for name in names.iter().filter(|name| name.starts_with("user-")) {
            let key = Key::new(Kind::Mark, name);
            let entry = self.inner.load(&[key]).await.unwrap().remove(0);
            let is_gone = self.inner.swap(key, entry.as_ref(), None).await.unwrap();
            self.state.lock().has_evicted |= is_gone;
        }
    }

    async fn fate(&self, op: Op) -> Fate {
        match &self.decide {
            Some(decide) => decide(op).await,
            None => Fate::Passes,
        }
    }

    fn swap_later(&self, turns: usize, key: Key<'_>, expected: Option<&Entry>, new: Option<Write>) {
        let (store, kind, name) = (self.inner.clone(), key.kind, key.name.to_owned());
        let expected = expected.cloned();
        let new = new.map(|new| (Arc::<[u8]>::from(new.value), new.expires_at));
        tokio::spawn(async move {
            give_way(turns).await;
            let new = new.as_ref().map(|(value, at)| Write::new(value, *at));
            let swapped = store.swap(Key::new(kind, &name), expected.as_ref(), new);
            swapped.await.unwrap();
        });
    }

    async fn pass(&self, call: String) -> Result<(), StoreError> {
        let delay = {
            let mut state = self.state.lock();
            state.calls.push(call);
            if let Some(left) = &mut state.allowance {
                *left = left.checked_sub(1).ok_or(StoreError::unavailable("down"))?;
            }
            // Mostly short waits, and now and then one in which another request can run through.
            let waits = [0, 0, 0, 0, 0, 1, 1, 2, 5, 25];
            let schedule = state.schedule.as_mut();
            schedule.map(|schedule| waits[schedule.random_range(0..waits.len())])
        };
        match delay {
            None => {}
            Some(0) => tokio::task::yield_now().await,
            Some(millis) => tokio::time::sleep(Duration::from_millis(millis)).await,
        }
        Ok(())
    }
}

async fn suffer<T>(
    fate: Fate,
    call: impl Future<Output = Result<T, StoreError>>,
) -> Result<T, StoreError> {
    match fate {
        Fate::Passes | Fate::Unchecked => return call.await,
        Fate::AnswerLost => drop(call.await),
        Fate::Refused | Fate::Late(_) => {}
    }
    Err(StoreError::unavailable("the test failed this call"))
}

impl Store for Spy {
    async fn load(&self, keys: &[Key<'_>]) -> Result<Vec<Option<Entry>>, StoreError> {
        self.pass(format!("load {}", keys.len())).await?;
        let is_spoilt = |key: &Key<'_>| self.state.lock().unreadable.contains(&key.name.into());
        if keys.iter().any(is_spoilt) {
            return Err(StoreError::Unreadable("spoilt".into()));
        }
        if self.decide.is_none() {
            return self.inner.load(keys).await;
        }
        // One key at a time and the last first: a store with several servers keeps to no order.
        let mut entries = Vec::new();
        for key in keys.chunks(1).rev() {
            let fate = self.fate(Op::Load(key[0].kind)).await;
            entries.splice(..0, suffer(fate, self.inner.load(key)).await?);
        }
        Ok(entries)
    }

    async fn swap(
        &self,
        key: Key<'_>,
        expected: Option<&Entry>,
        new: Option<Write<'_>>,
    ) -> Result<bool, StoreError> {
        let passed = self.pass(format!("swap {:?}", key.kind)).await;
        if passed.is_err() && std::mem::take(&mut self.state.lock().applies_first_failure) {
            self.inner.swap(key, expected, new).await?;
        }
        passed?;
        let op = match (expected, new) {
            (_, None) => Op::Delete(key.kind),
            (None, _) => Op::Create(key.kind),
            _ => Op::Replace(key.kind),
        };
        let fate = self.fate(op).await;
        match fate {
            Fate::Late(turns) => self.swap_later(turns, key, expected, new),
            Fate::Unchecked => loop {
                let held = self.inner.load(&[key]).await?.remove(0);
                if self.inner.swap(key, held.as_ref(), new).await? {
                    return Ok(true);
                }
            },
            _ => {}
        }
        suffer(fate, self.inner.swap(key, expected, new)).await
    }

    async fn extend(&self, key: Key<'_>, expires_at: Timestamp) -> Result<bool, StoreError> {
        self.pass(format!("extend {:?}", key.kind)).await?;
        suffer(self.fate(Op::Extend(key.kind)).await, self.inner.extend(key, expires_at)).await
    }

    async fn sweep(&self, now: Timestamp, limit: usize) -> Result<usize, StoreError> {
        suffer(self.fate(Op::Sweep).await, self.inner.sweep(now, limit)).await
    }

    async fn scan(&self, kind: Kind, cursor: Option<&str>) -> Result<Page, StoreError> {
        self.pass("scan".into()).await?;
        self.inner.scan(kind, cursor).await
    }

    async fn has_evicted(&self) -> Result<bool, StoreError> {
        Ok(self.state.lock().has_evicted)
    }

    async fn sessions_of(&self, user: &str) -> Result<Vec<(String, Client)>, StoreError> {
        self.pass("sessions_of".into()).await?;
        self.inner.sessions_of(user).await
    }
}
