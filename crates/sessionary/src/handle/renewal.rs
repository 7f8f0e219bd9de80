//! A change of id, in an order that is safe against every other request.

use bytes::Bytes;
use sessionary_wire::Payload;

use super::{Detached, Session, conclude::indexed, state::Standing};
use crate::{
    Error, EventKind, Result, SessionId,
    lifecycle::HandOver,
    session::{Account, Change, has_data, logins, replay},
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

impl Session {
    pub(super) async fn renew(&self, renewal: Renewal) -> Result<()> {
        self.uninterrupted(|session| async move { session.change_id(renewal).await }).await
    }

    async fn change_id(&self, renewal: Renewal) -> Result<()> {
        let _writing = self.0.writing.lock().await;
        let Some(mut plan) = self.plan(&renewal)? else {
            return Ok(());
        };
        let moved = self.carry_out(&mut plan, renewal.login.as_ref()).await;

        // A logout holds even if another request changed the id first.
        let departed: Vec<_> =
            plan.before.iter().filter(|account| !plan.after.contains(account)).cloned().collect();
        let is_logout =
            !departed.is_empty() && plan.after.iter().all(|account| plan.before.contains(account));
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
                || renewal.login.as_ref().is_some_and(|(login, _)| login == *account)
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
        let mut notes: Vec<_> =
            self.records().start_absolute_limit(&payload, now).into_iter().collect();
        if !after.is_empty() && self.core().users.is_some() {
            notes.extend(indexed(new, &handle, &after, now));
        }
        replay(&notes, &mut payload)?;
        let changes =
            state.data.log().iter().chain(&renewal.changes).cloned().chain(notes).collect();
        Ok(Some(Plan { old, new, handle, payload, changes, logged, before, after }))
    }

    /// Creates and indexes the new record, retires the old id, and then empties its record into the
    /// new one. Until the old id is retired, a failure leaves the session as it was.
    async fn carry_out(&self, plan: &mut Plan, login: Option<&(Account, Purpose)>) -> Result<()> {
        let records = self.records();
        let expires_at = records.now() + records.lifetime();
        let encoded = records.encode(&plan.payload)?;
        let attempt = async {
            let created = records.create(plan.new, &encoded, expires_at, self.client());
            created.await?;
            self.claim(plan, login).await?;
            match self.hand_over(plan).await {
                Ok(false) => Err(Error::Ended),
                handed_over => Ok(handed_over),
            }
        };
        let handed_over = match attempt.await {
            Ok(handed_over) => handed_over,
            Err(error) => {
                let (accounts, handle) = (plan.after.clone(), plan.handle.clone());
                let withdrawal = tokio::spawn(self.clone().withdraw(accounts, handle, plan.new));
                if !error.is_outage() {
                    _ = withdrawal.await;
                }
                return Err(error);
            }
        };

        // The old id is gone for good, so the browser needs the new one whatever else fails.
        {
            let mut state = self.state();
            state.data.rebase(plan.payload.clone(), plan.logged);
            state.moved_to(plan.new, expires_at);
        }
        handed_over?;
        let mut staying = plan.after.clone();
        staying.retain(|account| plan.before.contains(account));
        if let Some((old, _)) = plan.old
            && let Err(error) = self.delist(&staying, &plan.handle, old).await
        {
            tracing::warn!(reason = error.name(), "an old id stays listed: {error}");
        }
        Ok(())
    }

    /// Carries over what other requests have stored. False if the session was ended meanwhile.
    async fn hand_over(&self, plan: &mut Plan) -> Result<bool> {
        let Some((old, copied)) = plan.old.clone() else {
            return Ok(true);
        };
        let task = |copied, changes, payload| HandOver {
            old,
            new: plan.new,
            copied,
            changes,
            payload,
            client: self.client(),
        };
        let (records, mut spare) = (self.records(), plan.payload.clone());
        let whole = task(copied, &plan.changes, &mut plan.payload);
        match records.hand_over(whole).await {
            // This request's changes no longer fit, which is no reason to lose the others'.
            Err(error) if !error.is_outage() => {
                let renewal = &plan.changes[plan.logged..];
                let is_live = records.hand_over(task(None, renewal, &mut spare)).await?;
                plan.payload = spare;
                if is_live { Err(error) } else { Ok(false) }
            }
            outcome => outcome,
        }
    }

    /// Removes a new id that no browser will get, which would otherwise count as a device.
    async fn withdraw(self, accounts: Vec<Account>, handle: String, id: SessionId) {
        let attempt = async || {
            self.records().discard(id).await?;
            self.delist(&accounts, &handle, id).await
        };
        let mut retry = self.records().retry();
        while let Err(error) = attempt().await {
            if let Err(error) = retry.outlast(error).await {
                return tracing::warn!(
                    reason = error.name(),
                    "an unused id is left to expire: {error}"
                );
            }
        }
    }

    /// Indexes the new id, and then retires the old one.
    async fn claim(&self, plan: &Plan, login: Option<&(Account, Purpose)>) -> Result<()> {
        if let Some(users) = &self.core().users {
            for account in &plan.after {
                let usual =
                    if plan.before.contains(account) { Purpose::Activity } else { Purpose::Login };
                let purpose =
                    login.filter(|(who, _)| who == account).map_or(usual, |(_, purpose)| *purpose);
                users
                    .enlist(
                        account,
                        Arrival { handle: &plan.handle, id: plan.new, client: self.client() },
                        purpose,
                    )
                    .await?;
            }
        }
        let site = self.visit().site.as_ref();
        match plan.old {
            Some((old, _)) if !self.records().replace(old, site).await? => Err(Error::Ended),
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
}
