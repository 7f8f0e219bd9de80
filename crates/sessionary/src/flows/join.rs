//! A login that is sent twice, as by a double click, when the browser drops the first answer.
//!
//! Whoever holds the id that was just replaced, and signs in as the same user, has proved all that
//! the first request did. So the second joins the first one's session, and both answers carry the
//! same id and the same remember-me token.

use std::time::Duration;

use super::{context::Context, index::unindex};
use crate::{
    Error, Result, SessionId,
    data::{Account, CONFIRMED_AT, Change, LoginRef, notes::Notes},
    records::Record,
};

/// The first request has a few calls to the store left. If an outage cut it short, it makes none.
const LONGEST_WAIT: Duration = Duration::from_secs(3);

/// Fails with [`Error::Ended`] unless `account`'s own login has just replaced this request's id.
/// `changes` is what the request did before its login.
pub(super) async fn join(context: &Context, account: &Account, changes: Vec<Change>) -> Result<()> {
    let _writing = context.writing.lock().await;
    let (records, old) = (context.records(), { context.state().id });

    // 1. The mark says who signed in.
    let mark = records.retirement(old).await?.filter(|mark| mark.is_recent(records.now()));
    let mark = mark.ok_or(Error::Ended)?;
    let first = mark.request.as_ref().and_then(|request| request.login.clone());
    let first = first.filter(|login| login.users == [account.digest()]).ok_or(Error::Ended)?;

    // 2. Their index has the session, which must have had no new id or confirmation since.
    let (id, record) = find(context, account, &first, old).await?;
    let confirmed = record.payload.get(CONFIRMED_AT).and_then(|at| at.as_int());
    let is_confirmed = confirmed.is_some() && confirmed >= first.stamp.map(|it| it / 1_000_000);
    if is_confirmed || !mark.made_way_for(id) {
        return Err(Error::Ended);
    }

    // 3. Go on as if this request had made it.
    unindex(context, std::slice::from_ref(account), &first.handle, old, first.stamp).await?;
    let successor = context.successor(id, &record.payload);
    let mut state = context.state();
    state.join(id, record, records);
    state.cookies.successor = successor;
    changes.into_iter().try_for_each(|change| state.data.apply(change))
}

/// The session that `first` began, once the old record has been carried over to it.
async fn find(
    context: &Context,
    account: &Account,
    first: &LoginRef,
    old: SessionId,
) -> Result<(SessionId, Record)> {
    let (records, mut retry) = (context.records(), context.records().retry().at_most(LONGEST_WAIT));
    loop {
        let is_carried_over = records.entries([old]).await?[0].is_none();
        let found = session_of(context, account, first).await?.ok_or(Error::Ended)?;
        if is_carried_over {
            return Ok(found);
        }
        retry.again().await.map_err(|_| Error::Ended)?;
    }
}

async fn session_of(
    context: &Context,
    account: &Account,
    first: &LoginRef,
) -> Result<Option<(SessionId, Record)>> {
    let (mut index, _) = context.core.indexes()?.read(account).await?;
    let device = index.get(&first.handle).filter(|device| !device.is_ending());
    let live = context.records().live_among(device.map_or(&[], |it| &it.ids)).await?;
    let is_firsts = |record: &Record| {
        Notes::of(&record.payload).site().is_none()
            && Notes::of(&record.payload).login_stamp() == first.stamp
            && account.is_signed_in(&record.payload)
    };
    Ok(live.into_iter().find(|(_, record)| is_firsts(record)))
}
