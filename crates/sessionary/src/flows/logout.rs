//! Signing out for good.
//!
//! What could bring the user back ends first, so whoever is shown as signed out stays so, even if
//! the store fails half-way.

use std::sync::Arc;

use sessionary_wire::{Payload, names};

use super::{
    change_id::change_id,
    context::{Context, Core},
    leaving::Leaving,
    login::leftovers,
    state::{Detached, Standing},
};
use crate::{
    Error, EventKind, Result, SessionId,
    config::Origin,
    data::{Change, logins},
    devices::handle_of,
    records::{Cause, Retirement},
};

/// What the app has asked for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Aim {
    /// That nobody is signed in, on any site.
    SignOut,
    /// That this session ends.
    Invalidate,
}

/// The steps of a logout. The request goes on with an empty session.
async fn end_session(context: &Context, aim: Aim) -> Result<()> {
    if context.own_store.is_some() {
        context.require_head()?;
    }
    let _writing = context.writing.lock().await;
    let records = context.records();
    let (id, accounts, detached) = {
        let state = context.state();
        let id = Some(state.id).filter(|_| !matches!(state.standing, Standing::Fresh));
        (id, state.data.stored_logins(), state.detached())
    };
    if matches!(detached, Some(Detached::Stateless | Detached::CrossSite)) {
        context.state().start_over(records);
        return Ok(());
    }

    // 1. Find every device that this browser is. With none, it may be one that we cannot see.
    let mut leaving = Leaving::others(context).await?;
    leaving.add(accounts.clone(), &context.device_handle());
    if leaving.devices.is_empty()
        && aim == Aim::SignOut
        && has_lost_track(context, &leaving).await?
    {
        return Err(Error::Ended);
    }

    // 2. Take their remember-me tokens, and end their sessions on other sites.
    let mark = context.logout_mark();
    leaving.take_tokens(&context.core).await?;
    leaving.end_elsewhere(&context.core, id, &mark).await?;

    // 3. Retire the id, and delete its record.
    if let Some(id) = id
        && !records.end(id, &context.repeatable(mark.clone(), None)).await?
        && accounts.is_empty()
        && !is_second_click(context, id).await?
    {
        // No index leads to a guest's next id, so this request cannot say that it has ended.
        context.state().ended_elsewhere();
        return Err(Error::Ended);
    }

    // 4. Retire the other ids in the cookies. End the devices, with any id that they have got since.
    for id in &leaving.ids {
        records.end(*id, &mark).await?;
    }
    leaving.end_devices(&context.core, &mark).await?;

    // 5. Tell the app, and clear the cookies.
    leaving.announce(context, &[]);
    context.state().start_over(records);
    Ok(())
}

/// Signs one guard's user out. The session ends too, unless another guard is signed in.
pub(crate) async fn logout(context: &Arc<Context>, guard: &str) -> Result<()> {
    let (own, staying): (Vec<_>, Vec<_>) =
        context.peek(logins).into_iter().partition(|account| account.guard == guard);
    if staying.is_empty() {
        let flow = |context: Arc<Context>| async move { end_session(&context, Aim::SignOut).await };
        return context.uninterrupted(flow).await;
    }
    // Here too the token goes first.
    if context.state().is_stored() {
        Leaving::of(own, &context.device_handle()).take_tokens(&context.core).await?;
    }
    let mut changes = context.peek(|payload| leftovers(payload, guard));
    changes.extend([Change::Forget(names::login_key(guard)), Change::new_token()]);
    change_id(context, changes, None).await
}

pub(crate) async fn invalidate(context: &Arc<Context>) -> Result<()> {
    let flow = |context: Arc<Context>| async move { end_session(&context, Aim::Invalidate).await };
    context.uninterrupted(flow).await
}

async fn is_second_click(context: &Context, id: SessionId) -> Result<bool> {
    let (records, site) = (context.records(), context.visit.site.as_ref());
    Ok(records
        .retirement(id)
        .await?
        .is_some_and(|first| first.is_recent_logout(site, records.now())))
}

/// Whether this site has lost track of the session that it shared, so that somebody may be signed
/// in on the others. The hub loses track only of a change of id that it has yet to fetch.
async fn has_lost_track(context: &Context, leaving: &Leaving) -> Result<bool> {
    let (core, site) = (&context.core, context.visit.site.as_ref());
    let Some(link) = site.and_then(|site| context.cookies().link(&context.visit.jar, site)) else {
        return Ok(false);
    };
    let is_sure = {
        let state = context.state();
        state.signed_out || state.id == link.id || leaving.ids.contains(&link.id)
    };
    if is_sure || site != core.config.domains.sites.first() {
        return Ok(!is_sure);
    }
    Ok(core.records.retirement(link.id).await?.is_some_and(|mark| mark.is_from_other_than(site)))
}

/// Ends a session that lost its place to `winner`, which `site` holds, and with it any login that
/// the winner does not carry on.
pub(crate) async fn supersede(
    core: &Core,
    (id, payload): (SessionId, &Payload),
    winner: Option<(SessionId, &Payload)>,
    site: &Origin,
) -> Result<()> {
    let (handle, mut accounts) = (handle_of(id, payload), logins(payload));
    if let Some((_, winner)) = winner.filter(|(id, winner)| handle_of(*id, winner) == handle) {
        accounts.retain(|account| !account.is_signed_in(winner));
    }
    let leaving = Leaving::of(accounts, &handle);
    let mark = Retirement::new(Cause::Superseded, Some(site), core.records.now());
    leaving.take_tokens(core).await?;
    if !core.records.end(id, &mark).await? {
        // Another request has changed the id, and the next handshake judges the new one.
        return Ok(());
    }
    leaving.end_devices(core, &mark).await?;
    for (account, handle) in &leaving.devices {
        core.listeners.emit(EventKind::Revocation, Some((account, handle)));
    }
    Ok(())
}
