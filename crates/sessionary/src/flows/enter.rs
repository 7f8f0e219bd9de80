//! Getting a session on a device that is signed in already, with no password: for a recall, and
//! for a customer's site. Of requests that race here one makes the session, and the rest join it.

use std::sync::Arc;

use sessionary_wire::Payload;

use super::{
    commit::save,
    context::Context,
    login::signing_in,
    merge::{retire_guest, store},
};
use crate::{
    Result, SessionId,
    data::{
        Account, CONFIRMED_AT, Change, Data, Merge, logins,
        notes::{self, Notes},
        replay,
    },
    devices::{Listing, RememberToken, indexed_notes},
    records::{Cause, Record},
};

/// What lets a browser in.
pub(super) struct Pass<'a> {
    pub(super) account: &'a Account,
    pub(super) handle: &'a str,
    /// The tokens of other guards on that device, which come in with it.
    pub(super) beside: &'a [RememberToken],
    /// Whether it is still good for that device.
    pub(super) opens: &'a (dyn Fn(&Listing) -> bool + Sync),
    /// Whether it may join a session that has this data.
    pub(super) joins: &'a (dyn Fn(&Payload) -> bool + Sync),
    /// What a new session gets besides the login.
    pub(super) extras: Vec<Change>,
}

impl Pass<'_> {
    fn accounts(&self) -> impl Iterator<Item = &Account> {
        [self.account].into_iter().chain(self.beside.iter().map(|token| &token.account))
    }

    fn may_join(&self, session: &Payload) -> bool {
        let is_granted = |login: &Account| self.accounts().any(|account| account == login);
        logins(session).iter().all(is_granted) && (self.joins)(session)
    }
}

/// Where it leads.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Entered {
    /// The device had a live session for this site already.
    Joined,
    Started,
    /// That session holds a login which the pass does not grant.
    Deferred,
    Refused,
}

/// The guest's session that the device's is about to replace.
pub(super) struct Guest(Option<Merge<'static>>, Payload);

impl Guest {
    pub(super) fn of(context: &Context) -> Self {
        let state = context.state();
        let merge = state.is_stored().then_some(Merge { from: state.id, keys: None });
        Self(merge, state.data.payload().clone())
    }

    pub(super) async fn retire(self, context: &Arc<Context>) -> Result<()> {
        let Self(Some(merge), carried) = self else {
            return Ok(());
        };
        retire_guest(context, merge, carried, &context.mark(Cause::Recalled)).await
    }
}

/// Makes the device's session this request's, with the guest's data in it.
pub(super) async fn enter(
    context: &Arc<Context>,
    pass: Pass<'_>,
    guest: &Guest,
) -> Result<Entered> {
    let (records, indexes, account) = (context.records(), context.core.indexes()?, pass.account);
    let (new, mut created, mut retry) = (SessionId::random(), None, indexes.retry(account));
    let (entered, joined) = loop {
        let (mut index, slot) = indexes.read(account).await?;
        let Some(device) = index.get(pass.handle).filter(|device| (pass.opens)(device)) else {
            break (Entered::Refused, None);
        };
        match session_on(context, account, device).await? {
            Some((_, record)) if !pass.may_join(&record.payload) => {
                break (Entered::Deferred, None);
            }
            Some(live) => break (Entered::Joined, Some(live)),
            None => {}
        }
        let payload = match created.take() {
            Some(payload) => payload,
            None => create(context, new, (&pass, device), guest).await?,
        };
        if !admit_all(context, pass.beside, new).await? {
            created = Some(payload);
            break (Entered::Deferred, None);
        }
        let client = Some(context.visit.client()).filter(|_| context.visit.customer.is_none());
        device.note(new, client, records.now());
        if indexes.save(&index, &slot).await? {
            let mut state = context.state();
            state.data = Data::new(payload);
            state.moved_to(new, records.now() + records.limits.lifetime);
            return Ok(Entered::Started);
        }
        created = Some(payload);
        retry.again().await?;
    };
    drop(retry);
    if created.is_some() {
        records.discard(new).await?;
    }
    if let Some((id, record)) = joined {
        let is_confirmed = record.payload.get(CONFIRMED_AT).is_some();
        context.state().join(id, record, records);
        if is_confirmed {
            context.record(unconfirm());
            save(context).await?;
        }
        store(context, guest.0.map(|merge| merge.changes(&guest.1, None)).unwrap_or_default())
            .await?;
    }
    Ok(entered)
}

/// Lists `id` for each of the other guards. False if one of them has been revoked meanwhile.
async fn admit_all(context: &Context, tokens: &[RememberToken], id: SessionId) -> Result<bool> {
    for token in tokens {
        if !context.core.indexes()?.admit(token, id).await? {
            return Ok(false);
        }
    }
    Ok(true)
}

/// The device's live session for this kind of site. The ids that have ended are taken off it.
async fn session_on(
    context: &Context,
    account: &Account,
    device: &mut Listing,
) -> Result<Option<(SessionId, Record)>> {
    let mut present = context.records().present_among(&device.ids).await?;
    present
        .retain(|(_, record)| record.as_ref().is_none_or(|it| account.is_signed_in(&it.payload)));
    device.ids = present.iter().map(|(id, _)| *id).collect();
    let site = context.visit.customer.as_ref().map(|customer| customer.tag.as_str());
    let mut live = present.into_iter().filter_map(|(id, record)| Some((id, record?)));
    Ok(live.find(|(_, record)| Notes::of(&record.payload).site() == site))
}

async fn create(
    context: &Context,
    id: SessionId,
    (pass, device): (&Pass<'_>, &Listing),
    Guest(merge, data): &Guest,
) -> Result<Payload> {
    let (records, mut payload) = (context.records(), data.clone());
    let mut changes: Vec<_> = pass.accounts().flat_map(|it| signing_in(it, None)).collect();
    // It is the same login as before, and no later than any other.
    changes.extend([unconfirm(), Change::Forget(notes::LOGIN.into())]);
    changes.extend(device.login.map(|stamp| Change::put(notes::LOGIN, stamp)));
    changes.extend(merge.iter().flat_map(|merge| merge.already_done(data)));
    replay(&changes, &mut payload)?;
    replay(&indexed_notes(id, pass.handle, &logins(&payload), records), &mut payload)?;
    replay(&pass.extras, &mut payload)?;
    let until = records.now() + records.limits.lifetime;
    records.create(id, &records.encode(&payload)?, until, context.visit.client()).await?;
    Ok(payload)
}

/// Whoever comes this way has not typed the password.
fn unconfirm() -> Change {
    Change::Forget(CONFIRMED_AT.into())
}
