//! The end of a request that has only read its session, as most have.
//!
//! It does what [`commit`](super::commit::commit) would, for as long as nothing has to wait for the
//! store. So it needs no future, and most of that flow's code is never fetched.

use std::sync::Arc;

use super::{
    activity::{Extension, Indexing, extension, index_later, indexing, is_just_read},
    context::Context,
    previous::{fits_in_cookie, note_page, plan_cookie},
    state::{Standing, State},
};
use crate::{Timestamp, cookies::Cookie};

/// Ends the request. False if it takes a commit after all, and nothing has been done.
#[inline(always)]
pub(crate) fn end_read_only(context: &Arc<Context>, now: Timestamp) -> bool {
    let (records, mut state) = (context.records(), context.state());

    // 1. Leave to the commit whatever would be stored, or must be before the answer.
    if !has_only_read(context, &state, now) {
        return false;
    }
    let indexing = indexing(context, &state, now);
    let refreshes = state.refresh && !context.visit.passive;
    if indexing == Indexing::First || refreshes && !is_just_read(context, &state) {
        return false;
    }

    // 2. Have the activity follow the answer.
    let expires_at = now + records.limits.lifetime;
    match extension(context, &state, now) {
        Extension::NotDue => {}
        Extension::Later if records.activity.defer(state.id, expires_at) => {
            state.standing = Standing::Stored { base: None, expires_at };
        }
        Extension::Later | Extension::First => return false,
    }

    // 3. Plan the cookies that are due.
    note_page(context, &mut state);
    plan_cookie(context, &mut state);
    if refreshes {
        (state.refresh, state.cookies.session) = (false, Cookie::Set(state.id));
    }

    // 4. Keep the device listed, also after the answer.
    drop(state);
    if indexing != Indexing::NotDue {
        index_later(context, indexing);
    }
    true
}

#[inline(always)]
fn has_only_read(context: &Arc<Context>, state: &State, now: Timestamp) -> bool {
    // Another task that has the session may be storing it, which the answer has to wait for.
    Arc::strong_count(context) == 1
        && state.is_stored()
        && state.data.is_at_rest()
        && fits_in_cookie(context, state)
        && context.records().limits.start_absolute_limit(state.data.summary(), now).is_none()
}
