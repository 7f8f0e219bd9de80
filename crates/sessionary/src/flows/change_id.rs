//! A change of id, in an order that is safe against every other request.
//!
//! Stores write one key at a time. Until the old id is retired, a failure leaves the session as it
//! was; after that, the browser gets the new id whatever else fails.

use std::sync::Arc;

use super::{
    carry_over::{CarryOver, carry_over},
    context::Context,
    index::{Purpose, index, unindex},
    sign_out::{end_others, sign_out},
    state::{Detached, Standing},
};
use crate::{
    Error, EventKind, Result, SessionId,
    data::{Account, Change, has_data, logins, replay},
    devices::{handle_of, indexed_notes},
    records::{Cause, Retirement},
};

/// A change of id, worked out before the store is touched.
struct Move {
    /// `None` if the session was never stored.
    old: Option<SessionId>,
    data: CarryOver,
    handle: String,
    /// Who signs in, even if they already were.
    login: Option<(Account, Purpose)>,
    before: Vec<Account>,
    after: Vec<Account>,
}

/// Gives the session a new id. `changes` are made only if that succeeds.
pub(crate) async fn change_id(
    context: &Arc<Context>,
    changes: Vec<Change>,
    login: Option<(Account, Purpose)>,
) -> Result<()> {
    let flow = |context: Arc<Context>| async move {
        let _writing = context.writing.lock().await;
        let Some(mut plan) = Move::plan(&context, changes, login)? else {
            return Ok(());
        };
        match steps(&context, &mut plan).await {
            Err(Error::Ended) => lose_race(&context, &plan).await,
            outcome => outcome,
        }
    };
    context.uninterrupted(flow).await
}

async fn steps(context: &Arc<Context>, plan: &mut Move) -> Result<()> {
    let (records, new) = (context.records(), plan.data.new);
    let (encoded, expires_at) =
        (records.encode(&plan.data.payload)?, records.now() + records.limits.lifetime);
    let attempt = async {
        // 1. Create the new record.
        records.create(new, &encoded, expires_at, &context.visit.client).await?;

        // 2. List it in each user's index, so that a revocation finds it.
        for account in &plan.after {
            index(context, account, &plan.handle, new, plan.purpose_of(account)).await?;
        }
        let Some(old) = plan.old else {
            return Ok(Ok(()));
        };

        // 3. Retire the old id. Its mark is written once, which settles every race.
        retire(context, old).await?;

        // 4. Carry over what other requests have stored meanwhile, and delete the old record.
        match carry_over(context, old, &mut plan.data).await {
            Err(Error::Ended) => Err(Error::Ended),
            carried => Ok(carried),
        }
    };
    let carried = match attempt.await {
        Ok(carried) => carried,
        Err(error) => return Err(withdraw(context, plan, error).await),
    };

    // 5. Give the browser the new id.
    {
        let mut state = context.state();
        state.data.rebase(plan.data.payload.clone(), plan.data.logged);
        state.moved_to(new, expires_at);
    }
    carried?;

    // 6. Take the old id off the index, and end the device of whoever is no longer signed in.
    let staying: Vec<_> =
        plan.after.iter().filter(|it| plan.before.contains(it)).cloned().collect();
    if let Some(old) = plan.old
        && let Err(error) = unindex(context, &staying, &plan.handle, old).await
    {
        tracing::warn!(reason = error.name(), "an old id stays listed: {error}");
    }
    sign_out(context, &plan.departed(), &plan.handle).await?;

    // 7. Tell the app.
    let emit = |kind, account: Option<&Account>| {
        context.core.listeners.emit(kind, account.map(|account| (account, &*plan.handle)));
    };
    if plan.old.is_some() {
        emit(EventKind::IdChange, plan.after.first());
    }
    plan.arrived().for_each(|account| emit(EventKind::Login, Some(account)));
    if plan.arrived().next().is_some() {
        end_others(context, &plan.after, &plan.handle).await?;
    }
    Ok(())
}

/// Writes the old id's mark, through a short outage. Giving up could leave the browser with no live
/// id, so the mark tells whether a call that got no answer took effect.
async fn retire(context: &Context, old: SessionId) -> Result<()> {
    let (records, mut mark) = (context.records(), context.mark(Cause::Replaced));
    mark.attempt = Some(rand::random());
    let is_ours = |found: Option<Retirement>| found.is_some_and(|it| it.attempt == mark.attempt);
    let (mut retry, mut in_doubt) = (records.retry(), false);
    loop {
        let won = match records.retire(old, &mark).await {
            Ok(false) if in_doubt => records.retirement(old).await.map(is_ours),
            claimed => claimed,
        };
        match won {
            Ok(won) => return won.then_some(()).ok_or(Error::Ended),
            Err(error) => retry.outlast(error).await?,
        }
        in_doubt = true;
    }
}

/// Removes a new id that no browser will get, which would otherwise count as a device. In an
/// outage, the answer does not wait for that.
async fn withdraw(context: &Arc<Context>, plan: &Move, cause: Error) -> Error {
    let (context, id) = (context.clone(), plan.data.new);
    let (accounts, handle) = (plan.after.clone(), plan.handle.clone());
    let withdrawal = tokio::spawn(async move {
        let attempt = async || {
            context.records().discard(id).await?;
            unindex(&context, &accounts, &handle, id).await
        };
        let mut retry = context.records().retry();
        while let Err(error) = attempt().await {
            if let Err(error) = retry.outlast(error).await {
                tracing::warn!(reason = error.name(), "an unused id is left to expire: {error}");
                return;
            }
        }
    });
    if !cause.is_outage() {
        _ = withdrawal.await;
    }
    cause
}

/// Another request ended or changed the id first. A logout holds all the same.
async fn lose_race(context: &Context, plan: &Move) -> Result<()> {
    let departed = plan.departed();
    if departed.is_empty() || plan.after.iter().any(|account| !plan.before.contains(account)) {
        context.state().ended_elsewhere();
        return Err(Error::Ended);
    }
    sign_out(context, &departed, &plan.handle).await?;
    context.state().start_over(context.records());
    Ok(())
}

impl Move {
    /// `None` if there is nothing for the store to do.
    fn plan(
        context: &Context,
        mut changes: Vec<Change>,
        login: Option<(Account, Purpose)>,
    ) -> Result<Option<Self>> {
        let (records, mut state) = (context.records(), context.state());
        let mut payload = state.data.payload().clone();
        replay(&changes, &mut payload)?;
        let (new, logged) = (SessionId::random(), state.data.log().len());
        let (before, after) = (state.data.stored_logins(), logins(&payload));

        let (old, copied) = match &state.standing {
            Standing::Stored { base, .. } => (Some(state.id), base.as_ref().map(|it| it.1.clone())),
            // It may still have a device to end, so it goes as far as losing the mark.
            Standing::Detached(Detached::Ended) if !before.is_empty() => (Some(state.id), None),
            Standing::Fresh if has_data(&payload) => (None, None),
            _ => {
                state.detached().map_or(Ok(()), Detached::answer)?;
                state.id = new;
                state.data.rebase(payload, logged);
                return Ok(None);
            }
        };

        let (handle, now) = (handle_of(state.id, &payload), records.now());
        let mut notes = Vec::from_iter(records.limits.start_absolute_limit(&payload, now));
        if !after.is_empty() && context.core.indexes.is_some() {
            notes.extend(indexed_notes(new, &handle, &after, now));
        }
        replay(&notes, &mut payload)?;
        changes.splice(..0, state.data.log().iter().cloned());
        changes.extend(notes);
        let data = CarryOver { new, payload, copied, changes, logged };
        Ok(Some(Self { old, data, handle, login, before, after }))
    }

    fn purpose_of(&self, account: &Account) -> Purpose {
        match &self.login {
            Some((who, purpose)) if who == account => *purpose,
            _ if self.before.contains(account) => Purpose::Activity,
            _ => Purpose::Login,
        }
    }

    fn arrived(&self) -> impl Iterator<Item = &Account> {
        self.after.iter().filter(|account| self.purpose_of(account) != Purpose::Activity)
    }

    fn departed(&self) -> Vec<Account> {
        self.before.iter().filter(|account| !self.after.contains(account)).cloned().collect()
    }
}
