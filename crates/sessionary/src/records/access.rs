//! The sessions in one store, and writing and retiring them.

use std::{borrow::Cow, sync::Arc, time::Duration};

use sessionary_wire::{Encrypter, Payload};

use super::{
    activity::{Activity, key},
    codec::{Codec, Encoded},
    decoded::Decoded,
    marks::Marks,
    realm::Realm,
    retirement::{Cause, MarkName, Retirement, SLOWEST_REQUEST},
    retry::Retry,
    sweep::Sweeper,
    time_limits::TimeLimits,
    timed::Timed,
};
use crate::{
    Clock, Config, Error, Refusal, Result, SessionId, Timestamp,
    data::{
        Account, Contents, blank, logins,
        notes::{self, Notes},
    },
    store::{AnyStore, Client, Entry, Write},
};

/// The sessions in one store.
#[derive(Clone)]
pub(crate) struct Records {
    pub(super) store: Timed,
    pub(super) codec: Arc<Codec>,
    pub(super) decoded: Arc<Decoded>,
    pub(crate) clock: Clock,
    pub(crate) limits: TimeLimits,
    pub(crate) marks: Marks,
    pub(crate) sweeper: Arc<Sweeper>,
    pub(crate) activity: Arc<Activity>,
    pub(crate) realm: Option<Realm>,
}

/// What the store knows about an id. It is small, for each future that hands it up copies it.
pub(crate) enum Found {
    Live(Box<Record>),
    Retired(Box<Retirement>),
    Gone(Refusal),
}

/// A session as it is stored.
#[derive(Clone)]
pub(crate) struct Record {
    pub(crate) entry: Entry,
    pub(crate) payload: Contents,
    /// When it was read, by [`Clock::reading`].
    pub(crate) read_at: Duration,
}

impl Found {
    pub(crate) fn live(self) -> Option<Record> {
        match self {
            Self::Live(record) => Some(*record),
            _ => None,
        }
    }
}

impl Records {
    pub(crate) fn new(store: AnyStore, config: &Config, keys: &Encrypter, clock: Clock) -> Self {
        let store = Timed::new(store, config.store.timeout);
        Self {
            codec: Arc::new(Codec::new(config, keys)),
            decoded: Arc::new(Decoded::new()),
            limits: TimeLimits { lifetime: config.lifetime, absolute: config.absolute_lifetime },
            marks: Marks::new(store.clone(), clock.clone()),
            sweeper: Sweeper::new(store.clone(), clock.clone(), config.lottery),
            activity: Activity::new(store.clone(), clock.clone()),
            store,
            clock,
            realm: None,
        }
    }

    /// The same rules on a store that lasts for one request.
    pub(crate) fn on(&self, store: AnyStore) -> Self {
        let store = self.store.on(store);
        Self { marks: Marks::new(store.clone(), self.clock.clone()), store, ..self.clone() }
    }

    /// The sessions of `realm` in the same store.
    pub(crate) fn in_realm(&self, realm: Realm) -> Self {
        Self { realm: Some(realm), ..self.clone() }
    }

    pub(crate) fn now(&self) -> Timestamp {
        self.clock.now()
    }

    pub(crate) fn retry(&self) -> Retry {
        self.store.retry()
    }

    pub(crate) fn blank(&self) -> Payload {
        blank(self.codec.serialization)
    }

    pub(crate) fn encode(&self, payload: &Payload) -> Result<Encoded> {
        self.encode_with(payload, &logins(payload))
    }

    /// The same for a caller who knows who is signed in.
    pub(crate) fn encode_with(&self, payload: &Payload, logins: &[Account]) -> Result<Encoded> {
        let Some(realm) = &self.realm else {
            return self.codec.encode(payload, logins);
        };
        let mut payload = Cow::Borrowed(payload);
        if !self.is_realm(Notes::of(&payload).realm()) {
            payload.to_mut().put(notes::REALM, (&*realm.tag).into());
        }
        // A store's column for the user means one of the default realm.
        self.codec.encode(&payload, &[])
    }

    #[inline(always)]
    pub(super) fn is_realm(&self, tag: Option<&str>) -> bool {
        tag == self.realm.as_ref().map(|realm| &*realm.tag)
    }

    pub(crate) fn decode(&self, entry: Entry) -> Result<Record> {
        Ok(self.record(self.codec.decode(&entry.value)?, entry))
    }

    /// Saves the session's next request decoding its record, unless that changes meanwhile.
    #[inline(always)]
    pub(crate) fn keep_decoded(&self, id: &SessionId, contents: &Contents) {
        self.decoded.keep(id, contents);
    }

    /// Whether a payload's bytes are stored as they are.
    pub(crate) fn stores_plain(&self) -> bool {
        self.codec.is_plain()
    }

    #[inline(always)]
    pub(super) fn record(&self, payload: Contents, entry: Entry) -> Record {
        Record { entry, payload, read_at: self.clock.reading() }
    }
}

/// Writing.
impl Records {
    /// Stores a new session.
    pub(crate) async fn create(
        &self,
        id: SessionId,
        new: &Encoded,
        expires_at: Timestamp,
        client: &Client,
    ) -> Result<()> {
        self.sweeper.draw_lottery(self.now());
        self.write(id, None, new, expires_at, client).await?.then_some(()).ok_or(Error::Ended)
    }

    /// False if the record is no longer `expected`.
    pub(crate) async fn write(
        &self,
        id: SessionId,
        expected: Option<&Entry>,
        new: &Encoded,
        expires_at: Timestamp,
        client: &Client,
    ) -> Result<bool> {
        let value = &self.codec.seal(new);
        let write = Write {
            user: new.user.as_deref(),
            client: Some(client),
            is_vital: new.is_vital,
            ..Write::new(value, expires_at)
        };
        self.activity.overtake(&id, expires_at);
        match self.store.swap(key(&id), expected, Some(write)).await {
            // The user has been deleted, and their row was left to the session.
            Err(error) if error.is_unknown_user() && expected.is_some() => {
                let mark = Retirement::new(Cause::Ended, None, self.now());
                Box::pin(self.end(id, &mark)).await.map(|_| false)
            }
            outcome => outcome,
        }
    }

    /// Records activity without a write. False if the session is gone.
    pub(crate) async fn extend(&self, id: SessionId, now: Timestamp) -> Result<bool> {
        let expires_at = now + self.limits.lifetime;
        self.activity.overtake(&id, expires_at);
        self.store.extend(key(&id), expires_at).await
    }

    /// False if the record is no longer `expected`.
    pub(crate) async fn delete(&self, id: SessionId, expected: &Entry) -> Result<bool> {
        self.decoded.forget(&id);
        self.store.swap(key(&id), Some(expected), None).await
    }

    /// Deletes a record, whatever it holds. One that the driver cannot load is left to expire.
    pub(crate) async fn discard(&self, id: SessionId) -> Result<()> {
        let mut retry = self.retry();
        loop {
            match self.store.load_one(key(&id)).await {
                Ok(Some(entry)) if !self.delete(id, &entry).await? => retry.again().await?,
                Ok(_) => return Ok(()),
                Err(error) if error.is_about_one_entry() => {
                    tracing::warn!(reason = error.name(), "cannot delete a session: {error}");
                    return Ok(());
                }
                Err(error) => return Err(error),
            }
        }
    }
}

/// Retiring.
impl Records {
    /// Writes the mark. False if somebody else has.
    pub(crate) async fn retire(&self, id: SessionId, mark: &Retirement) -> Result<bool> {
        self.marks
            .vital()
            .claim(MarkName::of(&id).key().name, mark, self.mark_expiry(self.now()))
            .await
    }

    /// Retires `id` and deletes its record. False if somebody else retired it; the record is then
    /// theirs to carry over.
    pub(crate) async fn end(&self, id: SessionId, mark: &Retirement) -> Result<bool> {
        let won = self.retire(id, mark).await?;
        if won {
            self.discard(id).await?;
        }
        Ok(won)
    }

    /// The mark of `id`, if it is retired.
    pub(crate) async fn retirement(&self, id: SessionId) -> Result<Option<Retirement>> {
        let mark = self.store.load_one(MarkName::of(&id).key()).await?;
        Ok(mark.filter(|mark| self.now() < mark.expires_at).as_ref().map(Retirement::read))
    }

    pub(super) fn mark_expiry(&self, now: Timestamp) -> Timestamp {
        now + self.limits.lifetime + SLOWEST_REQUEST
    }
}
