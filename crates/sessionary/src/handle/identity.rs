//! The id: changing it, and ending it for good.

use super::{Cookie, Detached, Session, renewal::Renewal, state::Standing};
use crate::{
    Error, EventKind, Result,
    lifecycle::Cause,
    session::{Account, Change, TOKEN, new_token},
    users::handle_of,
};

/// # The id
impl Session {
    /// Gives the session a new id and a new CSRF token, and keeps its data. The old id is retired.
    ///
    /// Fails with [`Error::Ended`] if another request ended or changed the id first.
    ///
    /// ```
    /// # sessionary::doctest(async |session| {
    /// let before = session.id();
    /// session.regenerate().await?;
    /// assert_ne!(session.id(), before);
    /// # Ok(()) });
    /// ```
    pub async fn regenerate(&self) -> Result<()> {
        self.renew(Renewal { changes: vec![Change::put(TOKEN, new_token())], login: None }).await
    }

    /// Like [`regenerate`](Self::regenerate), but keeps the CSRF token.
    pub async fn migrate(&self) -> Result<()> {
        self.renew(Renewal::default()).await
    }

    /// Ends the session for good, signing out every guard, and goes on with an empty one.
    ///
    /// For a guest, it fails with [`Error::Ended`] if another request ended or changed the id first.
    ///
    /// ```
    /// # sessionary::doctest(async |session| {
    /// session.put("cart.items", ["tea"])?;
    /// session.invalidate().await?;
    /// assert!(session.missing("cart"));
    /// # Ok(()) });
    /// ```
    pub async fn invalidate(&self) -> Result<()> {
        self.uninterrupted(|session| async move { session.end().await }).await
    }

    async fn end(&self) -> Result<()> {
        let _writing = self.0.writing.lock().await;
        let (stored, handle, accounts) = {
            let mut state = self.state();
            let accounts = state.data.stored_logins();
            match state.standing {
                // The browser may be signed in under an id that this request knows nothing of.
                Standing::Detached(Detached::Ended) if accounts.is_empty() => {
                    return Err(Error::Ended);
                }
                Standing::Detached(Detached::Stateless | Detached::CrossSite) => {
                    state.start_over(self.records());
                    return Ok(());
                }
                Standing::Fresh => (None, handle_of(state.id, state.data.payload()), Vec::new()),
                _ => (Some(state.id), handle_of(state.id, state.data.payload()), accounts),
            }
        };
        let site = self.visit().site.as_ref();
        if let Some(id) = stored
            && !self.records().end(id, Cause::Replaced, site).await?
            && accounts.is_empty()
        {
            // No index leads to a guest's next id, so this request cannot say that it has ended.
            self.state().ended_elsewhere();
            return Err(Error::Ended);
        }
        // Even if the mark was lost: the device then has another id, which its index lists.
        self.sign_out(&accounts, &handle).await?;
        self.forget_others(&[], &handle).await?;
        self.state().start_over(self.records());
        Ok(())
    }

    /// Ends the device `handle` for each of `accounts`, with its remember-me token.
    pub(super) async fn sign_out(&self, accounts: &[Account], handle: &str) -> Result<()> {
        for account in accounts {
            if let Some(users) = &self.core().users {
                users.log_out(account, handle).await?;
            }
            let is_remembered =
                self.remember_token().is_some_and(|token| token.account == *account);
            let mut state = self.state();
            state.signed_out.push(account.guard.clone());
            if is_remembered {
                state.remember = Cookie::Clear;
            }
            drop(state);
            self.core().listeners.emit(EventKind::Logout, Some((account, handle)));
        }
        Ok(())
    }

    /// Ends the device that the browser's remember-me cookie is for, unless that is this one and
    /// its user is among `signed_in`. Otherwise it would come back once this session has ended.
    pub(super) async fn forget_others(&self, signed_in: &[Account], handle: &str) -> Result<()> {
        if let Some(token) = self
            .remember_token()
            .filter(|token| token.handle != handle || !signed_in.contains(&token.account))
        {
            self.core().users()?.disown(&token).await?;
            self.state().remember = Cookie::Clear;
        }
        Ok(())
    }
}
