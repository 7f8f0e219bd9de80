//! A store that lets a test delay, fail or watch each call to another.

use std::{pin::Pin, sync::Arc};

use sessionary::{
    Timestamp,
    store::{AnyStore, Entry, Key, Kind, Store, StoreError, Write},
};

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

pub(crate) struct Tap {
    store: AnyStore,
    decide: Box<Decide>,
}

impl Tap {
    /// Each call waits for `decide`.
    pub(crate) fn new<F: Future<Output = Fate> + Send + 'static>(
        store: &AnyStore,
        decide: impl Fn(Op) -> F + Send + Sync + 'static,
    ) -> Self {
        Self { store: store.clone(), decide: Box::new(move |op| Box::pin(decide(op))) }
    }

    fn swap_later(&self, turns: usize, key: Key<'_>, expected: Option<&Entry>, new: Option<Write>) {
        let (store, kind, name) = (self.store.clone(), key.kind, key.name.to_owned());
        let expected = expected.cloned();
        let new = new.map(|new| (Arc::<[u8]>::from(new.value), new.expires_at));
        tokio::spawn(async move {
            give_way(turns).await;
            let new = new.as_ref().map(|(value, at)| Write::new(value, *at));
            let swapped = store.swap(Key::new(kind, &name), expected.as_ref(), new);
            swapped.await.unwrap();
        });
    }
}

/// Lets other tasks have some turns.
pub(crate) async fn give_way(turns: usize) {
    for _ in 0..turns {
        tokio::task::yield_now().await;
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

impl Store for Tap {
    /// One key at a time and the last first: a store with several servers keeps to no order.
    async fn load(&self, keys: &[Key<'_>]) -> Result<Vec<Option<Entry>>, StoreError> {
        let mut entries = Vec::new();
        for key in keys.chunks(1).rev() {
            let fate = (self.decide)(Op::Load(key[0].kind)).await;
            entries.splice(..0, suffer(fate, self.store.load(key)).await?);
        }
        Ok(entries)
    }

    async fn swap(
        &self,
        key: Key<'_>,
        expected: Option<&Entry>,
        new: Option<Write<'_>>,
    ) -> Result<bool, StoreError> {
        let op = match (expected, new) {
            (_, None) => Op::Delete(key.kind),
            (None, _) => Op::Create(key.kind),
            _ => Op::Replace(key.kind),
        };
        let fate = (self.decide)(op).await;
        match fate {
            Fate::Late(turns) => self.swap_later(turns, key, expected, new),
            Fate::Unchecked => loop {
                let held = self.store.load(&[key]).await?.remove(0);
                if self.store.swap(key, held.as_ref(), new).await? {
                    return Ok(true);
                }
            },
            _ => {}
        }
        suffer(fate, self.store.swap(key, expected, new)).await
    }

    async fn extend(&self, key: Key<'_>, expires_at: Timestamp) -> Result<bool, StoreError> {
        let fate = (self.decide)(Op::Extend(key.kind)).await;
        suffer(fate, self.store.extend(key, expires_at)).await
    }

    async fn sweep(&self, now: Timestamp, limit: usize) -> Result<usize, StoreError> {
        let fate = (self.decide)(Op::Sweep).await;
        suffer(fate, self.store.sweep(now, limit)).await
    }
}
