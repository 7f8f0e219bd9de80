//! Signing out for good.

use std::sync::Arc;

use sessionary_wire::{Payload, names};

use super::{
    change_id::change_id,
    context::{Context, Core},
    login::leftovers,
    revoke::revoke,
    sign_out::{end_others, sign_out},
    state::{Detached, Standing},
};
use crate::{
    Error, Result, SessionId,
    config::Origin,
    data::{Change, logins},
    devices::handle_of,
    records::{Cause, Retirement},
};

/// Signs one guard's user out. The session ends too, unless another guard is signed in.
pub(crate) async fn logout(context: &Arc<Context>, guard: &str) -> Result<()> {
    if context.peek(logins).iter().all(|account| account.guard == guard) {
        return invalidate(context).await;
    }
    let mut changes = context.peek(|payload| leftovers(payload, guard));
    changes.extend([Change::Forget(names::login_key(guard)), Change::new_token()]);
    change_id(context, changes, None).await
}

/// Ends the session, and goes on with an empty one.
pub(crate) async fn invalidate(context: &Arc<Context>) -> Result<()> {
    context.uninterrupted(|context| async move { end_session(&context).await }).await
}

async fn end_session(context: &Context) -> Result<()> {
    let _writing = context.writing.lock().await;
    let (records, handle) = (context.records(), context.device_handle());
    let (id, accounts) = {
        let mut state = context.state();
        let accounts = state.data.stored_logins();
        match state.standing {
            // The browser may be signed in under an id that this request knows nothing of.
            Standing::Detached(Detached::Ended) if accounts.is_empty() => return Err(Error::Ended),
            Standing::Detached(Detached::Stateless | Detached::CrossSite) => {
                state.start_over(records);
                return Ok(());
            }
            Standing::Fresh => (None, Vec::new()),
            _ => (Some(state.id), accounts),
        }
    };

    // 1. Retire the id, and delete its record.
    if let Some(id) = id
        && !records.end(id, &context.mark(Cause::Replaced)).await?
        && accounts.is_empty()
    {
        // No index leads to a guest's next id, so this request cannot say that it has ended.
        context.state().ended_elsewhere();
        return Err(Error::Ended);
    }

    // 2. End the device. If the mark was lost, it has another id, which its index lists.
    sign_out(context, &accounts, &handle).await?;
    end_others(context, &[], &handle).await?;

    // 3. Clear the cookies.
    context.state().start_over(records);
    Ok(())
}

/// Ends a session that lost its place to `winner`, which `site` holds, and with it any login that
/// the winner does not carry on.
pub(crate) async fn supersede(
    core: &Core,
    (id, payload): (SessionId, &Payload),
    winner: Option<(SessionId, &Payload)>,
    site: &Origin,
) -> Result<()> {
    let mark = Retirement::new(Cause::Superseded, Some(site), core.records.now());
    let handle = handle_of(id, payload);
    if core.records.end(id, &mark).await?
        && winner.is_none_or(|(id, payload)| handle_of(id, payload) != handle)
    {
        for account in logins(payload) {
            revoke(core.indexes()?, &account, |other| other == handle).await?;
        }
    }
    Ok(())
}
