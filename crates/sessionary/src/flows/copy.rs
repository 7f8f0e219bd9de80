//! Giving a customer's site its copy of the shared session.
//!
//! The copy has an id, a record and a CSRF token of its own. It is listed on the user's device, so
//! whatever ends that ends it too, and it lasts no longer than the shared session is known to.

use std::sync::Arc;

use sessionary_wire::{Limits, Payload};
use sha2::{Digest, Sha256};

use super::{
    commit::save,
    context::Context,
    enter::{Entered, Guest, Pass, enter},
};
use crate::{
    Result, SessionId,
    data::{
        Account, Change, logins,
        notes::{self, Notes},
        user_under,
    },
    devices::{Listing, handle_of},
    id::digest,
    records::{Cause, Record, Retirement},
};

/// `is_admitted` says whether the shared session's user may be signed in on the site with `tag`.
pub(crate) async fn copy(
    context: &Arc<Context>,
    tag: &str,
    (id, shared): (SessionId, &Record),
    is_admitted: bool,
) -> Result<()> {
    let (records, guard, handle) =
        (context.records(), &context.core.config.users.guard, handle_of(id, &shared.payload));
    let user = user_under(&shared.payload, guard).filter(|_| is_admitted);
    let account = user.map(|user| Account { guard: guard.clone(), user });
    let (own, own_id) = (context.peek(Payload::clone), context.state().id);

    // 1. A login that was made on the site itself stays. A copy of another login ends.
    if !logins(&own).is_empty() {
        if Notes::of(&own).site().is_none() {
            return Ok(());
        }
        if handle_of(own_id, &own) != handle
            || !account.as_ref().is_some_and(|it| it.is_signed_in(&own))
        {
            records.end(own_id, &Retirement::new(Cause::Ended, None, records.now())).await?;
            context.state().start_over(records);
        }
    }

    // 2. Sign the user in, on the device that the shared session is on.
    let limits = limits(shared);
    if let Some(account) = account.as_ref().filter(|_| context.peek(logins).is_empty()) {
        let opens = &|device: &Listing| !device.is_ending() && device.ids.contains(&id);
        let extras = limits.iter().cloned().chain([Change::put(notes::SITE, tag)]).collect();
        let guest = Guest::of(context);
        match enter(
            context,
            Pass { account, handle: &handle, beside: &[], opens, joins: &|_| true, extras },
            &guest,
        )
        .await?
        {
            Entered::Joined | Entered::Started => guest.retire(context).await?,
            Entered::Deferred | Entered::Refused => {}
        }
    }

    // 3. Bring the listed keys up to date, unless they belong to a user who is not signed in here.
    let is_signed_in = !context.peek(logins).is_empty();
    if is_signed_in {
        limits.into_iter().for_each(|change| context.record(change));
    }
    if is_signed_in || logins(&shared.payload).is_empty() {
        copy_keys(context, &shared.payload);
    }
    context.state().token_shown = true;
    save(context).await
}

/// The shared session's login, with its time limits.
fn limits(shared: &Record) -> Vec<Change> {
    let noted = Notes::of(&shared.payload);
    let inherited = [notes::LOGIN, notes::STARTED, notes::ABSOLUTE, notes::IDLE].map(|note| {
        noted
            .get(note)
            .map_or(Change::Forget(note.into()), |value| Change::put(note, value.clone()))
    });
    inherited
        .into_iter()
        .chain([Change::put_moment(notes::UNTIL, shared.entry.expires_at)])
        .collect()
}

/// Only a value that has changed in the shared session is copied, so the site's own writes last.
fn copy_keys(context: &Context, shared: &Payload) {
    let config = &context.core.config;
    for key in &config.domains.customer_keys {
        let (note, value) =
            (format!("{}.k{}", notes::COPIED, &digest(&[key])[..12]), shared.get_typed(key));
        let bytes =
            value.and_then(|it| it.to_php(Limits::new(usize::MAX / 2, config.max_depth)).ok());
        let print = bytes.map(|bytes| hex::encode(&Sha256::digest(bytes)[..8]));
        if context.peek(|own| own.get(&note).and_then(|it| it.as_str()) == print.as_deref()) {
            continue;
        }
        let changes = match value.zip(print) {
            // A key that has dots of its own stays one key.
            Some((value, print)) if shared.peek(key).is_some() => [
                Change::AtPath(vec![key.as_str().into()], Some(value.clone())),
                Change::put(note, print),
            ],
            Some((value, print)) => [Change::put(key, value.clone()), Change::put(note, print)],
            None => [Change::Forget(key.clone()), Change::Forget(note)],
        };
        changes.into_iter().for_each(|change| context.record(change));
    }
}
