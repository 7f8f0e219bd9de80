//! A change of id, in an order that is safe against every other request.
//!
//! Stores write one key at a time. Until the old id is retired, a failure leaves the session as it
//! was; after that, the browser gets the new id whatever else fails.

use std::sync::Arc;

use super::{
    carry_over::carry_over,
    context::Context,
    index::{Purpose, end_copies, index, unindex},
    leaving::Leaving,
    move_plan::Move,
};
use crate::{
    Error, EventKind, Result, SessionId,
    data::{Account, Change},
    records::{Cause, Retirement},
};

/// How the old id's retirement went.
enum Retired {
    ByUs,
    /// The store failed for too long, and may or may not have written the mark.
    InDoubt(Error),
}

/// Gives the session a new id. `changes` are made only if that succeeds.
pub(crate) async fn change_id(
    context: &Arc<Context>,
    changes: Vec<Change>,
    login: Option<(Account, Purpose)>,
) -> Result<()> {
    context.require_head()?;
    let flow = |context: Arc<Context>| async move {
        let _writing = context.writing.lock().await;
        let Some(mut plan) = Move::plan(&context, changes, login)? else {
            return Ok(());
        };
        match steps(&context, &mut plan).await {
            Err(Error::Ended) => lose_race(&context, &plan).await,
            // The device in its way may be this very browser, signed in by another request.
            Err(Error::TooManyDevices(_)) if is_retired(&context, plan.old).await => {
                lose_race(&context, &plan).await
            }
            outcome => outcome,
        }
    };
    context.uninterrupted(flow).await
}

async fn steps(context: &Arc<Context>, plan: &mut Move) -> Result<()> {
    let (records, new, mark) = (context.records(), plan.data.new, plan.mark(context));
    let (mut encoded, expires_at) =
        (records.encode(&plan.data.payload)?, records.now() + records.limits.lifetime);
    // The logout of one guard among several needs a new record, even on a full store.
    encoded.is_vital = plan.after.len() < plan.before.len();
    let leaving = plan.leaving(context).await?;
    let attempt = async {
        // 1. Create the new record.
        records.create(new, &encoded, expires_at, context.visit.client()).await?;

        // 2. List it in each user's index, so that a revocation finds it.
        for account in &plan.after {
            index(context, account, plan.entrant(account, &leaving)).await?;
        }
        let Some(old) = plan.old else {
            return Ok(Ok(()));
        };

        // 3. Retire the old id. Its mark is written once, which settles every race.
        if let Retired::InDoubt(error) = retire(context, old, new, &mark).await? {
            let mut successor = context.successor(new, &plan.data.payload);
            successor.iter_mut().for_each(|successor| successor.in_doubt = Some(old));
            context.state().in_doubt(successor);
            return Ok(Err(error));
        }

        // 4. Carry over what other requests have stored meanwhile, and delete the old record.
        match carry_over(context, old, &mut plan.data).await {
            Err(Error::Ended) => Err(Error::Ended),
            carried => Ok(carried),
        }
    };
    let carried = match attempt.await {
        Ok(carried) if context.state().is_in_doubt() => return carried,
        Ok(carried) => carried,
        Err(error) => return Err(withdraw(context, plan, error).await),
    };

    // 5. Give the browser the new id, with a second copy that no late answer can overwrite.
    let successor = context.successor(new, &plan.data.payload);
    {
        let mut state = context.state();
        state.data.rebase(plan.data.payload.clone(), plan.data.logged);
        state.moved_to(new, expires_at);
        state.cookies.successor = successor;
    }
    carried?;

    // 6. End the device of whoever is no longer signed in, and take the old id off the index.
    leaving.end_devices(&context.core, &context.mark(Cause::Replaced)).await?;
    let staying: Vec<_> =
        plan.after.iter().filter(|it| plan.before.contains(it)).cloned().collect();
    if let Some(old) = plan.old
        && let Err(error) =
            unindex(context, &staying, &plan.handle, old, plan.stamp.filter(|_| plan.is_restamped))
                .await
    {
        tracing::warn!(reason = error.name(), "an old id stays listed: {error}");
    }
    if plan.is_restamped {
        end_copies(context, &staying, &plan.handle, plan.stamp).await?;
    }

    // 7. Tell the app.
    if plan.before != plan.after || plan.login.is_some() {
        leaving.announce(context, &plan.after);
    }
    let emit = |kind, account: Option<&Account>| {
        context.emit(kind, account.map(|account| (account, &*plan.handle)));
    };
    if plan.old.is_some() {
        emit(EventKind::IdChange, plan.after.first());
    }
    plan.arrived().for_each(|account| emit(EventKind::Login, Some(account)));
    Ok(())
}

/// Writes the old id's mark, through a short outage. Giving up could leave the browser with no live
/// id, so the mark tells whether a call that got no answer took effect.
async fn retire(
    context: &Context,
    old: SessionId,
    new: SessionId,
    mark: &Retirement,
) -> Result<Retired> {
    let records = context.records();
    let is_ours = |found: Option<Retirement>| found.is_some_and(|it| it.made_way_for(new));
    let (mut retry, mut in_doubt) = (records.retry(), false);
    loop {
        let won = match records.retire(old, mark).await {
            Ok(false) if in_doubt => records.retirement(old).await.map(is_ours),
            claimed => claimed,
        };
        let failure = match won {
            Ok(won) => return won.then_some(Retired::ByUs).ok_or(Error::Ended),
            Err(error) => retry.outlast(error).await,
        };
        match failure {
            Ok(()) => in_doubt = true,
            Err(error) if error.is_outage() => return Ok(Retired::InDoubt(error)),
            Err(error) => return Err(error),
        }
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
            unindex(&context, &accounts, &handle, id, None).await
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

async fn is_retired(context: &Context, id: Option<SessionId>) -> bool {
    let Some(id) = id else { return false };
    matches!(context.records().retirement(id).await, Ok(Some(_)))
}

/// Another request ended or changed the id first. A logout holds all the same.
async fn lose_race(context: &Context, plan: &Move) -> Result<()> {
    let leaving = Leaving::of(plan.departed(), &plan.handle);
    if leaving.devices.is_empty() || plan.after.iter().any(|it| !plan.before.contains(it)) {
        context.state().ended_elsewhere();
        return Err(Error::Ended);
    }
    leaving.end_devices(&context.core, &context.logout_mark()).await?;
    leaving.announce(context, &[]);
    context.state().start_over(context.records());
    Ok(())
}
