//! Storing a session: at the end of its request, or when the app asks.

use std::sync::Arc;

use super::{
    activity::{
        Extension, Indexing, extension, index_first, index_later, indexing, refresh_cookie,
    },
    change_id::change_id,
    context::Context,
    previous::{note_page, plan_cookie},
    state::{Detached, Standing, State},
};
use crate::{
    Error, Refusal, Result, SessionId, Timestamp,
    cookies::Successor,
    data::has_data,
    records::{Commit, Committed, Draft, Encoded},
};

/// Whether the app can still act after a commit, as one in another process can.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Stage {
    Midway,
    Last,
}

/// Ends the request. Most need only the part of this that [`read_only`](super::read_only) has.
pub(crate) async fn commit(context: &Arc<Context>, stage: Stage, now: Timestamp) -> Result<()> {
    let has_writes = context.state().data.has_writes();

    // 1. A login key that was put, forgotten or flushed like any other is still a login or a logout.
    match follow_login_keys(context).await {
        Ok(()) | Err(Error::Ended | Error::Refused(Refusal::CrossSite)) => {}
        Err(error) => return Err(error),
    }

    // 2. Make the changes that every request makes.
    let only_read = context.state().data.log().is_empty();
    let detached = context.state().detached();
    match detached {
        Some(why) => drop_writes(context, why),
        None => {
            let state = &mut *context.state();
            note_page(context, state);
            state.data.age_flash(context.visit.page);
        }
    }

    // 3. List the device, if a revocation could otherwise miss it.
    let (indexing, expiry) = {
        let state = context.state();
        (indexing(context, &state, now), state.expires_at())
    };
    if indexing == Indexing::First {
        Box::pin(index_first(context)).await?;
    }

    // 4. Store the changes, or else the activity.
    match store(context, now, Activity::MayFollow).await {
        // A session with no room for its previous URL can still be shown, and so be emptied or ended.
        Err(error) if only_read && error.is_lack_of_room() && context.state().is_stored() => {
            Box::pin(store(context, now, Activity::MayFollow)).await?;
        }
        stored => stored?,
    }
    if let Some(stored) = { context.state().expires_at() }
        && (indexing == Indexing::Renew || indexing == Indexing::Refresh && Some(stored) > expiry)
    {
        index_later(context, indexing);
    }

    // 5. Plan the cookies that are due.
    plan_cookie(context, &mut context.state());
    if stage == Stage::Last
        && !context.visit.passive
        && std::mem::take(&mut context.state().refresh)
    {
        refresh_cookie(context).await;
    }

    // 6. A write that was not stored is an error, unless a logout or a time limit took the session.
    let (id, detached) = {
        let state = context.state();
        (state.id, state.detached())
    };
    match detached {
        Some(Detached::Unreadable) if has_writes || stage == Stage::Last => {
            Detached::Unreadable.answer()
        }
        Some(Detached::Ended) if has_writes && context.state().is_repeat => Err(Error::Ended),
        Some(Detached::Ended) if has_writes => {
            match Box::pin(context.records().retirement(id)).await? {
                Some(mark) if mark.lives_on() => Err(Error::Ended),
                _ => Ok(()),
            }
        }
        _ => Ok(()),
    }
}

/// Stores the changes so far, and the request goes on.
pub(crate) async fn save(context: &Arc<Context>) -> Result<()> {
    {
        let state = context.state();
        if state.is_stored() || state.token_shown || has_data(state.data.payload()) {
            context.require_storable(&state)?;
        }
    }
    follow_login_keys(context).await?;
    let now = context.records().now();
    // A WebSocket can keep its session alive by saving, so the device must stay listed too.
    let is_due = indexing(context, &context.state(), now) != Indexing::NotDue;
    if is_due {
        Box::pin(index_first(context)).await?;
    }
    store(context, now, Activity::Awaited).await?;
    context.state().detached().map_or(Ok(()), Detached::answer)
}

async fn follow_login_keys(context: &Arc<Context>) -> Result<()> {
    if context.state().data.changes_logins() {
        Box::pin(change_id(context, Vec::new(), None)).await?;
    }
    Ok(())
}

fn drop_writes(context: &Context, why: Detached) {
    let has_writes = !context.state().data.take_log().is_empty();
    if let Some(refusal) = why.refusal().filter(|_| has_writes) {
        tracing::warn!(reason = refusal.name(), "dropped a write to a session: {refusal}");
    }
}

/// Whether a request that stores nothing can go on before the store has its activity.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Activity {
    MayFollow,
    Awaited,
}

/// The one call to the store that saves a session.
enum Call {
    Create(Box<Encoded>),
    Commit(Box<Commit>),
    Extend,
    /// An extension that the answer does not wait for.
    ExtendLater,
}

async fn store(context: &Context, now: Timestamp, activity: Activity) -> Result<()> {
    let _writing = match context.writing.try_lock() {
        Ok(free) => free,
        Err(_) => Box::pin(context.writing.lock()).await,
    };
    match next_call(context, now, activity)? {
        Some(call) => make_call(context, call, now).await,
        None => Ok(()),
    }
}

/// Decides what to send, and takes it out of the log so that it can never be sent twice.
fn next_call(context: &Context, now: Timestamp, activity: Activity) -> Result<Option<Call>> {
    let (records, visit) = (context.records(), &context.visit);
    let state = &mut *context.state();
    let State { data, standing, token_shown, .. } = state;
    if let Some(change) = records.limits.start_absolute_limit(data.summary(), now) {
        data.record(change);
    }
    let base = match standing {
        Standing::Stored { base, .. } => base,
        Standing::Fresh if *token_shown || has_data(data.payload()) => {
            data.take_log();
            return Ok(Some(Call::Create(records.encode(data.payload())?.into())));
        }
        Standing::Fresh | Standing::Detached(_) => return Ok(None),
    };

    let (changes, active_at) = (data.take_log(), (!visit.passive).then_some(now));
    if !changes.is_empty() {
        let commit = |draft| {
            let client = visit.caller.to_client();
            Call::Commit(Box::new(Commit { changes, active_at, client, draft }))
        };
        let Some(base) = base.take() else {
            return Ok(Some(commit(None)));
        };
        let result = records.encode_with(data.payload(), &data.summary().logins)?;
        if records.stores_plain() {
            data.note_written(result.plain.clone());
        }
        if Some(&result.plain) != data.contents().original() {
            return Ok(Some(commit(Some(Draft { base, result }))));
        }
    }
    Ok(match extension(context, state, now) {
        Extension::NotDue => None,
        Extension::Later if activity == Activity::MayFollow => Some(Call::ExtendLater),
        Extension::Later | Extension::First => Some(Call::Extend),
    })
}

async fn make_call(context: &Context, call: Call, now: Timestamp) -> Result<()> {
    let (records, id) = (context.records(), { context.state().id });
    let expires_at = now + records.limits.lifetime;
    let committed = match call {
        Call::Create(encoded) => return Box::pin(create(context, id, &encoded, expires_at)).await,
        Call::ExtendLater if records.activity.defer(id, expires_at) => Committed::AsDrafted,
        Call::Extend | Call::ExtendLater => match Box::pin(records.extend(id, now)).await? {
            true => Committed::AsDrafted,
            false => Committed::Dropped,
        },
        Call::Commit(commit) => context.queue().commit(id, commit).await?,
    };

    let mut state = context.state();
    match committed {
        Committed::Dropped => {
            state.ended_elsewhere();
            return Ok(());
        }
        Committed::Merged(payload) => state.data.rebase(Arc::unwrap_or_clone(payload), 0),
        Committed::AsDrafted => {}
    }
    if !context.visit.passive {
        state.standing = Standing::Stored { base: None, expires_at };
    }
    Ok(())
}

async fn create(
    context: &Context,
    id: SessionId,
    encoded: &Encoded,
    expires_at: Timestamp,
) -> Result<()> {
    let created = context.records().create(id, encoded, expires_at, context.visit.client()).await;
    let (successor, mut state) = (second_copy(context, id), context.state());
    match created {
        Ok(()) => {
            state.moved_to(id, expires_at);
            state.cookies.successor = successor;
        }
        // The record may exist after all, and would be in the way of another attempt.
        Err(_) => state.id = SessionId::random(),
    }
    created
}

/// A new session needs one only where it follows another, whose cookie a late answer may refresh.
fn second_copy(context: &Context, id: SessionId) -> Option<Box<Successor>> {
    let state = context.state();
    let follows = state.signed_out
        || state.refusal == Some(Refusal::Retired)
        || context.cookies().has_successor(&context.visit.jar);
    context.successor(id, state.data.payload()).filter(|_| follows)
}
