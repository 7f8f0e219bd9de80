//! Ending here what an earlier run copied, and has since ended in the old store.
//!
//! The old store's copy of a session also just expires, once its browser comes here instead. So
//! that something is missing there counts only while its receipt does.

use std::{sync::Arc, time::Duration};

use super::{
    receipts::{OF_SESSION, OF_USER, SessionReceipt},
    report::Outcome,
    stores::Transfer,
};
use crate::{
    Result, SessionId,
    data::LoginRef,
    devices::{FORGOTTEN, login_ref},
    records::{Cause, Found, Record, Retirement, Stored},
};

/// By how much the old store's clock may be ahead, so that it drops a record early.
const SKEW: Duration = Duration::from_secs(60);

/// `name` is that of any mark in the new store.
pub(super) async fn apply(transfer: Arc<Transfer>, name: String) -> Result<Outcome> {
    if let Some(ending) = name.strip_prefix(OF_USER) {
        let (transfer, user) = transfer.whose(ending);
        return end_remembered(&transfer, user).await.map(Outcome::Ended);
    }
    let Some(id) = name.strip_prefix(OF_SESSION).and_then(|id| id.parse().ok()) else {
        return Ok(Outcome::Nothing);
    };
    let (Stored::Mark(SessionReceipt { source, login, realm }), slot) =
        transfer.new.marks.read(&name).await?
    else {
        return Ok(Outcome::Nothing);
    };
    if source != transfer.source {
        return Ok(Outcome::Nothing);
    }
    let transfer = transfer.in_realm(realm.as_deref());
    let is_early = slot.expires_at() > Some(transfer.new.now() + SKEW);
    let has_ended = match transfer.old.peek(id).await {
        // Its id is retired with the other marks, but the device may have another here by now.
        Ok(Found::Retired(mark)) if !mark.lives_on() => end_login(&transfer, &login).await?,
        // An unmodified Laravel app deletes the record, or takes the user out of it.
        Ok(Found::Gone(_)) if is_early && !transfer.is_old_empty => {
            matches!(transfer.old.entries([id]).await?, [None])
                && end_session(&transfer, id, &login).await?
        }
        Ok(Found::Live(old)) if !holds(id, &old, &login) => {
            end_session(&transfer, id, &login).await?
        }
        Err(error) if error.is_outage() => return Err(error),
        // One that cannot be read is named when its turn comes to be copied.
        _ => false,
    };
    Ok(Outcome::Ended(has_ended.into()))
}

/// Whether all of the users of `login` are still signed in.
fn holds(id: SessionId, record: &Record, login: &LoginRef) -> bool {
    let users = login_ref(id, &record.payload).map(|login| login.users).unwrap_or_default();
    login.users.iter().all(|user| users.contains(user))
}

async fn end_session(transfer: &Transfer, id: SessionId, login: &LoginRef) -> Result<bool> {
    let new = &transfer.new;
    match new.peek(id).await? {
        Found::Live(here) if holds(id, &here, login) => {
            new.end(id, &Retirement::new(Cause::Ended, None, new.now())).await
        }
        _ => Ok(false),
    }
}

async fn end_login(transfer: &Transfer, login: &LoginRef) -> Result<bool> {
    let mut has_ended = false;
    for user in &login.users {
        has_ended |= end_if_gone(transfer, user, &login.handle).await?;
    }
    Ok(has_ended)
}

/// A device stays listed for as long as its token is good, unless it is ended.
async fn end_remembered(transfer: &Transfer, user: &str) -> Result<usize> {
    // Without the mark that every logout leaves, the old store has merely lost the index.
    if transfer.old.marks.flags([&transfer.indexes.name(FORGOTTEN, user)]).await? == [false] {
        return Ok(0);
    }
    let mut ended = 0;
    for device in transfer.user_receipt(user).await?.0.devices {
        if device.source == transfer.source && device.token.is_some() {
            ended += usize::from(end_if_gone(transfer, user, &device.handle).await?);
        }
    }
    Ok(ended)
}

async fn end_if_gone(transfer: &Transfer, user: &str, handle: &str) -> Result<bool> {
    let mut old = transfer.old_index(user).await?;
    let is_gone = old.as_mut().and_then(|old| old.get(handle)).is_none_or(|it| it.is_ending());
    Ok(is_gone && transfer.end_device(user, handle).await?)
}
