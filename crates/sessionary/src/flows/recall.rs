//! Signing a guest in from their remember-me cookie.

use std::sync::Arc;

use super::{
    commit::save,
    context::Context,
    enter::{Entered, Guest, Pass, enter},
    login::run_hooks,
    revoke::revoke_token,
};
use crate::{
    EventKind, Refusal, Result,
    cookies::Cookie,
    data::{Account, Change, logins, notes::Notes, password_mark_key},
    devices::RememberToken,
    records::{Cause, Retirement},
};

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
    let RememberToken { account, handle, password, .. } = &token;
    if let Some(may_recall) = &core.may_recall
        && !may_recall(context, &account.guard, account.user.clone()).await?
    {
        return revoke_token(indexes, &token).await.and_then(|()| refuse(context));
    }

    // 3. Join the device's live session, or start one. Either way it gets the guest's data.
    let marked = password.as_deref().map(|it| Change::put(password_mark_key(&account.guard), it));
    let opens = &|device: &_| token.opens(device, records.now());
    let joins = &|session: &_| Notes::of(session).relogin(&account.guard) <= token.relogin;
    let (pass, guest) = (
        Pass { account, handle, opens, joins, extras: Vec::from_iter(marked) },
        Guest::of(context),
    );
    match enter(context, pass, &guest).await? {
        Entered::Refused => return refuse(context),
        // That session has a login which the token does not grant. The token stays good.
        Entered::Deferred => return Ok(()),
        Entered::Joined => {}
        // 4. For a new one, run the app's hooks, and store what they wrote.
        Entered::Started => {
            if let Err(error) = welcome(context, account).await {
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
    guest.retire(context).await
}

async fn welcome(context: &Arc<Context>, account: &Account) -> Result<()> {
    run_hooks(context, account).await?;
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
