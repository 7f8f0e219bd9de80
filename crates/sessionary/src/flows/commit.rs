//! Storing a session: at the end of its request, or when the app asks.

use std::sync::Arc;

use super::{
    change_id::change_id,
    context::Context,
    index::{Entrant, Purpose, index},
    state::{Detached, Standing, State},
};
use crate::{
    Error, Refusal, Result, SessionId, Timestamp,
    cookies::{Cookie, Successor},
    data::{
        Account, Change, PREVIOUS_URL, has_data, logins,
        notes::{self, Notes},
    },
    devices::{INDEX_INTERVAL, indexed_notes, is_indexed},
    records::{Commit, Committed, Draft, Encoded},
};

/// Whether the app can still act after a commit, as one in another process can.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Stage {
    Midway,
    Last,
}

/// Ends the request.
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
            record_previous_url(context);
            context.state().data.age_flash(context.visit.page);
        }
    }

    // 3. Keep the device listed.
    if let Some(accounts) = due_for_index(context, now) {
        Box::pin(index_activity(context, &accounts)).await?;
    }

    // 4. Store the changes or the activity, and refresh the cookie if that is due.
    let refresh = stage == Stage::Last
        && !context.visit.passive
        && std::mem::take(&mut context.state().refresh);
    match store(context, now, refresh).await {
        // A session with no room for its previous URL can still be shown, and so be emptied or ended.
        Err(error) if only_read && error.is_lack_of_room() && context.state().is_stored() => {
            Box::pin(store(context, now, refresh)).await?;
        }
        stored => stored?,
    }

    // 5. A write that was not stored is an error, unless a logout or a time limit took the session.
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
    if let Some(accounts) = due_for_index(context, now) {
        Box::pin(index_activity(context, &accounts)).await?;
    }
    store(context, now, false).await?;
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

fn record_previous_url(context: &Context) {
    let data = &mut context.state().data;
    if let Some(url) = &context.visit.url
        && data.payload().peek("_previous").and_then(|all| all.get("url")?.as_bytes())
            != Some(url.as_bytes())
    {
        data.record(Change::put(PREVIOUS_URL, url.as_str()));
        // A Laravel app's name for its own route would be wrong for this page.
        data.record(Change::Forget("_previous.route".into()));
    }
}

/// The session's logins, if the index is due to hear of them.
fn due_for_index(context: &Context, now: Timestamp) -> Option<Vec<Account>> {
    let state = context.state();
    let accounts = logins(state.data.payload());
    if accounts.is_empty() || context.core.indexes.is_none() || !state.is_stored() {
        return None;
    }
    let notes = Notes::of(state.data.payload());
    let is_fresh = notes.moment(notes::SEEN).is_some_and(|seen| now < seen + INDEX_INTERVAL);
    // An app with a shorter lifetime may have indexed it, and this request is about to extend it.
    let until = now + context.records().limits.lifetime;
    let is_fresh = is_fresh && notes.moment(notes::LISTED).is_none_or(|listed| until <= listed);
    let is_due = !is_indexed(state.id, &accounts, notes) || !is_fresh && !context.visit.passive;
    is_due.then_some(accounts)
}

async fn index_activity(context: &Context, accounts: &[Account]) -> Result<()> {
    let stamp = context.peek(|payload| Notes::of(payload).login_stamp());
    let (handle, id) = (context.device_handle(), { context.state().id });
    for account in accounts {
        let (purpose, replaces) = (Purpose::Activity, Vec::new());
        match index(context, account, Entrant { id, handle: &handle, stamp, purpose, replaces })
            .await
        {
            Err(Error::Ended) => {
                context.state().ended_elsewhere();
                return Ok(());
            }
            other => other?,
        }
    }
    indexed_notes(id, &handle, accounts, context.records())
        .into_iter()
        .for_each(|note| context.record(note));
    Ok(())
}

/// The one call to the store that saves a session.
enum Call {
    Create(Encoded),
    Commit(Commit, Option<Draft>),
    Extend,
}

async fn store(context: &Context, now: Timestamp, refresh: bool) -> Result<()> {
    let _writing = context.writing.lock().await;
    let calling = match next_call(context, now, refresh)? {
        None => return Ok(()),
        // In a box, so that a request which only reads does not carry it around.
        Some(call) => Box::pin(make_call(context, call, now, refresh)),
    };
    calling.await
}

/// Decides what to send, and takes it out of the log so that it can never be sent twice.
fn next_call(context: &Context, now: Timestamp, refresh: bool) -> Result<Option<Call>> {
    let (records, visit) = (context.records(), &context.visit);
    let State { data, standing, token_shown, .. } = &mut *context.state();
    if let Some(change) = records.limits.start_absolute_limit(data.payload(), now) {
        data.record(change);
    }
    let (base, expires_at) = match standing {
        Standing::Stored { base, expires_at } => (base, *expires_at),
        Standing::Fresh if *token_shown || has_data(data.payload()) => {
            data.take_log();
            return Ok(Some(Call::Create(records.encode(data.payload())?)));
        }
        Standing::Fresh | Standing::Detached(_) => return Ok(None),
    };

    let (changes, active_at) = (data.take_log(), (!visit.passive).then_some(now));
    if !changes.is_empty() {
        let commit = |changes| Commit { changes, active_at, client: visit.client.clone() };
        let Some((base, plain)) = base.take() else {
            return Ok(Some(Call::Commit(commit(changes), None)));
        };
        let result = records.encode(data.payload())?;
        if result.plain != plain {
            return Ok(Some(Call::Commit(commit(changes), Some(Draft { base, result }))));
        }
    }
    let due_at =
        records.limits.last_active(expires_at) + records.limits.activity_interval(data.payload());
    Ok((!visit.passive && (due_at <= now || refresh)).then_some(Call::Extend))
}

async fn make_call(context: &Context, call: Call, now: Timestamp, refresh: bool) -> Result<()> {
    let (records, id) = (context.records(), { context.state().id });
    let expires_at = now + records.limits.lifetime;
    let committed = match call {
        Call::Create(encoded) => {
            let created = Box::pin(records.create(id, &encoded, expires_at, &context.visit.client));
            let (created, successor) = (created.await, second_copy(context, id));
            let mut state = context.state();
            match created {
                Ok(()) => {
                    state.moved_to(id, expires_at);
                    state.cookies.successor = successor;
                }
                // The record may exist after all, and would be in the way of another attempt.
                Err(_) => state.id = SessionId::random(),
            }
            return created;
        }
        Call::Extend if Box::pin(records.extend(id, now)).await? => Committed::AsDrafted,
        Call::Extend => Committed::Dropped,
        Call::Commit(commit, draft) => context.queue().commit(id, commit, draft).await?,
    };

    // The record outlives its id while that is being replaced, and the browser is then about to
    // get the next. If the store cannot say, the cookie waits for another request.
    let refresh = refresh && matches!(Box::pin(records.retirement(id)).await, Ok(None));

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
    if refresh {
        state.cookies.session = Cookie::Set(id);
    }
    Ok(())
}

/// A new session needs one only where it follows another, whose cookie a late answer may refresh.
fn second_copy(context: &Context, id: SessionId) -> Option<Box<Successor>> {
    let state = context.state();
    let follows = state.signed_out
        || state.refusal == Some(Refusal::Retired)
        || context.cookies().has_successor(&context.visit.jar);
    context.successor(id, state.data.payload()).filter(|_| follows)
}
