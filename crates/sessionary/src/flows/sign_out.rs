//! The steps that a logout shares with a login that takes somebody's place.

use super::{
    context::Context,
    revoke::{begin_ending, finish_ending, revoke_token},
};
use crate::{EventKind, Result, cookies::Cookie, data::Account, devices::Ending};

/// Ends the device `handle` for each of `accounts`, with its remember-me token.
pub(super) async fn sign_out(context: &Context, accounts: &[Account], handle: &str) -> Result<()> {
    for account in accounts {
        if let Some(indexes) = &context.core.indexes {
            let is_it = |other: &str| other == handle;
            let (flagged, _) = begin_ending(indexes, account, is_it, Ending::Quiet).await?;
            finish_ending(indexes, &flagged).await?;
        }
        if context.remember_token().is_some_and(|token| token.account == *account) {
            context.state().cookies.remember = Cookie::Clear;
        }
        context.state().cookies.signed_out.push(account.guard.clone());
        context.core.listeners.emit(EventKind::Logout, Some((account, handle)));
    }
    Ok(())
}

/// Ends the device that the browser's remember-me cookie is for, unless that is this one and its
/// user is among `signed_in`. Otherwise it would come back once this session has ended.
pub(super) async fn end_others(
    context: &Context,
    signed_in: &[Account],
    handle: &str,
) -> Result<()> {
    let token = context.remember_token();
    if let Some(token) = token.filter(|it| it.handle != handle || !signed_in.contains(&it.account))
    {
        revoke_token(context.core.indexes()?, &token).await?;
        context.state().cookies.remember = Cookie::Clear;
    }
    Ok(())
}
