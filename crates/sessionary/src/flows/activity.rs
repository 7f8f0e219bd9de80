//! Keeping an active session alive and listed, after the answer wherever that is safe.
//!
//! It is safe unless the session could end, or outlast its user's index, before the store has heard.

use std::{sync::Arc, time::Duration};

use super::{
    context::Context,
    index::{Entrant, Purpose, index},
    state::{Standing, State},
};
use crate::{
    Error, Result, SessionId, Timestamp,
    cookies::Cookie,
    data::{Account, Change, LoginStamp, notes::Notes},
    devices::{INDEX_INTERVAL, indexed_notes, is_indexed, spare_time},
    records::{Commit, Found},
};

/// For this long after a load, a request need not look again before it refreshes the cookie. Its
/// answer is then hardly later than one that has, and the successor cookie covers both.
const JUST_READ: Duration = Duration::from_millis(250);

/// When the index has to hear of a session.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Indexing {
    NotDue,
    /// Before the answer, for a revocation could miss the session until it has.
    First,
    /// After the answer, with a note in the record that it has.
    Renew,
    /// After the answer, to keep its entry up to date, and warm in a cache.
    Refresh,
}

#[inline(always)]
pub(super) fn indexing(context: &Context, state: &State, now: Timestamp) -> Indexing {
    let (summary, limits) = (state.data.summary(), &context.records().limits);
    let (Standing::Stored { expires_at, .. }, Some(_)) = (&state.standing, &context.core.indexes)
    else {
        return Indexing::NotDue;
    };
    match is_indexed(state.id, summary) {
        Some(false) => return Indexing::First,
        Some(true) if !context.visit.passive => {}
        _ => return Indexing::NotDue,
    }
    // An app with a shorter lifetime may have indexed it, and this request is about to extend it.
    let until = now + limits.lifetime;
    let interval_of = |seen, at: Timestamp| at.since(seen).as_secs() / INDEX_INTERVAL.as_secs();
    let is_next =
        |seen| interval_of(seen, limits.last_active(*expires_at)) < interval_of(seen, now);
    // One that leaves the expiry as it is has no activity to tell of.
    let is_active =
        || !state.data.log().is_empty() || extension(context, state, now) != Extension::NotDue;
    match summary.listed {
        Some(listed) if listed < until => Indexing::First,
        None => Indexing::First,
        Some(listed) if listed < until + spare_time(limits.lifetime) => Indexing::Renew,
        Some(_) if is_active() && summary.seen.is_none_or(is_next) => Indexing::Refresh,
        Some(_) => Indexing::NotDue,
    }
}

/// Tells the index, and leaves a note of that for the request to store.
pub(super) async fn index_first(context: &Context) -> Result<()> {
    let listed = Listed::of(context);
    let notes = listed.notes(context);
    match tell_index(context, &listed).await {
        Ok(()) => notes.into_iter().for_each(|note| context.record(note)),
        Err(Error::Ended) => context.state().ended_elsewhere(),
        Err(error) => return Err(error),
    }
    Ok(())
}

/// The same without holding the request up. A renewal that fails is still due at the next request.
#[inline(never)]
pub(super) fn index_later(context: &Arc<Context>, due: Indexing) {
    let (own, listed) = (context.clone(), Listed::of(context));
    context.records().activity.run(async move |_running| {
        let outcome = match due {
            Indexing::Renew => Box::pin(renew(&own, &listed)).await,
            _ => tell_index(&own, &listed).await,
        };
        match outcome {
            Ok(()) | Err(Error::Ended) => {}
            Err(error) => {
                tracing::warn!(reason = error.name(), "a device's activity is not listed: {error}");
            }
        }
    });
}

async fn renew(context: &Context, listed: &Listed) -> Result<()> {
    let changes = listed.notes(context);
    tell_index(context, listed).await?;
    // The note is written with whatever expiry the record has by then.
    if context.records().activity.is_stored(&listed.id).await {
        let commit = Commit::passive(changes, context.visit.caller.to_client());
        context.queue().commit(listed.id, commit).await?;
    }
    Ok(())
}

/// What the index is to hear of a session.
struct Listed {
    id: SessionId,
    handle: String,
    stamp: LoginStamp,
    accounts: Vec<Account>,
}

impl Listed {
    fn of(context: &Context) -> Self {
        let (handle, state) = (context.device_handle(), context.state());
        let payload = state.data.payload();
        Self {
            id: state.id,
            handle,
            stamp: Notes::of(payload).login_stamp(),
            accounts: state.data.summary().logins.clone(),
        }
    }

    /// What says that the index has been told. They are made first, so that it lasts as long as they say.
    fn notes(&self, context: &Context) -> Vec<Change> {
        indexed_notes(self.id, &self.handle, &self.accounts, context.records())
    }
}

async fn tell_index(context: &Context, listed: &Listed) -> Result<()> {
    let Listed { id, ref handle, stamp, ref accounts } = *listed;
    for account in accounts {
        let (purpose, replaces) = (Purpose::Activity, Vec::new());
        index(context, account, Entrant { id, handle, stamp, purpose, replaces }).await?;
    }
    Ok(())
}

/// What a request that has stored nothing does about its activity.
#[derive(PartialEq, Eq)]
pub(super) enum Extension {
    NotDue,
    First,
    Later,
}

pub(super) fn extension(context: &Context, state: &State, now: Timestamp) -> Extension {
    let (Standing::Stored { expires_at, .. }, false) = (&state.standing, context.visit.passive)
    else {
        return Extension::NotDue;
    };
    let (limits, summary) = (&context.records().limits, state.data.summary());
    if now < limits.last_active(*expires_at) + limits.activity_interval(summary) {
        Extension::NotDue
    } else if context.own_store.is_none() && now < limits.running_out(summary, *expires_at) {
        Extension::Later
    } else {
        Extension::First
    }
}

/// Whether the cookie can be refreshed without another look at the store.
pub(super) fn is_just_read(context: &Context, state: &State) -> bool {
    context.records().clock.reading().saturating_sub(state.read_at) <= JUST_READ
}

/// Sends the session cookie again, unless the browser may be about to get the next id.
pub(super) async fn refresh_cookie(context: &Context) {
    let (id, is_just_read) = {
        let state = context.state();
        (state.id, is_just_read(context, &state))
    };
    // If the store cannot say, the cookie waits for another request.
    if is_just_read || matches!(Box::pin(context.records().peek(id)).await, Ok(Found::Live(_))) {
        let mut state = context.state();
        if state.is_stored() {
            state.cookies.session = Cookie::Set(state.id);
        }
    }
}
