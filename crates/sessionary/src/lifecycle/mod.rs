//! Loading, committing, retiring, locking and sweeping: written once, for every store.

mod commit;
mod limits;
mod load;
mod lock;
mod marks;
mod replace;
mod retire;
mod retry;
mod sweep;
mod timed;

use std::{sync::Arc, time::Duration};

use bytes::Bytes;
pub(crate) use commit::{Commit, Committed, Draft};
pub(crate) use load::{Found, Record};
pub(crate) use lock::{Lock, Locks};
pub(crate) use marks::Slot;
pub(crate) use replace::HandOver;
pub(crate) use retire::{Cause, Retirement};
pub(crate) use retry::Retry;
use sessionary_wire::{Encrypter, Limits, Payload, Serialization};

use self::{commit::Queues, sweep::Sweeper, timed::Timed};
use crate::{
    Clock, Config, Error, Result, SessionId, Timestamp,
    session::{blank, user_under},
    store::{AnyStore, Client, Entry, Key, Kind, Write},
};

/// The sessions in one store.
pub(crate) struct Records {
    store: Timed,
    rules: Arc<Rules>,
    queues: Queues,
    sweeper: Sweeper,
}

/// The settings that decide what a record looks like and how long it lives.
struct Rules {
    clock: Clock,
    lifetime: Duration,
    absolute_lifetime: Option<Duration>,
    serialization: Serialization,
    limits: Limits,
    encrypter: Encrypter,
    encrypt: bool,
    guard: String,
    lottery: (u32, u32),
}

/// A payload that is ready to be stored.
pub(crate) struct Encoded {
    plain: Vec<u8>,
    user: Option<String>,
}

impl Records {
    pub(crate) fn new(
        store: AnyStore,
        config: &Config,
        encrypter: Encrypter,
        clock: Clock,
    ) -> Arc<Self> {
        let rules = Rules {
            clock,
            lifetime: config.lifetime,
            absolute_lifetime: config.absolute_lifetime,
            serialization: config.serialization,
            limits: Limits::new(config.max_payload, config.max_depth),
            encrypter,
            encrypt: config.encrypt,
            guard: config.users.guard.clone(),
            lottery: config.lottery,
        };
        Self::assemble(Timed::new(store, config.store.timeout), Arc::new(rules), Sweeper::default())
    }

    /// The same rules on a store that lasts for one request.
    pub(crate) fn on(&self, store: AnyStore) -> Arc<Self> {
        Self::assemble(Timed::new(store, self.store.limit()), self.rules.clone(), Sweeper::never())
    }

    fn assemble(store: Timed, rules: Arc<Rules>, sweeper: Sweeper) -> Arc<Self> {
        Arc::new(Self { store, rules, queues: Queues::default(), sweeper })
    }

    pub(crate) fn now(&self) -> Timestamp {
        self.rules.clock.now()
    }

    pub(crate) fn lifetime(&self) -> Duration {
        self.rules.lifetime
    }

    pub(crate) fn blank(&self) -> Payload {
        blank(self.rules.serialization)
    }

    pub(crate) fn retry(&self) -> Retry {
        Retry::within(self.store.limit())
    }

    pub(crate) fn encode(&self, payload: &Payload) -> Result<Encoded> {
        let user = user_under(payload, &self.rules.guard).map(|user| user.to_string());
        Ok(Encoded { plain: payload.encode(self.rules.limits)?, user })
    }

    /// Stores a new session.
    pub(crate) async fn create(
        &self,
        id: SessionId,
        new: &Encoded,
        expires_at: Timestamp,
        client: &Client,
    ) -> Result<()> {
        if self.write(id, None, new, expires_at, client).await? {
            Ok(())
        } else {
            Err(Error::Ended)
        }
    }

    /// Records activity without a write. False if the session is gone.
    pub(crate) async fn extend(&self, id: SessionId, now: Timestamp) -> Result<bool> {
        self.store.extend(session_key(&id), now + self.rules.lifetime).await
    }

    /// The sessions that the store itself files under `user`.
    pub(crate) async fn sessions_of(&self, user: &str) -> Result<Vec<(SessionId, Client)>> {
        let sessions = self.store.sessions_of(user).await?.into_iter();
        Ok(sessions.filter_map(|(id, client)| Some((id.parse().ok()?, client))).collect())
    }

    async fn write(
        &self,
        id: SessionId,
        expected: Option<&Entry>,
        new: &Encoded,
        expires_at: Timestamp,
        client: &Client,
    ) -> Result<bool> {
        let sealed = self.rules.encrypt.then(|| self.rules.encrypter.seal_record(&new.plain));
        let value = sealed.as_ref().map_or(&new.plain[..], String::as_bytes);
        let write = Write { value, expires_at, user: new.user.as_deref(), client: Some(client) };
        self.store.swap(session_key(&id), expected, Some(write)).await
    }

    /// The payload in a stored value, as bytes and decoded.
    fn decode(&self, stored: &Bytes) -> Result<(Bytes, Payload)> {
        /// How every envelope begins: `{"` in base64.
        const ENVELOPE: &[u8] = b"eyJ";

        let plain = match (self.rules.encrypt, stored.starts_with(ENVELOPE)) {
            (true, true) => {
                self.rules.encrypter.open_record(stored).map(Bytes::from).map_err(|why| {
                    Error::Unreadable(format!(
                        "{why}; check APP_KEY, APP_PREVIOUS_KEYS and APP_CIPHER"
                    ))
                })?
            }
            (true, false) if !stored.is_empty() => {
                return Err(Error::Unreadable(
                    "it is not encrypted, but SESSION_ENCRYPT is on".into(),
                ));
            }
            (false, true) => {
                return Err(Error::Unreadable(
                    "it is encrypted, but SESSION_ENCRYPT is off".into(),
                ));
            }
            _ => stored.clone(),
        };
        // Laravel stores nothing at all when it cannot encode a session, so there is nothing to keep.
        if plain.is_empty() {
            return Ok((plain, Payload::new(self.rules.serialization)));
        }
        Ok((plain.clone(), Payload::decode(plain, self.rules.limits)?))
    }
}

fn session_key(id: &SessionId) -> Key<'_> {
    Key::new(Kind::Session, id.as_str())
}
