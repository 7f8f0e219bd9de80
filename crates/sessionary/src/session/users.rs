//! Who is signed in, and what the session knows of their password.

use std::time::Duration;

use super::{devices::Devices, handle::Session};
use crate::{
    Error, Login, Result, Timestamp, UserId,
    data::{Account, CONFIRMED_AT, Change, notes},
    flows::{login, logout, password},
};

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
        self.0.state().data.summary().user_under(&self.0.core.config.users.guard)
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

    /// The name of the session's [realm](crate::Sessions::realm), unless that is the default one.
    pub fn realm(&self) -> Option<&str> {
        self.0.core.realm()
    }

    /// The default guard.
    pub fn auth(&self) -> Guard {
        self.guard(&self.0.core.config.users.guard)
    }

    /// The guard called `name`.
    pub fn guard(&self, name: &str) -> Guard {
        Guard { session: self.clone(), name: name.to_owned() }
    }
}

/// # Passwords
impl Session {
    /// Notes that the user has just typed their password, which the app has checked.
    ///
    /// ```
    /// # use std::time::Duration;
    /// # sessionary::doctest(async |session| {
    /// let recently = Duration::from_secs(15 * 60);
    /// assert!(session.require_password_confirmed(recently).is_err());
    /// session.confirm_password();
    /// session.require_password_confirmed(recently)?;
    /// # Ok(()) });
    /// ```
    pub fn confirm_password(&self) {
        self.0.record(Change::put_moment(CONFIRMED_AT, self.0.records().now()));
    }

    /// Whether the password was confirmed in the last `span`.
    ///
    /// ```
    /// # use std::time::Duration;
    /// # sessionary::doctest(async |session| {
    /// session.confirm_password();
    /// assert!(session.password_confirmed_within(Duration::from_secs(900)));
    /// # Ok(()) });
    /// ```
    pub fn password_confirmed_within(&self, span: Duration) -> bool {
        let at = self.0.peek(|payload| u64::try_from(payload.get(CONFIRMED_AT)?.as_int()?).ok());
        at.is_some_and(|at| self.0.records().now().since(Timestamp::from_unix(at)) <= span)
    }

    /// Fails unless the password was confirmed in the last `span`. The error sends a page to the
    /// confirmation page, from which [`intended`](Self::intended) leads back; others get 423.
    pub fn require_password_confirmed(&self, span: Duration) -> Result<()> {
        if self.password_confirmed_within(span) {
            return Ok(());
        }
        Err(Error::PasswordUnconfirmed {
            redirect: self.detour(&self.0.core.config.users.confirm_url),
        })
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
        self.session.0.state().data.summary().user_under(&self.name)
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
        let login_url = &self.session.0.core.config.users.login_url;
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
        self.session.0.catch_up().await?;
        login::login(&self.session.0, &self.name, login.into()).await
    }

    /// Signs the user out for good: no request that is still running, no copy of the cookie and no
    /// remember-me token brings them back.
    ///
    /// The session's data goes too, unless somebody is still signed in under another guard. It fails
    /// with [`Error::Ended`] on a site that has lost track of the shared session, where it could not
    /// end a login that was made elsewhere since.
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
        self.session.0.catch_up().await?;
        logout::logout(&self.session.0, &self.name).await
    }

    /// The signed-in user's devices, this one among them. On a customer's site it is refused.
    pub fn devices(&self) -> Result<Devices> {
        let context = &self.session.0;
        context.require_own_site()?;
        Ok(Devices::of_request(context, self.account()?))
    }

    /// Checks that the user's stored password hash is still the one that this login was made with,
    /// and signs them out if not. It does what Laravel's `AuthenticateSession` middleware does, and
    /// catches a change of password that was made anywhere.
    ///
    /// ```
    /// # use sessionary::Login;
    /// # sessionary::doctest(async |session| {
    /// session.login(Login::new(7).password_hash("$2y$12$old")).await?;
    /// assert!(session.auth().verify_password_hash("$2y$12$old").await?);
    /// assert!(!session.auth().verify_password_hash("$2y$12$new").await?);
    /// assert_eq!(session.user(), None);
    /// # Ok(()) });
    /// ```
    pub async fn verify_password_hash(&self, hash: &str) -> Result<bool> {
        Ok(self.user().is_some() && password::verify(&self.session.0, &self.name, hash).await?)
    }

    /// Call this once the user has changed their password. It ends their other devices, and gives
    /// this one a new id and a new remember-me token.
    ///
    /// ```
    /// # sessionary::doctest(async |session| {
    /// # session.login(7).await?;
    /// session.auth().password_changed("$2y$12$new").await?;
    /// assert_eq!(session.devices()?.list().await?.len(), 1);
    /// # Ok(()) });
    /// ```
    pub async fn password_changed(&self, new_hash: &str) -> Result<()> {
        self.session.0.catch_up().await?;
        password::changed(&self.session.0, &self.account()?, new_hash).await
    }

    /// Ties the login to the user's stored password hash, as [`Login::password_hash`] does, and notes
    /// a [proof](crate::adapter::Suspension::password_proofs) of that for apps with another `APP_KEY`.
    pub fn mark_password(&self, hash: &str) {
        password::mark(&self.session.0, &self.name, hash);
    }

    /// Whether the login is tied to `hash`. Unlike
    /// [`verify_password_hash`](Self::verify_password_hash), it changes nothing.
    pub fn password_matches(&self, hash: &str) -> bool {
        password::matches(&self.session.0, &self.name, hash)
    }

    /// Says that an app in another process has found a
    /// [recall](crate::adapter::Suspension::recalled) good, so that no other need check it.
    pub fn accept_recall(&self) {
        self.session.0.record(Change::Forget(notes::of_guard(notes::RECALLED, &self.name)));
    }

    fn account(&self) -> Result<Account> {
        Ok(Account { guard: self.name.clone(), user: self.require_user()? })
    }
}
