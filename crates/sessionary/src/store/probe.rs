//! Finding out that a store takes writes, before a user's login does.

use std::time::Duration;

use super::{Client, Key, Kind, Store, StoreError, Write, choice::Purpose};
use crate::{
    Timestamp,
    config::{Config, ConfigError},
};

/// The least time that a step gets. A database that sleeps when idle needs a while.
const PATIENCE: Duration = Duration::from_secs(10);

/// How long an entry stays if the process dies before deleting it.
const LIFETIME: Duration = Duration::from_secs(10 * 60);

/// Creates, replaces, extends and deletes a session and a mark of its own, as a login does. The error
/// says which step failed.
///
/// [`open`](super::open) does this too, but lets a [full](StoreError::full) store pass.
pub async fn probe(store: &impl Store, config: &Config) -> Result<(), ConfigError> {
    run(store, config, Purpose::Sessions).await.map_err(|failed| failed.blame(Purpose::Sessions))
}

/// The probe at start-up, unless the store is only to be read.
pub(super) async fn at_start(
    store: &impl Store,
    config: &Config,
    purpose: Purpose,
) -> Result<(), ConfigError> {
    if !config.store.prepare {
        return Ok(());
    }
    match run(store, config, purpose).await {
        // Its users must still be able to read their sessions, and to end them.
        Err(failed) if failed.error.is_full() => {
            tracing::warn!(reason = "store_full", "{}", failed.blame(purpose));
            Ok(())
        }
        outcome => outcome.map_err(|failed| failed.blame(purpose)),
    }
}

struct Failed {
    verb: &'static str,
    kind: Kind,
    error: StoreError,
}

impl Failed {
    fn blame(&self, purpose: Purpose) -> ConfigError {
        let noun = match self.kind {
            Kind::Session => "session",
            Kind::Mark => "mark",
            Kind::Lock => "lock",
        };
        let cause = match &self.error {
            StoreError::Unavailable(cause) => cause.to_string(),
            other => other.to_string(),
        };
        let problem = format!("the store cannot {} a {noun}: {cause}", self.verb);
        ConfigError::new(purpose.setting(), problem)
    }
}

async fn run(store: &impl Store, config: &Config, purpose: Purpose) -> Result<(), Failed> {
    // A database keeps each kind in a table of its own, with its own grants.
    let kinds: &[Kind] = match purpose {
        Purpose::Sessions => &[Kind::Session, Kind::Mark],
        Purpose::Locks => &[Kind::Lock],
    };
    // It is too short for a session id, so no scan and no cookie leads to it.
    let name = format!("probe-{:016x}", rand::random::<u64>());
    for kind in kinds {
        let patience = config.store.timeout.max(PATIENCE);
        Probe { store, key: Key::new(*kind, &name), patience }.run().await?;
    }
    Ok(())
}

struct Probe<'a, S> {
    store: &'a S,
    key: Key<'a>,
    patience: Duration,
}

impl<S: Store> Probe<'_, S> {
    async fn run(&self) -> Result<(), Failed> {
        let (until, client) = (Timestamp::now() + LIFETIME, Client::new(None, "sessionary"));
        let write = |value| Write { client: Some(&client), ..Write::new(value, until) };
        self.step("create", self.store.swap(self.key, None, Some(write(b"a")))).await?;
        let changed = async {
            self.step("replace", self.swap(Some(write(b"b")))).await?;
            self.step("extend", self.store.extend(self.key, until + LIFETIME)).await
        }
        .await;
        changed.and(self.step("delete", self.swap(None)).await)
    }

    async fn swap(&self, new: Option<Write<'_>>) -> Result<bool, StoreError> {
        match self.store.load(&[self.key]).await?.pop().flatten() {
            Some(entry) => self.store.swap(self.key, Some(&entry), new).await,
            None => Ok(false),
        }
    }

    async fn step(
        &self,
        verb: &'static str,
        call: impl Future<Output = Result<bool, StoreError>>,
    ) -> Result<(), Failed> {
        const UNSEEN: &str = "it does not show what was just written; connect to the primary, \
                              with nothing that sends reads to a replica or hides rows";
        let error = match tokio::time::timeout(self.patience, call).await {
            Ok(Ok(true)) => return Ok(()),
            Ok(Ok(false)) => StoreError::Misconfigured(UNSEEN.to_owned()),
            Ok(Err(error)) => error,
            Err(_) => StoreError::unavailable(format!("no answer within {:?}", self.patience)),
        };
        Err(Failed { verb, kind: self.key.kind, error })
    }
}
