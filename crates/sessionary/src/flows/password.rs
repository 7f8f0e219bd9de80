//! What follows from a change of password.

use std::sync::Arc;

use sessionary_wire::password_mark_matches;
use sha2::{Digest, Sha256};

use super::{
    change_id::change_id,
    context::Context,
    login::mark_for,
    logout::logout,
    remember::{held_for, remember},
    revoke::revoke,
};
use crate::{
    Error, Result,
    config::Secret,
    data::{
        Account, Change,
        notes::{self, Notes},
        password_mark_key,
    },
};

/// The user has changed their password on this device.
pub(crate) async fn changed(context: &Arc<Context>, account: &Account, hash: &str) -> Result<()> {
    context.require_own_site()?;
    context.require_head()?;
    let (indexes, handle) = (context.core.indexes()?, context.device_handle());

    // 1. End their other devices.
    revoke(indexes, account, |other| other != handle).await?;

    // 2. Take this one's token, or a stolen copy of it could join the new session.
    let terms = held_for(context, account).map(|token| token.terms).unwrap_or_default();
    let was_remembered = indexes.forget(account, &handle).await?;

    // 3. Change the id, and give the device a new token if it had one.
    let mark = mark_for(&context.core.config, hash);
    let stamp = context.peek(|it| Notes::of(it).next_login_stamp(&context.records().clock));
    let changes = vec![
        Change::put(password_mark_key(&account.guard), &*mark),
        Change::put(notes::LOGIN, stamp),
        Change::new_token(),
    ];
    match change_id(context, changes, None).await {
        Ok(()) if was_remembered => remember(context, account, Some(mark), terms).await,
        // Whoever changed the id first may have had a stolen copy of it.
        Err(Error::Ended) => revoke(indexes, account, |_| true).await.and(Err(Error::Ended)),
        outcome => outcome,
    }
}

/// Whether the login under `guard` was made with the password that has `hash`. If not, it ends.
pub(crate) async fn verify(context: &Arc<Context>, guard: &str, hash: &str) -> Result<bool> {
    let (config, key) = (&context.core.config, password_mark_key(guard));
    let is_under =
        |app_key: &Secret, mark: &str| password_mark_matches(app_key.expose(), hash, mark);
    match context.peek(|payload| payload.get(&key)?.as_str().map(str::to_owned)) {
        Some(mark) if is_under(&config.key, &mark) => {}
        Some(mark) if !config.previous_keys.iter().any(|old| is_under(old, &mark)) => {
            return logout(context, guard).await.map(|()| false);
        }
        // The mark is missing, or is from before `APP_KEY` was rotated.
        _ => context.record(Change::put(key, mark_for(config, hash))),
    }
    Ok(true)
}

/// Ties the login under `guard` to `hash`. The proof beside the mark lets an app check that, if it
/// has the user's hash but another `APP_KEY`.
pub(crate) fn mark(context: &Context, guard: &str, hash: &str) {
    let mark = mark_for(&context.core.config, hash);
    let proof = hex::encode(Sha256::new_with_prefix(&mark).chain_update(hash).finalize());
    context.record(Change::put(password_mark_key(guard), mark));
    context.record(Change::put(notes::of_guard(notes::PASSWORD, guard), proof));
}

/// Whether the mark under `guard` stands for `hash`, under any of our keys.
pub(crate) fn matches(context: &Context, guard: &str, hash: &str) -> bool {
    let (config, key) = (&context.core.config, password_mark_key(guard));
    let mut app_keys = [&config.key].into_iter().chain(&config.previous_keys);
    context.peek(|payload| {
        let mark = payload.get(&key).and_then(|mark| mark.as_str());
        mark.is_some_and(|mark| app_keys.any(|it| password_mark_matches(it.expose(), hash, mark)))
    })
}
