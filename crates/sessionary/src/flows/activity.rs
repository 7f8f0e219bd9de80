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
    data::{
        Account, Change, LoginStamp, logins,
        notes::{self, Notes},
    },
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

pub(super) fn indexing(context: &Context, now: Timestamp) -> Indexing {
    let state = context.state();
    let (payload, limits) = (state.data.payload(), &context.records().limits);
    let (Standing::Stored { expires_at, .. }, Some(_)) = (&state.standing, &context.core.indexes)
    else {
        return Indexing::NotDue;
    };
    match is_indexed(state.id, payload) {
        Some(false) => return Indexing::First,
        Some(true) if !context.visit.passive => {}
        _ => return Indexing::NotDue,
    }
    let notes = Notes::of(payload);
    // An app with a shorter lifetime may have indexed it, and this request is about to extend it.
    let until = now + limits.lifetime;
    let interval_of = |seen, at: Timestamp| at.since(seen).as_secs() / INDEX_INTERVAL.as_secs();
    let is_next =
        |seen| interval_of(seen, limits.last_active(*expires_at)) < interval_of(seen, now);
    // One that leaves the expiry as it is has no activity to tell of.
    let is_active =
        || !state.data.log().is_empty() || extension(context, &state, now) != Extension::NotDue;
    match notes.moment(notes::LISTED) {
        Some(listed) if listed < until => Indexing::First,
        None => Indexing::First,
        Some(listed) if listed < until + spare_time(limits.lifetime) => Indexing::Renew,
        Some(_) if is_active() && notes.moment(notes::SEEN).is_none_or(is_next) => {
            Indexing::Refresh
        }
        Some(_) => Indexing::NotDue,
    }
}

/// Tells the index, and leaves a note of that for the request to store.
pub(super) async fn index_first(context: &Context) -> Result<()> {
    match tell_index(context, Listed::of(context)).await {
        Ok(notes) => notes.into_iter().for_each(|note| context.record(note)),
        Err(Error::Ended) => context.state().ended_elsewhere(),
        Err(error) => return Err(error),
    }
    Ok(())
}

/// The same without holding the request up. A renewal that fails is still due at the next request.
pub(super) async fn index_later(context: &Arc<Context>, due: Indexing) {
    let (own, listed) = (context.clone(), Listed::of(context));
    let attempt = async move {
        let id = listed.id;
        let changes = tell_index(&own, listed).await?;
        // The note is written with whatever expiry the record has by then.
        if due == Indexing::Renew && own.records().activity.is_stored(&id).await {
            let client = own.visit.client.clone();
            own.queue().commit(id, Commit { changes, active_at: None, client }, None).await?;
        }
        Ok(())
    };
    let logged = async move {
        match attempt.await {
            Ok(()) | Err(Error::Ended) => {}
            Err(error) => {
                tracing::warn!(reason = error.name(), "a device's activity is not listed: {error}");
            }
        }
    };
    context.records().activity.run(logged).await;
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
            accounts: logins(payload),
        }
    }
}

/// Returns the notes which say that it has been told.
async fn tell_index(context: &Context, listed: Listed) -> Result<Vec<Change>> {
    let Listed { id, handle, stamp, accounts } = listed;
    let notes = indexed_notes(id, &handle, &accounts, context.records());
    for account in &accounts {
        let (purpose, replaces) = (Purpose::Activity, Vec::new());
        index(context, account, Entrant { id, handle: &handle, stamp, purpose, replaces }).await?;
    }
    Ok(notes)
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
    let (limits, payload) = (&context.records().limits, state.data.payload());
    if now < limits.last_active(*expires_at) + limits.activity_interval(payload) {
        Extension::NotDue
    } else if context.own_store.is_none() && now < limits.running_out(payload, *expires_at) {
        Extension::Later
    } else {
        Extension::First
    }
}

/// Sends the session cookie again, unless the browser may be about to get the next id.
pub(super) async fn refresh_cookie(context: &Context) {
    let (records, (id, read_at)) = (context.records(), {
        let state = context.state();
        (state.id, state.read_at)
    });
    // If the store cannot say, the cookie waits for another request.
    if records.clock.reading().saturating_sub(read_at) <= JUST_READ
        || matches!(Box::pin(records.peek(id)).await, Ok(Found::Live(_)))
    {
        let mut state = context.state();
        if state.is_stored() {
            state.cookies.session = Cookie::Set(state.id);
        }
    }
}
