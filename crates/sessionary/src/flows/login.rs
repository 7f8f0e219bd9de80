//! Signing a user in.

use std::{sync::Arc, time::Duration};

use sessionary_wire::{Payload, names, password_mark};

use super::{
    change_id::change_id,
    context::Context,
    index::Purpose,
    join::join,
    remember::{forget, remember},
};
use crate::{
    Config, Error, Result, UserId,
    config::{Secret, UsersConfig},
    data::{
        Account, CONFIRMED_AT, Change, logins,
        notes::{self, Notes},
        password_mark_key, user_under,
    },
    devices::Terms,
    time::LONGEST_COOKIE,
};

/// It has to fit in a column and in a cookie.
const LONGEST_USER_ID: usize = 255;
const LONGEST_TIE: usize = 64;

pub(crate) async fn login(context: &Arc<Context>, guard: &str, login: Login) -> Result<()> {
    // 1. Refuse what could not be stored, before anything is.
    check(context, guard, &login)?;
    let account = Account { guard: guard.to_owned(), user: login.user };
    let password = login.password_hash.map(|hash| mark_for(&context.core.config, hash.expose()));

    // 2. Move the session to a new id, with the user in it. That applies the limit on devices, ends
    //    whoever else this browser was, and tells the app.
    let was_signed_in = context.peek(|payload| account.is_signed_in(payload));
    let mut changes = signing_in(&account, password.as_deref());
    if was_signed_in {
        let stamp = context.peek(|it| Notes::of(it).next_login_stamp(&context.records().clock));
        changes.push(Change::put(notes::of_guard(notes::RELOGIN, guard), stamp));
        changes.push(Change::Forget(notes::of_guard(notes::RECALLED, guard)));
    } else {
        changes.splice(..0, context.peek(|payload| leftovers(payload, guard)));
    }
    let earlier = context.state().data.log().to_vec();
    let is_repeat = match change_id(context, changes, Some((account.clone(), login.purpose))).await
    {
        // After a double click, the first request has done that.
        Err(Error::Ended) if login.purpose == Purpose::Login => {
            Box::pin(join(context, &account, earlier)).await.map(|()| true)?
        }
        outcome => outcome.map(|()| false)?,
    };

    // 3. Give the device a remember-me token, or take away the one that it had.
    if login.remember && context.visit.customer.is_some() {
        tracing::warn!("a login on a customer's site is not remembered, for it may hold no token");
    } else if login.remember {
        remember(context, &account, password, login.terms).await?;
    } else if was_signed_in {
        forget(context, &account).await?;
    }

    // 4. Run the app's hooks, once.
    if is_repeat { Ok(()) } else { run_hooks(context, &account).await }
}

fn check(context: &Context, guard: &str, login: &Login) -> Result<()> {
    if !UsersConfig::is_guard_name(guard) {
        return Err(Error::Unsupported("a guard's name is made of letters, digits, - and _"));
    }
    if !(1..=LONGEST_USER_ID).contains(&login.user.to_string().len()) {
        let problem = format!("a user's id has 1 to {LONGEST_USER_ID} bytes");
        return Err(Error::value(&names::login_key(guard), problem));
    }
    if login.remember {
        context.core.indexes()?;
    }
    if login.terms.lasts == Some(0) {
        return Err(Error::Unsupported("a login is remembered for at least a second"));
    }
    if login.terms.tie.as_ref().is_some_and(|tie| tie.len() > LONGEST_TIE) {
        return Err(Error::Unsupported("what a login is tied to has at most 64 bytes"));
    }
    if login.purpose == Purpose::LaravelRecall {
        context.require_own_site()?;
    }
    Ok(())
}

/// The changes that sign `account` in. The absolute limit runs anew from them.
pub(super) fn signing_in(account: &Account, password: Option<&str>) -> Vec<Change> {
    let mut changes = vec![
        Change::new_token(),
        Change::put(names::login_key(&account.guard), account.user.to_value()),
        Change::Forget(notes::STARTED.into()),
    ];
    changes.extend(password.map(|mark| Change::put(password_mark_key(&account.guard), mark)));
    changes
}

/// Removes what one user of `guard` must not inherit from another.
pub(super) fn leftovers(payload: &Payload, guard: &str) -> Vec<Change> {
    let mut keys = vec![password_mark_key(guard), CONFIRMED_AT.to_owned()];
    keys.extend([notes::RECALLED, notes::PASSWORD].map(|note| notes::of_guard(note, guard)));
    if user_under(payload, guard).is_some() && logins(payload).len() == 1 {
        keys.extend([notes::IDLE, notes::ABSOLUTE].map(str::to_owned));
    }
    keys.into_iter().map(Change::Forget).collect()
}

/// What stands for a password's hash in a session, as in Laravel.
pub(super) fn mark_for(config: &Config, hash: &str) -> String {
    password_mark(config.laravel, config.key.expose(), hash)
}

pub(super) async fn run_hooks(context: &Arc<Context>, account: &Account) -> Result<()> {
    for hook in &context.core.hooks.on_login {
        hook(context, &account.guard, account.user.clone()).await?;
    }
    Ok(())
}

/// Who signs in, and how. A bare user id converts into one.
///
/// ```
/// # use sessionary::Login;
/// # sessionary::doctest(async |session| {
/// session.login(Login::new(42).remember(true)).await?;
/// # Ok(()) });
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Login {
    user: UserId,
    remember: bool,
    password_hash: Option<Secret>,
    purpose: Purpose,
    terms: Terms,
}

impl Login {
    /// A login of `user` that lasts as long as the session.
    pub fn new(user: impl Into<UserId>) -> Self {
        Self {
            user: user.into(),
            remember: false,
            password_hash: None,
            purpose: Purpose::Login,
            terms: Terms::default(),
        }
    }

    /// Whether this device signs in again by itself once its session has expired.
    pub fn remember(mut self, remember: bool) -> Self {
        self.remember = remember;
        self
    }

    /// Remembers this device for `span` rather than for `SESSIONARY_REMEMBER_LIFETIME`. Browsers
    /// keep a cookie for 400 days at most.
    pub fn remember_for(mut self, span: Duration) -> Self {
        self.terms.lasts = Some(span.min(LONGEST_COOKIE).as_secs());
        self.remember(true)
    }

    /// Keeps up to 64 bytes of `text` with the remember-me token. An app in another process gets them
    /// back in [`Suspension::recalled`](crate::adapter::Suspension::recalled), and can tell by them
    /// whether the recall is still good.
    pub fn tied_to(mut self, text: impl Into<String>) -> Self {
        self.terms.tie = Some(text.into());
        self
    }

    /// Ties the login to the user's stored password hash, for
    /// [`Guard::verify_password_hash`](crate::Guard::verify_password_hash) and for Laravel's
    /// `AuthenticateSession` middleware.
    pub fn password_hash(mut self, hash: impl Into<Secret>) -> Self {
        self.password_hash = Some(hash.into());
        self
    }

    /// Says that the only proof is Laravel's own remember cookie, which the caller has checked, and
    /// exchanges it for ours. That cookie is the same on all of a user's devices, so the login fails
    /// with [`Error::Refused`](crate::Error::Refused) once the user has logged out or revoked any.
    pub fn from_laravel_cookie(mut self) -> Self {
        (self.purpose, self.remember) = (Purpose::LaravelRecall, true);
        self
    }
}

impl<U: Into<UserId>> From<U> for Login {
    fn from(user: U) -> Self {
        Self::new(user)
    }
}
