//! Changing and ending the id, in an order that is safe against every other request.

use bytes::Bytes;
use sessionary_wire::Payload;

use super::{Cookie, Detached, Session, conclude::indexed, state::Standing};
use crate::{
    Error, EventKind, Result, SessionId,
    lifecycle::Cause,
    session::{Account, Change, TOKEN, has_data, logins, new_token, replay},
    users::{Arrival, Purpose, handle_of},
};

/// What goes with a change of id.
#[derive(Default)]
pub(super) struct Renewal {
    /// Changes that are made only if the id does change.
    pub(super) changes: Vec<Change>,
    /// Who signs in, even if they already were.
    pub(super) login: Option<(Account, Purpose)>,
}

/// A change of id, worked out before the store is touched.
struct Plan {
    /// The id so far and the bytes that it was loaded with, unless it was never stored.
    old: Option<(SessionId, Option<Bytes>)>,
    new: SessionId,
    handle: String,
    payload: Payload,
    /// The request's log, followed by the renewal's changes.
    changes: Vec<Change>,
    logged: usize,
    before: Vec<Account>,
    after: Vec<Account>,
}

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
        self.renew(Renewal {
            changes: vec![Change::put(TOKEN, new_token())],
            login: None,
        })
        .await
    }

    /// Like [`regenerate`](Self::regenerate), but keeps the CSRF token.
    pub async fn migrate(&self) -> Result<()> {
        self.renew(Renewal::default()).await
    }

    /// Ends the session for good, signing out every guard, and goes on with an empty one.
    ///
    /// ```
    /// # sessionary::doctest(async |session| {
    /// session.put("cart.items", ["tea"])?;
    /// session.invalidate().await?;
    /// assert!(session.missing("cart"));
    /// # Ok(()) });
    /// ```
    pub async fn invalidate(&self) -> Result<()> {
        self.uninterrupted(|session| async move { session.end().await })
            .await
    }

    pub(super) async fn renew(&self, renewal: Renewal) -> Result<()> {
        self.uninterrupted(|session| async move { session.change_id(renewal).await })
            .await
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
                _ => (
                    Some(state.id),
                    handle_of(state.id, state.data.payload()),
                    accounts,
                ),
            }
        };
        if let Some(id) = stored {
            self.records()
                .end(id, Cause::Replaced, self.visit().site.as_ref())
                .await?;
        }
        // Even if the mark was lost: the device then has another id, which its index lists.
        self.sign_out(&accounts, &handle).await?;
        self.forget_others(&[], &handle).await?;
        self.state().start_over(self.records());
        Ok(())
    }

    async fn change_id(&self, renewal: Renewal) -> Result<()> {
        let _writing = self.0.writing.lock().await;
        let Some(mut plan) = self.plan(&renewal)? else {
            return Ok(());
        };
        let moved = self.carry_out(&mut plan, renewal.login.as_ref()).await;

        // A logout holds even if another request changed the id first.
        let departed: Vec<_> = plan
            .before
            .iter()
            .filter(|account| !plan.after.contains(account))
            .cloned()
            .collect();
        let is_logout = !departed.is_empty()
            && plan
                .after
                .iter()
                .all(|account| plan.before.contains(account));
        match moved {
            Ok(()) => self.sign_out(&departed, &plan.handle).await?,
            Err(Error::Ended) if is_logout => {
                self.sign_out(&departed, &plan.handle).await?;
                self.state().start_over(self.records());
                return Ok(());
            }
            Err(Error::Ended) => {
                self.state().ended_elsewhere();
                return moved;
            }
            Err(_) => return moved,
        }

        let listeners = &self.core().listeners;
        if plan.old.is_some() {
            listeners.emit(
                EventKind::IdChange,
                plan.after.first().map(|account| (account, &*plan.handle)),
            );
        }
        let signs_in = |account: &&Account| {
            !plan.before.contains(account)
                || renewal
                    .login
                    .as_ref()
                    .is_some_and(|(login, _)| login == *account)
        };
        let arrived: Vec<_> = plan.after.iter().filter(signs_in).collect();
        arrived
            .iter()
            .for_each(|account| listeners.emit(EventKind::Login, Some((account, &plan.handle))));
        if !arrived.is_empty() {
            self.forget_others(&plan.after, &plan.handle).await?;
        }
        Ok(())
    }

    /// `None` if there is nothing for the store to do.
    fn plan(&self, renewal: &Renewal) -> Result<Option<Plan>> {
        let mut state = self.state();
        let mut payload = state.data.payload().clone();
        replay(&renewal.changes, &mut payload)?;
        let (new, logged) = (SessionId::random(), state.data.log().len());
        let (before, after) = (state.data.stored_logins(), logins(&payload));

        let old = match &state.standing {
            Standing::Stored { base, .. } => {
                Some((state.id, base.as_ref().map(|base| base.plain.clone())))
            }
            // It may still have a device to end, so it goes as far as losing the mark.
            Standing::Detached(Detached::Ended) if !before.is_empty() => Some((state.id, None)),
            Standing::Fresh if has_data(&payload) => None,
            standing => {
                if let Standing::Detached(why) = standing {
                    why.answer()?;
                }
                state.id = new;
                state.data.rebase(payload, logged);
                return Ok(None);
            }
        };

        let (handle, now) = (handle_of(state.id, &payload), self.records().now());
        let mut notes: Vec<_> = self
            .records()
            .start_absolute_limit(&payload, now)
            .into_iter()
            .collect();
        if !after.is_empty() && self.core().users.is_some() {
            notes.extend(indexed(new, &handle, &after, now));
        }
        replay(&notes, &mut payload)?;
        let changes = state
            .data
            .log()
            .iter()
            .chain(&renewal.changes)
            .cloned()
            .chain(notes)
            .collect();
        Ok(Some(Plan {
            old,
            new,
            handle,
            payload,
            changes,
            logged,
            before,
            after,
        }))
    }

    /// Creates and indexes the new record, retires the old id, and then empties its record into the
    /// new one. Until the old id is retired, a failure leaves the session as it was.
    async fn carry_out(&self, plan: &mut Plan, login: Option<&(Account, Purpose)>) -> Result<()> {
        let (records, client) = (self.records(), self.client());
        let expires_at = records.now() + records.lifetime();
        records
            .create(
                plan.new,
                &records.encode(&plan.payload)?,
                expires_at,
                client,
            )
            .await?;

        let mut outcome = self.claim(plan, login).await;
        if outcome.is_ok() {
            let handed_over = match plan.old.clone() {
                Some(old) => {
                    records
                        .hand_over(old, (plan.new, &mut plan.payload), &plan.changes, client)
                        .await
                }
                None => Ok(true),
            };
            if !matches!(handed_over, Ok(false)) {
                // The old id is gone for good, so the browser needs the new one whatever else fails.
                let mut state = self.state();
                state.data.rebase(plan.payload.clone(), plan.logged);
                state.moved_to(plan.new, expires_at);
            }
            outcome = handed_over.and_then(|live| if live { Ok(()) } else { Err(Error::Ended) });
        }

        match (&outcome, &plan.old) {
            (Ok(()), Some((old, _))) => {
                let staying: Vec<_> = plan
                    .after
                    .iter()
                    .filter(|account| plan.before.contains(account))
                    .cloned()
                    .collect();
                self.delist(&staying, &plan.handle, *old).await?;
            }
            (Err(error), _) if !matches!(error, Error::Store(_)) && self.id() != plan.new => {
                records.discard(plan.new).await?;
                self.delist(&plan.after, &plan.handle, plan.new).await?;
            }
            _ => {}
        }
        outcome
    }

    /// Indexes the new id, and then retires the old one.
    async fn claim(&self, plan: &Plan, login: Option<&(Account, Purpose)>) -> Result<()> {
        if let Some(users) = &self.core().users {
            for account in &plan.after {
                let usual = if plan.before.contains(account) {
                    Purpose::Activity
                } else {
                    Purpose::Login
                };
                let purpose = login
                    .filter(|(who, _)| who == account)
                    .map_or(usual, |(_, purpose)| *purpose);
                users
                    .enlist(
                        account,
                        Arrival {
                            handle: &plan.handle,
                            id: plan.new,
                            client: self.client(),
                        },
                        purpose,
                    )
                    .await?;
            }
        }
        match plan.old {
            Some((old, _))
                if !self
                    .records()
                    .retire(old, Cause::Replaced, self.visit().site.as_ref())
                    .await? =>
            {
                Err(Error::Ended)
            }
            _ => Ok(()),
        }
    }

    async fn delist(&self, accounts: &[Account], handle: &str, id: SessionId) -> Result<()> {
        if let Some(users) = &self.core().users {
            for account in accounts {
                users.delist(account, handle, id).await?;
            }
        }
        Ok(())
    }

    /// Ends the device `handle` for each of `accounts`, with its remember-me token.
    async fn sign_out(&self, accounts: &[Account], handle: &str) -> Result<()> {
        for account in accounts {
            if let Some(users) = &self.core().users {
                users
                    .revoke(account, |other| other == handle, EventKind::Logout)
                    .await?;
            }
            let is_remembered = self
                .remember_token()
                .is_some_and(|token| token.account == *account);
            let mut state = self.state();
            state.signed_out.push(account.guard.clone());
            if is_remembered {
                state.remember = Cookie::Clear;
            }
            drop(state);
            self.core()
                .listeners
                .emit(EventKind::Logout, Some((account, handle)));
        }
        Ok(())
    }

    /// Ends the device that the browser's remember-me cookie is for, unless that is this one and
    /// its user is among `signed_in`. Otherwise it would come back once this session has ended.
    async fn forget_others(&self, signed_in: &[Account], handle: &str) -> Result<()> {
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
