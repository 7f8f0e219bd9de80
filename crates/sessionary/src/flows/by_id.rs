//! Changing or ending a session from outside its browser's requests, by its id.

use super::{context::Core, revoke::revoke};
use crate::{
    Error, Result, SessionId,
    data::{Change, logins},
    devices::handle_of,
    records::{Cause, Commit, Committed, Retirement},
    store::Client,
};

/// False if the id has no live session.
pub(crate) async fn amend(core: &Core, id: SessionId, changes: Vec<Change>) -> Result<bool> {
    if changes.iter().any(Change::may_touch_logins) {
        return Err(Error::Unsupported(
            "a login changes the id, so only the browser's own request can make one; to sign a \
             session out, end it",
        ));
    }
    if core.records.peek(id).await?.live().is_none() {
        return Ok(false);
    }
    let commit = Commit::passive(changes, Client::default());
    Ok(!matches!(core.queue.commit(id, commit).await?, Committed::Dropped))
}

/// False if the id has no live session.
pub(crate) async fn end(core: &Core, id: SessionId) -> Result<bool> {
    let records = &core.records;
    let Some(record) = records.peek(id).await?.live() else {
        return Ok(false);
    };

    // 1. Revoke its device, whose remember-me token would bring the user back.
    let handle = handle_of(id, &record.payload);
    for account in logins(&record.payload) {
        revoke(core.indexes()?, &account, |it| it == handle).await?;
    }

    // 2. Retire the id, which no index lists if it is a guest's.
    records.end(id, &Retirement::new(Cause::Ended, None, records.now())).await?;
    Ok(true)
}
