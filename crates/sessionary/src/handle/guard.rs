//! Signing users in and out.

use sessionary_wire::{Value, names};

use super::{
    Cookie, Devices, Login, Session,
    passwords::{CONFIRMED_AT, mark_key},
    renewal::Renewal,
    state::Standing,
};
use crate::{
    Error, Result, UserId,
    session::{Account, Change, TOKEN, is_guard_name, logins, new_token, notes, user_under},
    users::{Purpose, handle_of},
};

/// It has to fit in a column and in a cookie.
const LONGEST_USER_ID: usize = 255;

/// One of a session's logins, such as `web` or `admin`, under the key that Laravel's guard of that
/// name uses. The app keeps its own users and passwords; this keeps who is signed in.
///
/// ```
/// # sessionary::doctest(async |session| {
/// session.login(7).await?;
/// session.guard("admin").login(1).await?;
/// session.guard("admin").logout().await?;
/// assert_eq!(session.user(), Some(7.into()));
/// # Ok(()) });
/// ```
#[derive(Clone, Debug)]
pub struct Guard {
    session: Session,
    name: String,
}

/// # Users
impl Session {
    /// Who is signed in under the default guard.
    pub fn user(&self) -> Option<UserId> {
        self.peek(|payload| user_under(payload, &self.core().config.users.guard))
    }

    /// Signs a user in under the default guard. See [`Guard::login`].
    ///
    /// ```
    /// # sessionary::doctest(async |session| {
    /// session.login("ada").await?;
    /// assert_eq!(session.user(), Some("ada".into()));
    /// session.logout().await?;
    /// assert_eq!(session.user(), None);
    /// # Ok(()) });
    /// ```
    pub async fn login(&self, login: impl Into<Login>) -> Result<()> {
        self.auth().login(login).await
    }

    /// Signs the default guard's user out. See [`Guard::logout`].
    pub async fn logout(&self) -> Result<()> {
        self.auth().logout().await
    }

    /// The devices of the default guard's user. See [`Guard::devices`].
    pub fn devices(&self) -> Result<Devices> {
        self.auth().devices()
    }

    /// The default guard.
    pub fn auth(&self) -> Guard {
        self.guard(&self.core().config.users.guard)
    }

    /// The guard called `name`.
    pub fn guard(&self, name: &str) -> Guard {
        Guard { session: self.clone(), name: name.to_owned() }
    }

    pub(super) fn device_handle(&self) -> String {
        let state = self.state();
        handle_of(state.id, state.data.payload())
    }

    /// For a page, `url`, after noting where to come back to.
    pub(super) fn detour(&self, url: &str) -> Option<String> {
        let visit = self.visit();
        if let Some(back) = visit.url.clone().or_else(|| self.previous_url()).filter(|_| visit.page)
        {
            self.set_intended(&back);
        }
        visit.page.then(|| url.to_owned())
    }
}

impl Guard {
    /// The guard's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The session that it is part of.
    pub fn session(&self) -> &Session {
        &self.session
    }

    /// Who is signed in.
    pub fn user(&self) -> Option<UserId> {
        self.session.peek(|payload| user_under(payload, &self.name))
    }

    /// Who is signed in. For a guest, the error sends a page to the login page, from which
    /// [`Session::intended`] leads back; other requests get 401.
    ///
    /// ```
    /// # sessionary::doctest(async |session| {
    /// let admin = session.guard("admin");
    /// assert_eq!(admin.require_user().unwrap_err().name(), "unauthenticated");
    /// admin.login(1).await?;
    /// assert_eq!(admin.require_user()?, 1.into());
    /// # Ok(()) });
    /// ```
    pub fn require_user(&self) -> Result<UserId> {
        let login_url = &self.session.core().config.users.login_url;
        self.user()
            .ok_or_else(|| Error::Unauthenticated { redirect: self.session.detour(login_url) })
    }

    /// Signs a user in, once the app has checked who they are. The session keeps its data, and gets
    /// a new id and CSRF token. Whoever was signed in here before is signed out.
    ///
    /// ```
    /// # sessionary::doctest(async |session| {
    /// let (id, token) = (session.id(), session.token());
    /// session.put("cart", ["tea"])?;
    /// session.auth().login(7).await?;
    /// assert!(session.has("cart") && session.id() != id && session.token() != token);
    /// # Ok(()) });
    /// ```
    pub async fn login(&self, login: impl Into<Login>) -> Result<()> {
        let (login, session) = (login.into(), &self.session);
        if !is_guard_name(&self.name) {
            return Err(Error::Unsupported("a guard's name is made of letters, digits, - and _"));
        }
        if !(1..=LONGEST_USER_ID).contains(&login.user.to_string().len()) {
            let problem = format!("a user's id has 1 to {LONGEST_USER_ID} bytes");
            return Err(Error::value(&names::login_key(&self.name), problem));
        }
        if login.remember {
            session.core().users()?;
        }
        let account = Account { guard: self.name.clone(), user: login.user };
        let was_signed_in = self.user().as_ref() == Some(&account.user);
        let mark = login.password_hash.map(|hash| self.mark_for(hash.expose()));

        let mut changes = if was_signed_in { Vec::new() } else { self.leftovers() };
        changes.extend(signing_in(&account, mark.as_deref()));
        let purpose =
            if login.from_laravel_cookie { Purpose::LaravelRecall } else { Purpose::Login };
        session.renew(Renewal { changes, login: Some((account.clone(), purpose)) }).await?;
        if login.remember || was_signed_in {
            self.set_remembered(&account, login.remember, mark).await?;
        }
        self.run_login_hooks(&account.user).await
    }

    /// Signs the user out for good: no request that is still running, no copy of the cookie and no
    /// remember-me token brings them back.
    ///
    /// The session's data goes too, unless somebody is still signed in under another guard.
    ///
    /// ```
    /// # sessionary::doctest(async |session| {
    /// session.login(7).await?;
    /// session.put("cart", ["tea"])?;
    /// session.auth().logout().await?;
    /// assert!(session.user().is_none() && session.missing("cart"));
    /// # Ok(()) });
    /// ```
    pub async fn logout(&self) -> Result<()> {
        let others_stay = self
            .session
            .peek(|payload| logins(payload).iter().any(|account| account.guard != self.name));
        if !others_stay {
            return self.session.invalidate().await;
        }
        let mut changes = self.leftovers();
        changes.extend([
            Change::Forget(names::login_key(&self.name)),
            Change::put(TOKEN, new_token()),
        ]);
        self.session.renew(Renewal { changes, login: None }).await
    }

    /// The signed-in user's devices, this one among them.
    pub fn devices(&self) -> Result<Devices> {
        let account = Account { guard: self.name.clone(), user: self.require_user()? };
        Ok(Devices::new(self.session.core().clone(), account, Some(self.session.device_handle())))
    }

    pub(super) async fn run_login_hooks(&self, user: &UserId) -> Result<()> {
        for hook in &self.session.core().on_login {
            hook(self.clone(), user.clone()).await?;
        }
        Ok(())
    }

    pub(super) async fn set_remembered(
        &self,
        account: &Account,
        remember: bool,
        mark: Option<String>,
    ) -> Result<()> {
        let session = &self.session;
        let is_stored = matches!(session.state().standing, Standing::Stored { .. });
        let Some(users) = session.core().users.as_ref().filter(|_| is_stored) else {
            return Ok(());
        };
        let (handle, held) = (session.device_handle(), session.remember_token());
        // A browser has one remember-me cookie, so another guard's token goes when this one comes.
        if let Some(other) = held.as_ref().filter(|held| remember && held.account != *account) {
            users.forget(&other.account, &other.handle).await?;
        }
        if remember {
            let token = users.remember(account, &handle, mark).await?;
            session.state().remember = Cookie::Set(Box::new(token));
        } else {
            users.forget(account, &handle).await?;
            if held.is_some_and(|held| held.account == *account) {
                session.state().remember = Cookie::Clear;
            }
        }
        Ok(())
    }

    /// Removes what one user of this guard must not inherit from another.
    fn leftovers(&self) -> Vec<Change> {
        let mut keys = vec![mark_key(&self.name), CONFIRMED_AT.to_owned()];
        if self.user().is_some() && self.session.peek(logins).len() == 1 {
            keys.extend([notes::IDLE, notes::ABSOLUTE].map(str::to_owned));
        }
        keys.into_iter().map(Change::Forget).collect()
    }
}

/// The changes that sign `account` in. The absolute limit runs anew from them.
pub(super) fn signing_in(
    account: &Account,
    password_mark: Option<&str>,
) -> impl Iterator<Item = Change> {
    let login = Change::put(names::login_key(&account.guard), account.user.to_value());
    let mark = password_mark.map(|mark| Change::put(mark_key(&account.guard), Value::from(mark)));
    [Change::put(TOKEN, new_token()), login, Change::Forget(notes::STARTED.into())]
        .into_iter()
        .chain(mark)
}
