//! What the store knows about an id.

use std::{sync::Arc, vec::IntoIter};

use bytes::Bytes;
use sessionary_wire::Payload;

use super::{Cause, Records, Retirement, retire::MarkName, session_key};
use crate::{
    Error, Refusal, Result, SessionId, Timestamp,
    store::{Entry, Kind, StoreError},
};

/// How many sessions are read in one round trip.
const BATCH: usize = 50;

pub(crate) enum Found {
    /// Boxed, because it is handed up through many futures, each of which would copy it.
    Live(Box<Record>),
    Retired(Retirement),
    Gone(Refusal),
}

/// A live session.
#[derive(Clone)]
pub(crate) struct Record {
    pub(crate) entry: Entry,
    /// The payload's bytes, to tell whether a commit would change anything.
    pub(crate) plain: Bytes,
    pub(crate) payload: Payload,
}

impl Found {
    pub(crate) fn live(self) -> Option<Record> {
        match self {
            Self::Live(record) => Some(*record),
            _ => None,
        }
    }
}

/// Whether a load failed over what one of its keys holds, while the store itself works.
pub(super) fn is_about_one_entry(error: &Error) -> bool {
    matches!(error, Error::Store(cause) if matches!(**cause, StoreError::Unreadable(_) | StoreError::TooLarge(_)))
}

impl Records {
    /// Reads a session for a request, in one round trip, and clears away a record that should no
    /// longer be there.
    pub(crate) async fn load(self: &Arc<Self>, id: SessionId, now: Timestamp) -> Result<Found> {
        self.draw_lottery(now);
        let fetched = self.fetch(&id).await?;
        let has_record = matches!(fetched[..], [Some(_), ..]);
        let found = self.judge(&mut fetched.into_iter(), now)?;
        if has_record && !matches!(found, Found::Live(_)) {
            Box::pin(self.clear_away(id, &found, now)).await?;
        }
        Ok(found)
    }

    /// Reads a session and changes nothing.
    pub(crate) async fn peek(&self, id: SessionId) -> Result<Found> {
        let fetched = self.fetch(&id).await?;
        self.judge(&mut fetched.into_iter(), self.now())
    }

    /// The live ones among `ids`. One whose record cannot be read is left out.
    pub(crate) async fn live_among(&self, ids: &[SessionId]) -> Result<Vec<(SessionId, Record)>> {
        let present = self.present_among(ids).await?.into_iter();
        Ok(present.filter_map(|(id, record)| Some((id, record?))).collect())
    }

    /// Those of `ids` that have not ended, each with its record unless that cannot be read.
    pub(crate) async fn present_among(
        &self,
        ids: &[SessionId],
    ) -> Result<Vec<(SessionId, Option<Record>)>> {
        let mut present = Vec::new();
        for batch in ids.chunks(BATCH) {
            let marks: Vec<_> = batch.iter().map(MarkName::of).collect();
            let keys: Vec<_> = batch
                .iter()
                .zip(&marks)
                .flat_map(|(id, mark)| [session_key(id), mark.key()])
                .collect();
            let mut entries = match self.store.load(&keys).await {
                Ok(entries) => Some(entries.into_iter()),
                Err(error) if is_about_one_entry(&error) => None,
                Err(error) => return Err(error),
            };
            for id in batch {
                let found = match &mut entries {
                    Some(entries) => self.judge(entries, self.now()),
                    None => self.peek(*id).await,
                };
                match found {
                    Ok(found) => present.extend(found.live().map(|record| (*id, Some(record)))),
                    Err(error @ Error::Store(_)) if !is_about_one_entry(&error) => {
                        return Err(error);
                    }
                    Err(error) => {
                        tracing::warn!(reason = error.name(), "cannot read a session: {error}");
                        present.push((*id, None));
                    }
                }
            }
        }
        Ok(present)
    }

    /// One page of the names of `kind`, moving `cursor` on; it is `None` again after the last.
    pub(crate) async fn scan(
        &self,
        kind: Kind,
        cursor: &mut Option<String>,
    ) -> Result<Vec<String>, Error> {
        let page = self.store.scan(kind, cursor.as_deref()).await?;
        *cursor = page.cursor;
        Ok(page.names)
    }

    /// An id's record, and then its mark.
    async fn fetch(&self, id: &SessionId) -> Result<Vec<Option<Entry>>> {
        let name = MarkName::of(id);
        let failure = match self.store.load(&[session_key(id), name.key()]).await {
            Ok(entries) if entries.iter().any(Option::is_some) => return Ok(entries),
            // A store may read the two keys at different moments: the mark just before a change of
            // id, and the record just after. That would pass for an expiry, and a new cookie would
            // undo a login.
            Ok(_) => None,
            // What a retired id's record holds does not matter.
            Err(error) if is_about_one_entry(&error) => Some(error),
            Err(error) => return Err(error),
        };
        let mark = Box::pin(self.store.load_one(name.key())).await?;
        match (mark.filter(|mark| self.now() < mark.expires_at), failure) {
            (None, Some(error)) => Err(error),
            (mark, _) => Ok(vec![None, mark]),
        }
    }

    /// Takes the next record and mark from `entries`.
    fn judge(&self, entries: &mut IntoIter<Option<Entry>>, now: Timestamp) -> Result<Found> {
        let (record, mark) = (entries.next().flatten(), entries.next().flatten());
        let current = |entry: &Entry| now < entry.expires_at;
        if let Some(mark) = mark.filter(current) {
            return Ok(Found::Retired(Retirement::read(&mark)));
        }
        let Some(entry) = record.filter(current) else {
            return Ok(Found::Gone(Refusal::Expired));
        };
        let (plain, payload) = self.decode(&entry.value)?;
        let (deadline, why) = self.deadline(&payload, entry.expires_at);
        Ok(if now < deadline {
            Found::Live(Box::new(Record { entry, plain, payload }))
        } else {
            Found::Gone(why)
        })
    }

    async fn clear_away(&self, id: SessionId, found: &Found, now: Timestamp) -> Result<()> {
        match found {
            // A Laravel app wrote it back. While the mark is recent, the record may instead be one
            // that a change of id has yet to carry over.
            Found::Retired(retirement) if !retirement.is_recent(now) => {
                self.store.extend(MarkName::of(&id).key(), self.mark_expiry(now)).await?;
                self.discard(id).await
            }
            // The store would keep it for the whole lifetime, and a Laravel app would accept it.
            Found::Gone(Refusal::IdleLimit | Refusal::AbsoluteLimit) => {
                self.end(id, Cause::Ended, None).await.map(drop)
            }
            _ => Ok(()),
        }
    }
}
