//! Reading sessions, and judging whether they are live.

use super::{
    access::{Found, Record, Records},
    activity::key,
    realm::Realm,
    retirement::{Cause, MarkName, Retirement},
};
use crate::{
    Refusal, Result, SessionId, Timestamp,
    data::{Contents, notes::Notes},
    store::{Client, Entry, Kind},
};

/// How many sessions are read in one round trip.
const BATCH: usize = 50;

/// An id's record, and then its mark.
type Pair = Vec<Option<Entry>>;

impl Records {
    /// Reads a session for a request, in one round trip, and clears away a record that should no
    /// longer be there.
    pub(crate) async fn load(&self, id: SessionId, now: Timestamp) -> Result<Found> {
        self.sweeper.draw_lottery(now);
        let (mark, active_until) = (MarkName::of(&id), self.activity.expiry_of(&id));
        let mut fetched = self.store.load(&[key(&id), mark.key()]).await;

        // Nearly every session is live, has no mark and was kept decoded, and ends here.
        if let Ok([record, None]) = fetched.as_deref_mut() {
            count_activity(record, active_until);
            if let Some(entry) = record
                && now < entry.expires_at
                && let Some(payload) = self.decoded.take(&id, &entry.value)
                && self.refusal(&payload, entry.expires_at, now).is_none()
                && let Some(entry) = record.take()
            {
                return Ok(Found::Live(Box::new(self.record(payload, entry))));
            }
        }
        Box::pin(self.load_from(id, fetched, active_until, now)).await
    }

    async fn load_from(
        &self,
        id: SessionId,
        first: Result<Pair>,
        active_until: Option<Timestamp>,
        now: Timestamp,
    ) -> Result<Found> {
        let mut fetched = self.confirm(&id, first, active_until).await?;
        let expiry = |at: usize| fetched[at].as_ref().map(|entry| entry.expires_at);
        let (record_until, mark_until) = (expiry(0), expiry(1));
        let found = self.judge(&id, &mut fetched, now)?;
        if matches!(found, Found::Live(_)) {
            return Ok(found);
        }
        self.decoded.forget(&id);
        if let Some(until) = record_until {
            // An app with a longer lifetime wrote the record, which must not outlast its mark.
            let keep_mark =
                Some(until.max(self.mark_expiry(now))).filter(|it| Some(*it) > mark_until);
            Box::pin(self.clear_away(id, &found, keep_mark, now)).await?;
        }
        Ok(found)
    }

    /// Reads a session and changes nothing.
    pub(crate) async fn peek(&self, id: SessionId) -> Result<Found> {
        let mut fetched = self.fetch(&id).await?;
        self.judge(&id, &mut fetched, self.now())
    }

    /// The same, in whichever realm the session is.
    pub(crate) async fn peek_anywhere(&self, id: SessionId) -> Result<Found> {
        let mut fetched = self.fetch(&id).await?;
        let record = fetched[0].clone().and_then(|entry| self.decode(entry).ok());
        let realm = record.and_then(|it| Notes::of(&it.payload).realm().map(Realm::tagged));
        Self { realm, ..self.clone() }.judge(&id, &mut fetched, self.now())
    }

    /// What is stored under these ids, whether or not they are retired.
    pub(crate) async fn entries<const N: usize>(
        &self,
        ids: [SessionId; N],
    ) -> Result<[Option<Entry>; N]> {
        let mut entries = self.store.load(&ids.each_ref().map(key)).await?.into_iter();
        Ok(ids.map(|_| entries.next().flatten()))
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
            let pairs = batch.iter().zip(&marks);
            let keys: Vec<_> = pairs.flat_map(|(id, mark)| [key(id), mark.key()]).collect();
            let active: Vec<_> = batch.iter().map(|id| self.activity.expiry_of(id)).collect();
            let mut entries = match self.store.load(&keys).await {
                Ok(mut entries) => {
                    let records = entries.iter_mut().step_by(2);
                    records.zip(active).for_each(|(record, until)| count_activity(record, until));
                    Some(entries)
                }
                Err(error) if error.is_about_one_entry() => None,
                Err(error) => return Err(error),
            };
            for (at, id) in batch.iter().enumerate() {
                let found = match &mut entries {
                    Some(entries) => self.judge(id, &mut entries[2 * at..], self.now()),
                    None => self.peek(*id).await,
                };
                match found {
                    Ok(found) => present.extend(found.live().map(|record| (*id, Some(record)))),
                    Err(error) if error.is_about_one_entry() => {
                        tracing::warn!(reason = error.name(), "cannot read a session: {error}");
                        present.push((*id, None));
                    }
                    Err(error) => return Err(error),
                }
            }
        }
        Ok(present)
    }

    /// The sessions that the store itself files under `user`.
    pub(crate) async fn sessions_of(&self, user: &str) -> Result<Vec<(SessionId, Client)>> {
        let sessions = self.store.sessions_of(user).await?.into_iter();
        Ok(sessions.filter_map(|(id, client)| Some((id.parse().ok()?, client))).collect())
    }

    /// Whether the store may have dropped entries before their time.
    pub(crate) async fn has_evicted(&self) -> Result<bool> {
        self.store.has_evicted().await
    }

    /// One page of the names of `kind`, moving `cursor` on; it is `None` again after the last.
    pub(crate) async fn scan(
        &self,
        kind: Kind,
        cursor: &mut Option<String>,
    ) -> Result<Vec<String>> {
        let page = self.store.scan(kind, cursor.as_deref()).await?;
        *cursor = page.cursor;
        Ok(page.names)
    }

    async fn fetch(&self, id: &SessionId) -> Result<Pair> {
        let (mark, active_until) = (MarkName::of(id), self.activity.expiry_of(id));
        self.confirm(id, self.store.load(&[key(id), mark.key()]).await, active_until).await
    }

    /// Reads the mark again, if the `first` answer leaves it open whether there is one.
    async fn confirm(
        &self,
        id: &SessionId,
        first: Result<Pair>,
        active_until: Option<Timestamp>,
    ) -> Result<Pair> {
        let failure = match first {
            Ok(mut entries) if entries.iter().any(Option::is_some) => {
                count_activity(&mut entries[0], active_until);
                return Ok(entries);
            }
            // A store may read the two keys at different moments: the mark just before a change of
            // id, and the record just after. That would pass for an expiry, and a new cookie would
            // undo a login.
            Ok(_) => None,
            // What a retired id's record holds does not matter.
            Err(error) if error.is_about_one_entry() => Some(error),
            Err(error) => return Err(error),
        };
        let mark = Box::pin(self.store.load_one(MarkName::of(id).key())).await?;
        match (mark.filter(|mark| self.now() < mark.expires_at), failure) {
            (None, Some(error)) => Err(error),
            (mark, _) => Ok(vec![None, mark]),
        }
    }

    /// Takes the record and the mark that `entries` begin with.
    fn judge(
        &self,
        id: &SessionId,
        entries: &mut [Option<Entry>],
        now: Timestamp,
    ) -> Result<Found> {
        let current = |entry: &Entry| now < entry.expires_at;
        if let Some(mark) = entries[1].as_ref().filter(|mark| current(mark)) {
            return Ok(Found::Retired(Retirement::read(mark).into()));
        }
        let Some(entry) = entries[0].take().filter(current) else {
            return Ok(Found::Gone(Refusal::Expired));
        };
        let record = match self.decoded.get(id, &entry.value) {
            Some(payload) => self.record(payload, entry),
            None => self.decode(entry)?,
        };
        Ok(match self.refusal(&record.payload, record.entry.expires_at, now) {
            None => Found::Live(record.into()),
            Some(why) => Found::Gone(why),
        })
    }

    /// Why a record that the store keeps until `expires_at` is no session here, if it is none.
    #[inline(always)]
    fn refusal(
        &self,
        payload: &Contents,
        expires_at: Timestamp,
        now: Timestamp,
    ) -> Option<Refusal> {
        let summary = payload.summary();
        if !self.is_realm(summary.realm.as_deref()) {
            return Some(Refusal::Expired);
        }
        let (deadline, why) = self.limits.deadline(summary, expires_at);
        (deadline <= now).then_some(why)
    }

    async fn clear_away(
        &self,
        id: SessionId,
        found: &Found,
        keep_mark: Option<Timestamp>,
        now: Timestamp,
    ) -> Result<()> {
        match found {
            // A Laravel app wrote it back. While the mark is recent, the record may instead be one
            // that a change of id has yet to carry over.
            Found::Retired(retirement) => {
                if let Some(until) = keep_mark {
                    self.store.extend(MarkName::of(&id).key(), until).await?;
                }
                if retirement.is_recent(now) { Ok(()) } else { self.discard(id).await }
            }
            // The store would keep it for the whole lifetime, and a Laravel app would accept it.
            Found::Gone(Refusal::IdleLimit | Refusal::AbsoluteLimit) => {
                self.end(id, &Retirement::new(Cause::Ended, None, now)).await.map(drop)
            }
            _ => Ok(()),
        }
    }
}

/// Gives a record the expiry that this process is about to store.
fn count_activity(record: &mut Option<Entry>, until: Option<Timestamp>) {
    if let (Some(record), Some(until)) = (record, until) {
        record.expires_at = record.expires_at.max(until);
    }
}
