//! Signing a guest in from their remember-me cookie.

use std::sync::Arc;

use sessionary_wire::Payload;

use super::{
    commit::save,
    context::Context,
    login::{run_hooks, signing_in},
    revoke::revoke_token,
};
use crate::{
    EventKind, Refusal, Result, SessionId,
    cookies::Cookie,
    data::{CONFIRMED_AT, Change, Data, logins, merge_all, notes, replay},
    devices::{Indexes, RememberToken, indexed_notes},
    records::{Cause, Record, Retirement},
};

/// Where a token leads.
enum Recalled {
    /// The device has a live session already.
    Joined(SessionId, Box<Record>),
    /// It now has this one.
    Started(SessionId, Payload),
    /// The token is good, but its device's session holds a login that it does not grant.
    Deferred,
    Refused,
}

/// Signs the browser in if it is a guest with a good remember-me cookie.
///
/// A passive request does not, or polling would keep the user signed in for ever.
pub(crate) async fn recall(context: &Arc<Context>) -> Result<()> {
    let is_detached = context.state().detached().is_some();
    if context.visit.passive || is_detached || !context.peek(logins).is_empty() {
        return Ok(());
    }
    context.uninterrupted(|context| async move { steps(&context).await }).await
}

async fn steps(context: &Arc<Context>) -> Result<()> {
    let (core, records, indexes) = (&context.core, context.records(), context.core.indexes()?);

    // 1. Check the token against its device.
    let Some(token) = indexes.first_good(context.remember_tokens()).await? else {
        return refuse(context);
    };

    // 2. Ask the app. A no ends the device.
    let RememberToken { account, handle, .. } = &token;
    if let Some(may_recall) = &core.may_recall
        && !may_recall(context, &account.guard, account.user.clone()).await?
    {
        return revoke_token(indexes, &token).await.and_then(|()| refuse(context));
    }

    // 3. Join the device's live session, or start one. Either way it gets the guest's data.
    let guest = Some(context.state()).filter(|state| state.is_stored()).map(|state| state.id);
    let carried = context.peek(Payload::clone);
    match find_or_start(context, indexes, &token).await? {
        Recalled::Refused => return refuse(context),
        Recalled::Deferred => return Ok(()),
        Recalled::Joined(id, record) => {
            let mut changes = merge_all(&carried, &Payload::new(carried.serialization()));
            changes.extend(record.payload.get(CONFIRMED_AT).map(|_| unconfirm()));
            context.state().join(id, *record, records);
            store(context, changes).await?;
        }
        Recalled::Started(id, payload) => {
            context.state().data = Data::new(payload);
            context.state().moved_to(id, records.now() + records.limits.lifetime);

            // 4. Run the app's hooks, and store what they wrote for the requests that join.
            if let Err(error) = welcome(context, &token).await {
                // Or the next request would join a session that the hooks have not finished.
                let id = context.state().id;
                records.end(id, &Retirement::new(Cause::Ended, None, records.now())).await?;
                return Err(error);
            }
            core.listeners.emit(EventKind::Recall, Some((account, handle)));
        }
    }
    context.state().refusal = None;

    // 5. Retire the guest's id, and carry over what was stored under it meanwhile.
    match guest {
        Some(guest) => retire_guest(context, guest, carried).await,
        None => Ok(()),
    }
}

async fn welcome(context: &Arc<Context>, token: &RememberToken) -> Result<()> {
    run_hooks(context, &token.account).await?;
    save(context).await
}

async fn retire_guest(context: &Arc<Context>, id: SessionId, mut carried: Payload) -> Result<()> {
    let (records, mut retry) = (context.records(), context.records().retry());
    if !records.retire(id, &context.mark(Cause::Recalled)).await? {
        return Ok(());
    }
    while let [Some(entry)] = records.entries([id]).await? {
        let Record { entry, payload, .. } = records.decode(entry)?;
        store(context, merge_all(&payload, &carried)).await?;
        if records.delete(id, &entry).await? {
            break;
        }
        carried = payload;
        retry.again().await?;
    }
    Ok(())
}

async fn store(context: &Arc<Context>, changes: Vec<Change>) -> Result<()> {
    if changes.is_empty() {
        return Ok(());
    }
    changes.into_iter().for_each(|change| context.record(change));
    save(context).await
}

/// The request goes on as a guest.
fn refuse(context: &Context) -> Result<()> {
    Refusal::RememberToken.report();
    // A script's late answer could drop the cookie of a login that came after it.
    if context.visit.page {
        context.state().cookies.remember = Cookie::Clear;
    }
    Ok(())
}

/// Whoever has only the token has not typed the password.
fn unconfirm() -> Change {
    Change::Forget(CONFIRMED_AT.into())
}

/// Leads a token to its device's one live session. Of requests that race here one makes it, and
/// the rest join it.
async fn find_or_start(
    context: &Context,
    indexes: &Indexes,
    token: &RememberToken,
) -> Result<Recalled> {
    let (records, client, account) = (context.records(), &context.visit.client, &token.account);
    let (new, mut created, mut retry) = (SessionId::random(), None, indexes.retry(account));
    let outcome = loop {
        let ((mut index, slot), now) = (indexes.read(account).await?, records.now());
        let Some(device) = token.device_in(&mut index, now) else {
            break Recalled::Refused;
        };
        let mut present = records.present_among(&device.ids).await?;
        device.ids = present.iter().filter(|it| it.1.is_none()).map(|it| it.0).collect();
        present.retain(|(_, it)| it.as_ref().is_some_and(|it| account.is_signed_in(&it.payload)));
        match present.into_iter().next() {
            Some((id, Some(record))) if logins(&record.payload).len() == 1 => {
                break Recalled::Joined(id, record.into());
            }
            Some(_) => break Recalled::Deferred,
            None => {}
        }

        let payload = match created.take() {
            Some(payload) => payload,
            None => {
                let (mut payload, accounts) = (context.peek(Payload::clone), [account.clone()]);
                let mut changes = signing_in(account, token.password.as_deref());
                // It is the same login as before, and no later than any other.
                changes.push(Change::Forget(notes::LOGIN.into()));
                changes.extend(device.login.map(|stamp| Change::put(notes::LOGIN, stamp)));
                changes.push(unconfirm());
                changes.extend(indexed_notes(new, &token.handle, &accounts, records));
                replay(&changes, &mut payload)?;
                let until = now + records.limits.lifetime;
                records.create(new, &records.encode(&payload)?, until, client).await?;
                payload
            }
        };
        device.note(new, client, now);
        if indexes.save(&index, &slot).await? {
            return Ok(Recalled::Started(new, payload));
        }
        created = Some(payload);
        retry.again().await?;
    };
    if created.is_some() {
        records.discard(new).await?;
    }
    Ok(outcome)
}
