//! Adding one session to the new store.

use std::sync::Arc;

use bytes::Bytes;

use super::{
    receipts::{self, SessionReceipt},
    report::Outcome,
    stores::Transfer,
};
use crate::{
    Error, Result, SessionId, Timestamp,
    data::{
        LoginRef, logins,
        notes::{self, Notes},
    },
    devices::{Index, Sighting, is_indexed, login_ref},
    records::{Cause, Found, Record, Retirement},
    store::Client,
};

/// What the new store's indexes say to a login.
#[derive(PartialEq)]
enum Standing {
    Listed,
    Unlisted,
    Ended,
}

pub(super) async fn copy(transfer: Arc<Transfer>, name: String) -> Result<Outcome> {
    let Ok(id) = name.parse() else {
        return Ok(Outcome::Nothing);
    };
    let record = match transfer.old.peek_anywhere(id).await {
        Ok(Found::Live(record)) => record,
        Ok(_) => return Ok(Outcome::Nothing),
        Err(error) if error.is_outage() || error.is_about_one_entry() => return Err(error),
        // Such as one file that belongs to another user.
        Err(error) => return Err(Error::Unreadable(error.to_string())),
    };
    let realm = Notes::of(&record.payload).realm().map(str::to_owned);
    let transfer = transfer.in_realm(realm.as_deref());
    let new = &transfer.new;
    let (login, expires_at) = (login_ref(id, &record.payload), expiry(&transfer, &record));

    // 1. Leave it out if it has ended here: by its id, by a Laravel app's logout, or by its user.
    let mut standing = Standing::Listed;
    if let Some(login) = &login {
        if new.marks.flags([&receipts::of_session(id)]).await? == [true] {
            return Ok(Outcome::Skipped);
        }
        standing = standing_of(&transfer, id, &record, login).await?;
    }
    if standing == Standing::Ended || new.retirement(id).await?.is_some() {
        return Ok(Outcome::Skipped);
    }

    // 2. Store its bytes as they are, but encrypted as this app's settings say.
    let is_added = add(&transfer, id, &record, expires_at).await?;
    let outcome = if is_added { Outcome::Session } else { Outcome::Skipped };
    let Some(login) = login else { return Ok(outcome) };

    // 3. List it, and look again for a revocation that came too early to see it.
    if standing == Standing::Unlisted && matches!(outcome, Outcome::Session) {
        list(&transfer, id, &record).await?;
        if standing_of(&transfer, id, &record, &login).await? == Standing::Ended {
            new.end(id, &Retirement::new(Cause::Ended, None, new.now())).await?;
            return Ok(Outcome::Skipped);
        }
    }

    // 4. Note it, for the next run.
    let receipt = SessionReceipt { source: transfer.source.clone(), login, realm };
    let until = expires_at.min(record.entry.expires_at);
    new.marks.claim(&receipts::of_session(id), &receipt, until).await?;
    Ok(outcome)
}

/// As in the old store, but no further off than this app's lifetime.
fn expiry(transfer: &Transfer, record: &Record) -> Timestamp {
    let (lifetime, mut expires_at) = (transfer.new.limits.lifetime, record.entry.expires_at);
    // A session's own idle limit runs from its last activity, which follows from the expiry.
    if Notes::of(&record.payload).span(notes::IDLE).is_some() {
        expires_at = transfer.old.limits.last_active(expires_at) + lifetime;
    }
    expires_at.min(transfer.new.now() + lifetime)
}

/// False if there is a record already. One that has expired and awaits a sweep counts as none.
async fn add(transfer: &Transfer, id: SessionId, old: &Record, until: Timestamp) -> Result<bool> {
    let (new, client) = (&transfer.new, Client::default());
    let [here] = new.entries([id]).await?;
    if here.as_ref().is_some_and(|here| new.now() < here.expires_at) {
        return Ok(false);
    }
    let mut encoded = new.encode(&old.payload).map_err(|why| Error::Unreadable(why.to_string()))?;
    encoded.plain = old.payload.original().map_or(encoded.plain, Bytes::clone);
    new.write(id, here.as_ref(), &encoded, until, &client).await
}

async fn standing_of(
    transfer: &Transfer,
    id: SessionId,
    record: &Record,
    login: &LoginRef,
) -> Result<Standing> {
    // When a Laravel app's login began is not known, so this reaches a lifetime further back.
    let limits = &transfer.old.limits;
    let began = limits.last_active(record.entry.expires_at) - limits.lifetime;
    let mut standing = Standing::Listed;
    for user in &login.users {
        let (mut index, _) = transfer.indexes.read_by_digest(user).await?;
        match index.as_mut().and_then(|index| index.get(&login.handle)) {
            Some(device) if device.is_ending() => return Ok(Standing::Ended),
            Some(device) if device.ids.contains(&id) => {}
            None if transfer.has_ended_since(user, began).await? => return Ok(Standing::Ended),
            _ => standing = Standing::Unlisted,
        }
    }
    Ok(standing)
}

/// A session that takes itself for listed would not list itself. Any other does on its next request.
async fn list(transfer: &Transfer, id: SessionId, record: &Record) -> Result<()> {
    let accounts = logins(&record.payload);
    if is_indexed(id, record.payload.summary()) != Some(true) {
        return Ok(());
    }
    let found = [Sighting::new(&transfer.old, id, Some(record), Client::default())];
    for account in &accounts {
        let adopt = |index: &mut Index| index.adopt(&found, transfer.new.now());
        transfer.indexes.edit(account, adopt).await?;
    }
    Ok(())
}
