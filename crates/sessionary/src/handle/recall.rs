//! Signing a guest in from their remember-me cookie.

use super::{
    Cookie, Session, conclude::indexed, guard::signing_in, passwords::CONFIRMED_AT, state::Standing,
};
use crate::{
    EventKind, Refusal, Result, SessionId,
    lifecycle::Cause,
    session::{Account, Change, Data, logins, replay},
    users::{Recalled, RememberToken},
};

impl Session {
    /// Signs the browser in if it is a guest with a good remember-me cookie.
    ///
    /// A passive request does not, or polling would keep the user signed in for ever.
    pub(crate) async fn recall(&self) -> Result<()> {
        let visit = self.visit();
        let is_attached = !matches!(self.state().standing, Standing::Detached(_));
        if visit.remember.is_none()
            || visit.passive
            || !is_attached
            || !self.peek(logins).is_empty()
        {
            return Ok(());
        }
        let is_good = self.uninterrupted(|session| async move { session.redeem().await }).await?;
        if !is_good {
            Refusal::RememberToken.report();
            // A script's late answer could drop the cookie of a login that came after it.
            if visit.page {
                self.state().remember = Cookie::Clear;
            }
        }
        Ok(())
    }

    /// The remember-me token that the browser will hold after this response, as things stand.
    pub(super) fn remember_token(&self) -> Option<RememberToken> {
        match &self.state().remember {
            Cookie::Leave => self.core().users.as_ref()?.open(self.visit().remember.as_ref()?),
            Cookie::Set(token) => Some((**token).clone()),
            Cookie::Clear => None,
        }
    }

    /// Runs the login hooks, and stores what they wrote for the requests that join this session.
    async fn welcome(&self, account: &Account) -> Result<()> {
        let guard = self.guard(&account.guard);
        guard.run_login_hooks(&account.user).await?;
        self.save().await
    }

    /// False if the token is no good.
    async fn redeem(&self) -> Result<bool> {
        let (core, records) = (self.core(), self.records());
        let (Some(users), Some(token)) = (&core.users, self.remember_token()) else {
            return Ok(false);
        };
        if !users.is_good(&token).await? {
            return Ok(false);
        }
        let RememberToken { account, handle, .. } = &token;
        if let Some(may_recall) = &core.may_recall
            && !may_recall(account.guard.clone(), account.user.clone()).await?
        {
            users.disown(&token).await?;
            return Ok(false);
        }

        let (new, now, mut payload) = (SessionId::random(), records.now(), self.peek(Clone::clone));
        let notes = indexed(new, handle, std::slice::from_ref(account), now);
        // Whoever has only the token has not typed the password.
        let unconfirm = || Change::Forget(CONFIRMED_AT.into());
        let changes: Vec<_> = signing_in(account, token.password.as_deref())
            .chain([unconfirm()])
            .chain(notes)
            .collect();
        replay(&changes, &mut payload)?;

        match users.recall(&token, &payload, new, self.client()).await? {
            Recalled::Refused => return Ok(false),
            Recalled::Deferred => return Ok(true),
            Recalled::Joined(id, record) => {
                let is_confirmed = record.payload.get(CONFIRMED_AT).is_some();
                {
                    let mut state = self.state();
                    let (payload, standing) = Standing::of(*record);
                    (state.id, state.data, state.standing, state.cookie) =
                        (id, Data::new(payload), standing, Cookie::Set(id));
                }
                if is_confirmed {
                    self.record(unconfirm());
                    self.save().await?;
                }
            }
            Recalled::Started(id) => {
                let guest = {
                    let mut state = self.state();
                    let guest =
                        matches!(state.standing, Standing::Stored { .. }).then_some(state.id);
                    state.data = Data::new(payload);
                    state.moved_to(id, now + records.lifetime());
                    guest
                };
                if let Err(error) = self.welcome(account).await {
                    // Or the next request would join a session that the hooks have not finished.
                    records.end(self.id(), Cause::Ended, None).await?;
                    return Err(error);
                }
                if let Some(guest) = guest {
                    records.end(guest, Cause::Recalled, self.visit().site.as_ref()).await?;
                }
                core.listeners.emit(EventKind::Recall, Some((account, handle)));
            }
        }
        self.state().refusal = None;
        // Sealed anew, which moves it to the current key.
        self.state().remember = Cookie::Set(Box::new(token));
        Ok(true)
    }
}
