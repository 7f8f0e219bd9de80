//! What a session knows of its user's password: when it was last typed, and whether it has changed.

use std::time::Duration;

use sessionary_wire::{password_mark, password_mark_matches};

use super::{Guard, Session, renewal::Renewal};
use crate::{
    Error, Result, Timestamp,
    config::Secret,
    session::{Account, Change, TOKEN, new_token, notes},
};

pub(super) const CONFIRMED_AT: &str = "auth.password_confirmed_at";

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
        self.record(notes::put_moment(CONFIRMED_AT, self.records().now()));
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
        let at = self.peek(|payload| u64::try_from(payload.get(CONFIRMED_AT)?.as_int()?).ok());
        at.is_some_and(|at| self.records().now().since(Timestamp::from_unix(at)) <= span)
    }

    /// Fails unless the password was confirmed in the last `span`. The error sends a page to the
    /// confirmation page, from which [`intended`](Self::intended) leads back; others get 423.
    pub fn require_password_confirmed(&self, span: Duration) -> Result<()> {
        if self.password_confirmed_within(span) {
            return Ok(());
        }
        Err(Error::PasswordUnconfirmed {
            redirect: self.detour(&self.core().config.users.confirm_url),
        })
    }
}

impl Guard {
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
        let (config, key) = (&self.session().core().config, mark_key(self.name()));
        let is_under =
            |app_key: &Secret, mark: &str| password_mark_matches(app_key.expose(), hash, mark);
        match self.session().text(&key) {
            _ if self.user().is_none() => Ok(false),
            Some(mark) if is_under(&config.key, &mark) => Ok(true),
            Some(mark) if !config.previous_keys.iter().any(|old| is_under(old, &mark)) => {
                self.logout().await.map(|()| false)
            }
            // The mark is missing, or is from before `APP_KEY` was rotated.
            _ => self.session().put(&key, self.mark_for(hash)).map(|()| true),
        }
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
        let (devices, session, mark) = (self.devices()?, self.session(), self.mark_for(new_hash));
        let account = Account { guard: self.name().to_owned(), user: self.require_user()? };
        devices.revoke_others().await?;
        // Before the id changes, or a stolen copy of the token could join the new session.
        let users = session.core().users()?;
        let was_remembered = users.forget(&account, &session.device_handle()).await?;
        let changes = vec![
            Change::put(mark_key(self.name()), mark.as_str()),
            Change::put(TOKEN, new_token()),
        ];
        let renewal = Renewal { changes, login: None };
        match session.renew(renewal).await {
            Ok(()) if was_remembered => self.set_remembered(&account, true, Some(mark)).await,
            // Whoever changed the id first may have had a stolen copy of it.
            Err(Error::Ended) => devices.revoke_all().await.and(Err(Error::Ended)),
            outcome => outcome,
        }
    }

    pub(super) fn mark_for(&self, hash: &str) -> String {
        let config = &self.session().core().config;
        password_mark(config.laravel, config.key.expose(), hash)
    }
}

pub(super) fn mark_key(guard: &str) -> String {
    format!("password_hash_{guard}")
}
