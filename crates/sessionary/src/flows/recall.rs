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
    data::{
        Account, Change,
        notes::{self, Notes},
        password_mark_key,
    },
    devices::RememberToken,
    records::{Cause, Retirement},
};

/// Signs the browser in if it is a guest with a good remember-me cookie.
///
/// A passive request does not, or polling would keep the user signed in for ever.
pub(crate) async fn recall(context: &Arc<Context>) -> Result<()> {
    let is_guest = {
        let state = context.state();
        state.detached().is_none() && state.data.summary().logins.is_empty()
    };
    if context.visit.passive || !is_guest {
        return Ok(());
    }
    context.uninterrupted(|context| async move { steps(&context).await }).await
}

async fn steps(context: &Arc<Context>) -> Result<()> {
    let records = context.records();

    // 1. Check each guard's token against its device, and ask the app.
    let tokens = good_tokens(context).await?;
    let [token, beside @ ..] = &tokens[..] else {
        return refuse(context);
    };

    // 2. Join the device's live session, or start one. Either way it gets the guest's data.
    let RememberToken { account, handle, .. } = token;
    let opens = &|device: &_| token.opens(device, records.now());
    let joins = &|session: &_| {
        tokens.iter().all(|it| Notes::of(session).relogin(&it.account.guard) <= it.relogin)
    };
    let extras = tokens.iter().flat_map(unchecked).collect();
    let (pass, guest) =
        (Pass { account, handle, beside, opens, joins, extras }, Guest::of(context));
    let entered = match enter(context, pass, &guest).await {
        Err(error) if error.is_unknown_user() => drop_deleted_user(context, &tokens).await?,
        entered => entered?,
    };
    match entered {
        Entered::Refused => return refuse(context),
        // That session has a login which the tokens do not grant. They stay good.
        Entered::Deferred => return Ok(()),
        Entered::Joined => {
            join_unchecked(context, &tokens).await?;
            for token in &tokens {
                context
                    .core
                    .listeners
                    .rejoin(context.visit.caller.address, (&token.account, handle));
            }
        }
        // 3. For a new one, run the app's hooks, and store what they wrote.
        Entered::Started => {
            if let Err(error) = welcome(context, &tokens).await {
                // Or the next request would join a session that the hooks have not finished.
                let id = context.state().id;
                records.end(id, &Retirement::new(Cause::Ended, None, records.now())).await?;
                return Err(error);
            }
            for token in &tokens {
                context.emit(EventKind::Recall, Some((&token.account, handle)));
            }
        }
    }
    context.state().refusal = None;

    // 4. Retire the guest's id, and carry over what was stored under it meanwhile.
    guest.retire(context).await
}

/// Those of one cookie. A no from the app ends that user's device.
async fn good_tokens(context: &Arc<Context>) -> Result<Vec<RememberToken>> {
    let (indexes, mut good) = (context.core.indexes()?, Vec::new());
    let first = indexes.first_good(context.remember_tokens()).await?;
    for (at, token) in first.iter().flat_map(RememberToken::each).enumerate() {
        if at > 0 && !indexes.is_good(&token).await? {
            continue;
        }
        let Account { guard, user } = &token.account;
        match &context.core.hooks.may_recall {
            Some(may_recall) if !may_recall(context, guard, user.clone()).await? => {
                revoke_token(indexes, &token).await?;
            }
            _ => good.push(token),
        }
    }
    Ok(good)
}

/// Leaves what an app needs to check the user: it may be in another process, and is not asked first.
fn unchecked(token: &RememberToken) -> Vec<Change> {
    let (guard, tie) = (&token.account.guard, token.terms.tie.as_deref().unwrap_or_default());
    let mark = token.password.as_deref().map(|mark| Change::put(password_mark_key(guard), mark));
    mark.into_iter().chain([Change::put(notes::of_guard(notes::RECALLED, guard), tie)]).collect()
}

/// The store has no such user under the default guard. The other guards' tokens stay good.
async fn drop_deleted_user(context: &Context, tokens: &[RememberToken]) -> Result<Entered> {
    let indexes = context.core.indexes()?;
    for token in tokens.iter().filter(|token| token.account.guard == indexes.config.guard) {
        revoke_token(indexes, token).await?;
    }
    Ok(if tokens.len() > 1 { Entered::Deferred } else { Entered::Refused })
}

/// The session may have been marked with a later password than the token's, which is the one to check.
async fn join_unchecked(context: &Arc<Context>, tokens: &[RememberToken]) -> Result<()> {
    let is_due = |token: &&RememberToken| {
        let note = notes::of_guard(notes::RECALLED, &token.account.guard);
        context.peek(|it| token.account.is_signed_in(it) && it.get(&note).is_none())
    };
    let due: Vec<_> = tokens.iter().filter(is_due).flat_map(unchecked).collect();
    if due.is_empty() {
        return Ok(());
    }
    due.into_iter().for_each(|change| context.record(change));
    save(context).await
}

async fn welcome(context: &Arc<Context>, tokens: &[RememberToken]) -> Result<()> {
    for token in tokens {
        run_hooks(context, &token.account).await?;
    }
    save(context).await
}

/// The request goes on as a guest.
fn refuse(context: &Context) -> Result<()> {
    context.core.listeners.refuse(context.visit.caller.address, Refusal::RememberToken);
    // A script's late answer could drop the cookie of a login that came after it.
    if context.visit.page {
        context.state().cookies.remember = Cookie::Clear;
    }
    Ok(())
}
