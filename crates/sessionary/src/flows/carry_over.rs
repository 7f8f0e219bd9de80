//! Emptying the record of a retired id into its successor's.
//!
//! Giving up could leave the browser with an old copy of its data. So this can tell whether a call
//! that got no answer took effect, and goes on through a short outage.

use bytes::Bytes;
use sessionary_wire::Payload;

use super::context::Context;
use crate::{
    Error, Result, SessionId,
    data::{Change, replay},
};

/// How the new record comes from the old.
pub(super) struct CarryOver {
    pub(super) new: SessionId,
    /// Follows what the new record holds.
    pub(super) payload: Payload,
    /// What the old record held when the new one was made from it, if that is known.
    pub(super) copied: Option<Bytes>,
    /// The request's log, and then the changes that go with the new id.
    pub(super) changes: Vec<Change>,
    /// How many of them are the log.
    pub(super) logged: usize,
}

/// How one attempt went.
enum Round {
    Done,
    /// Another writer got in between.
    Lost,
}

/// Deletes the old record, after copying to the new one whatever was committed to it meanwhile.
/// Fails with [`Error::Ended`] if either record has gone.
pub(super) async fn carry_over(
    context: &Context,
    old: SessionId,
    task: &mut CarryOver,
) -> Result<()> {
    match persist(context, old, task).await {
        // This request's changes no longer fit, which is no reason to lose the others'.
        Err(error) if !error.is_outage() && !matches!(error, Error::Ended) => {
            task.changes.drain(..task.logged);
            task.copied = None;
            persist(context, old, task).await.and(Err(error))
        }
        outcome => outcome,
    }
}

async fn persist(context: &Context, old: SessionId, task: &mut CarryOver) -> Result<()> {
    let (mut retry, mut may_be_deleted) = (context.records().retry(), false);
    loop {
        match attempt(context, old, task, &mut may_be_deleted).await {
            Ok(Round::Done) => return Ok(()),
            Ok(Round::Lost) => retry.again().await?,
            Err(error) => retry.outlast(error).await?,
        }
    }
}

async fn attempt(
    context: &Context,
    old: SessionId,
    task: &mut CarryOver,
    may_be_deleted: &mut bool,
) -> Result<Round> {
    let (records, client) = (context.records(), context.visit.client());
    let (mut source, target) = match records.entries([old, task.new]).await? {
        [Some(source), Some(target)] => (records.decode(source)?, target),
        [None, Some(_)] if *may_be_deleted => return Ok(Round::Done),
        _ => return Err(Error::Ended),
    };

    let plain = source.payload.original().cloned();
    if plain.is_none() || task.copied != plain {
        // A deletion that is still on its way expects what the record no longer holds.
        (task.copied, *may_be_deleted) = (None, false);
        replay(&task.changes, source.payload.edit())?;
        let copy = records.encode(&source.payload)?;
        if !records.write(task.new, Some(&target), &copy, target.expires_at, client).await? {
            return Ok(Round::Lost);
        }
        (task.copied, task.payload) = (plain, source.payload.into_payload());
    }

    let deleted = records.delete(old, &source.entry).await;
    *may_be_deleted |= deleted.is_err();
    Ok(if deleted? { Round::Done } else { Round::Lost })
}
