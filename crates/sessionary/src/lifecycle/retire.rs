//! Ending an id for good.
//!
//! An id ends when its *retired mark* is written. The mark can be written once only, so it also
//! settles every race between a logout, a revocation and a change of id.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::{Records, load::is_about_one_entry, marks, session_key};
use crate::{
    Result, SessionId, Timestamp,
    config::Origin,
    store::{Entry, Key, Kind},
};

/// How long requests with the old cookie may still be on their way.
const GRACE: Duration = Duration::from_secs(10);

/// How long a Laravel request may run on and still write the record back. The mark must outlast the
/// lifetime that it then gets.
const SLOWEST_REQUEST: Duration = Duration::from_secs(10 * 60);

const PREFIX: &[u8] = b"retired-";

/// A retired mark. It never names the id that followed.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Retirement {
    at: Timestamp,
    pub(crate) cause: Cause,
    /// The site on which the browser got its next id.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) site: Option<Origin>,
    /// Lets a writer who got no answer tell its own mark from another's.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) attempt: Option<u64>,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Cause {
    /// The browser was given another id, or told to drop this one.
    Replaced,
    /// The hub chose another of the browser's ids.
    Superseded,
    /// It was a guest's, and the browser's remember-me cookie leads to the next.
    Recalled,
    /// It was ended from elsewhere, and nothing follows it.
    Ended,
}

impl Retirement {
    /// A mark that cannot be read still retires its id.
    pub(super) fn read(entry: &Entry) -> Self {
        marks::parse(entry).unwrap_or(Self {
            at: Timestamp::default(),
            cause: Cause::Ended,
            site: None,
            attempt: None,
        })
    }

    /// Whether the browser was given something else in this id's place.
    pub(crate) fn has_successor(&self) -> bool {
        matches!(self.cause, Cause::Replaced | Cause::Superseded)
    }

    pub(crate) fn is_recent(&self, now: Timestamp) -> bool {
        now < self.at + GRACE
    }
}

/// The name of an id's retired mark, off the heap because every load needs it.
pub(super) struct MarkName([u8; PREFIX.len() + 40]);

impl MarkName {
    pub(super) fn of(id: &SessionId) -> Self {
        let mut name = [0; PREFIX.len() + 40];
        name[..PREFIX.len()].copy_from_slice(PREFIX);
        name[PREFIX.len()..].copy_from_slice(id.as_bytes());
        Self(name)
    }

    pub(super) fn key(&self) -> Key<'_> {
        Key::new(Kind::Mark, str::from_utf8(&self.0).unwrap_or_default())
    }
}

impl Records {
    /// Writes the mark. False if somebody else has.
    pub(crate) async fn retire(
        &self,
        id: SessionId,
        cause: Cause,
        site: Option<&Origin>,
    ) -> Result<bool> {
        self.claim_id(id, cause, site, None).await
    }

    pub(super) async fn claim_id(
        &self,
        id: SessionId,
        cause: Cause,
        site: Option<&Origin>,
        attempt: Option<u64>,
    ) -> Result<bool> {
        let (at, name) = (self.now(), MarkName::of(&id));
        let retirement = Retirement { at, cause, site: site.cloned(), attempt };
        self.claim_mark(name.key().name, &retirement, self.mark_expiry(at)).await
    }

    /// The mark of `id`, if it is retired.
    pub(crate) async fn retirement(&self, id: SessionId) -> Result<Option<Retirement>> {
        let mark = self.store.load_one(MarkName::of(&id).key()).await?;
        let mark = mark.filter(|mark| self.now() < mark.expires_at);
        Ok(mark.as_ref().map(Retirement::read))
    }

    pub(super) fn mark_expiry(&self, now: Timestamp) -> Timestamp {
        now + self.rules.lifetime + SLOWEST_REQUEST
    }

    /// Retires `id` and deletes its record. False if somebody else retired it; the record is then
    /// theirs to carry over.
    pub(crate) async fn end(
        &self,
        id: SessionId,
        cause: Cause,
        site: Option<&Origin>,
    ) -> Result<bool> {
        let won = self.retire(id, cause, site).await?;
        if won {
            self.discard(id).await?;
        }
        Ok(won)
    }

    /// Deletes a record, whatever it holds. One that the driver cannot load is left to expire.
    pub(crate) async fn discard(&self, id: SessionId) -> Result<()> {
        let (key, mut retry) = (session_key(&id), self.retry());
        loop {
            match self.store.load_one(key).await {
                Ok(Some(entry)) if !self.store.swap(key, Some(&entry), None).await? => {
                    retry.again().await?;
                }
                Ok(_) => return Ok(()),
                Err(error) if is_about_one_entry(&error) => {
                    tracing::warn!(reason = error.name(), "cannot delete a session: {error}");
                    return Ok(());
                }
                Err(error) => return Err(error),
            }
        }
    }
}
