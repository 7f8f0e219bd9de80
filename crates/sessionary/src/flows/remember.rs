//! Giving a device a remember-me token for one of its guards, and taking it away.

use std::time::Duration;

use super::context::Context;
use crate::{
    Result,
    cookies::Cookie,
    data::{Account, notes::Notes},
    devices::{Indexes, RememberToken, Terms},
};

/// How many guards' tokens one cookie has room for. The earliest goes first.
const MOST_GUARDS: usize = 4;

pub(super) async fn remember(
    context: &Context,
    account: &Account,
    password: Option<String>,
    terms: Terms,
) -> Result<()> {
    let Some(indexes) = indexes(context) else {
        return Ok(());
    };
    let mut others = others(context, account);
    for other in others.split_off(others.len().min(MOST_GUARDS - 1)) {
        indexes.forget(&other.account, &other.handle).await?;
    }
    let lasts = terms.lasts.map_or(indexes.config.remember_lifetime, Duration::from_secs);
    let (handle, id) = (context.device_handle(), { context.state().id });
    let until = context.records().now() + lasts;
    let mut token = RememberToken::new(id, account.clone(), handle, until, password).with(others);
    token.relogin = context.peek(|payload| Notes::of(payload).relogin(&account.guard));
    token.terms = terms;
    indexes.remember(&token).await?;
    context.state().cookies.remember = Cookie::Set(token.into());
    Ok(())
}

pub(super) async fn forget(context: &Context, account: &Account) -> Result<()> {
    let Some(indexes) = indexes(context) else {
        return Ok(());
    };
    indexes.forget(account, &context.device_handle()).await?;
    if held_for(context, account).is_some() {
        let mut others = others(context, account).into_iter();
        let rest = others.next().map(|first| first.with(others).into());
        context.state().cookies.remember = rest.map_or(Cookie::Clear, Cookie::Set);
    }
    Ok(())
}

/// The token that the browser holds for `account`.
pub(super) fn held_for(context: &Context, account: &Account) -> Option<RememberToken> {
    context.remember_tokens().into_iter().find(|held| held.account == *account)
}

/// The tokens of the other guards that are signed in on this device.
fn others(context: &Context, account: &Account) -> Vec<RememberToken> {
    let (id, mut guards) = (context.state().id, vec![account.guard.clone()]);
    let mut tokens = context.remember_tokens();
    tokens.retain(|token| {
        let is_kept = !guards.contains(&token.account.guard)
            && context.peek(|payload| token.is_for(id, payload));
        guards.extend(is_kept.then(|| token.account.guard.clone()));
        is_kept
    });
    tokens
}

fn indexes(context: &Context) -> Option<&Indexes> {
    context.core.indexes.as_ref().filter(|_| context.state().is_stored())
}
