//! The two steps of a change of id that cannot be taken back.
//!
//! Giving up on either could leave the browser with no live id, or with an old copy of its data. So
//! both can tell whether a call that got no answer took effect, and go on through a short outage.

use bytes::Bytes;
use sessionary_wire::Payload;

use super::{Cause, Records, session_key};
use crate::{
    Result, SessionId,
    config::Origin,
    session::{Change, replay},
    store::Client,
};

/// Empties the record of a retired id into its successor's.
pub(crate) struct HandOver<'a> {
    pub(crate) old: SessionId,
    pub(crate) new: SessionId,
    /// What the old record held when the new one was made from it, if that is known.
    pub(crate) copied: Option<Bytes>,
    /// What makes the new record out of the old.
    pub(crate) changes: &'a [Change],
    /// Follows what the new record holds.
    pub(crate) payload: &'a mut Payload,
    pub(crate) client: &'a Client,
}

impl Records {
    /// Retires `old` in favour of another id. False if somebody else has retired it.
    pub(crate) async fn replace(&self, old: SessionId, site: Option<&Origin>) -> Result<bool> {
        let (attempt, mut retry, mut in_doubt) = (Some(rand::random()), self.retry(), false);
        let is_ours = async || {
            let mark = self.retirement(old).await?;
            Ok(mark.is_some_and(|mark| mark.attempt == attempt))
        };
        loop {
            let won = match self.claim_id(old, Cause::Replaced, site, attempt).await {
                Ok(false) if in_doubt => is_ours().await,
                claimed => claimed,
            };
            match won {
                Ok(won) => return Ok(won),
                Err(error) => retry.outlast(error).await?,
            }
            in_doubt = true;
        }
    }

    /// Deletes the old record, after copying to the new one whatever was committed to it meanwhile.
    ///
    /// False if either record has gone, which means that the session was ended.
    pub(crate) async fn hand_over(&self, mut task: HandOver<'_>) -> Result<bool> {
        let (mut retry, mut may_be_deleted) = (self.retry(), false);
        loop {
            match self.try_hand_over(&mut task, &mut may_be_deleted).await {
                Ok(Some(is_live)) => return Ok(is_live),
                Ok(None) => retry.again().await?,
                Err(error) => retry.outlast(error).await?,
            }
        }
    }

    /// `None` if another writer got in between.
    async fn try_hand_over(
        &self,
        task: &mut HandOver<'_>,
        may_be_deleted: &mut bool,
    ) -> Result<Option<bool>> {
        let (old, new) = (task.old, task.new);
        let keys = [session_key(&old), session_key(&new)];
        let mut entries = self.store.load(&keys).await?.into_iter();
        let (source, target) = match (entries.next().flatten(), entries.next().flatten()) {
            (Some(source), Some(target)) => (source, target),
            (_, target) => return Ok(Some(target.is_some() && *may_be_deleted)),
        };

        let (plain, mut newer) = self.decode(&source.value)?;
        if task.copied.as_ref() != Some(&plain) {
            // A deletion that is still on its way expects what the record no longer holds.
            (task.copied, *may_be_deleted) = (None, false);
            replay(task.changes, &mut newer)?;
            let copy = self.encode(&newer)?;
            let written = self.write(new, Some(&target), &copy, target.expires_at, task.client);
            if !written.await? {
                return Ok(None);
            }
            (task.copied, *task.payload) = (Some(plain), newer);
        }

        let deleted = self.store.swap(keys[0], Some(&source), None).await;
        *may_be_deleted |= deleted.is_err();
        Ok(deleted?.then_some(true))
    }
}
