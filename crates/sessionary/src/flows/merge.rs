//! A guest's session meets one that takes its place.

use std::sync::Arc;

use sessionary_wire::{Payload, Value};

use super::{commit::save, context::Context};
use crate::{
    Result, SessionId,
    data::{Change, Merge, notes, replay},
    records::{Record, Retirement},
};

/// Carries the keys that the app lists into `context`'s session, and ends the guest's.
pub(crate) async fn absorb(
    context: &Arc<Context>,
    (from, guest): (SessionId, &Payload),
    mark: &Retirement,
) -> Result<()> {
    // 1. Store the data first, so that an outage leaves it in one session or both.
    let merge = Merge { from, keys: Some(&context.core.config.domains.carry) };
    store(context, merge.changes(guest, None)).await?;

    // 2. Let the app do more.
    if let Some(hook) = &context.core.hooks.on_merge {
        let mut data = guest.clone();
        data.forget(notes::KEY);
        hook(context, Value::from(data.root().clone())).await?;
        save(context).await?;
    }

    // 3. Retire the guest's id.
    retire_guest(context, merge, guest.clone(), mark).await
}

/// Retires the guest's id, and carries over what was stored under it since it held `carried`.
pub(super) async fn retire_guest(
    context: &Arc<Context>,
    merge: Merge<'_>,
    mut carried: Payload,
    mark: &Retirement,
) -> Result<()> {
    let (records, mut retry) = (context.records(), context.records().retry());
    if !records.retire(merge.from, mark).await? {
        return Ok(());
    }
    loop {
        let attempt = async {
            let [Some(entry)] = records.entries([merge.from]).await? else {
                return Ok(true);
            };
            let Record { entry, payload, .. } = records.decode(entry)?;
            store(context, merge.changes(&payload, Some(&carried))).await?;
            carried = payload.into_payload();
            records.delete(merge.from, &entry).await
        };
        match attempt.await {
            Ok(true) => return Ok(()),
            Ok(false) => retry.again().await?,
            Err(error) => retry.outlast(error).await?,
        }
    }
}

/// Data that does not fit is left behind, or the user could never get past it.
pub(super) async fn store(context: &Arc<Context>, changes: Vec<Change>) -> Result<()> {
    if changes.is_empty() {
        return Ok(());
    }
    let mut merged = context.peek(Payload::clone);
    replay(&changes, &mut merged)?;
    if let Err(error) = context.records().encode(&merged) {
        tracing::warn!(reason = error.name(), "a guest's data is not carried over: {error}");
        return Ok(());
    }
    changes.into_iter().for_each(|change| context.record(change));
    save(context).await
}
