//! Copying marks, each by its kind.

use std::sync::Arc;

use super::{
    devices, forgotten, receipts,
    report::Outcome,
    stores::{Fields, Transfer, damaged},
};
use crate::{
    Result, SessionId, Timestamp,
    customers::SITES_REVISION,
    devices::{FORGOTTEN, INDEX_PREFIX},
    records::{Cause, RETIRED_PREFIX, Records, Retirement, Stored},
};

/// A heartbeat says that the hub uses the store which it is in.
const HEARTBEATS: &str = "hub-";

pub(super) async fn copy(transfer: Arc<Transfer>, name: String) -> Result<Outcome> {
    if let Some(ending) = name.strip_prefix(INDEX_PREFIX) {
        let (transfer, user) = transfer.whose(ending);
        return devices::copy(&transfer, user).await;
    }
    if name == SITES_REVISION || name.starts_with(HEARTBEATS) || name.starts_with(receipts::PREFIX)
    {
        return Ok(Outcome::Nothing);
    }
    let (stored, slot) = transfer.old.marks.read::<Fields>(&name).await?;
    let id = name.strip_prefix(RETIRED_PREFIX).and_then(|id| id.parse().ok());
    match (stored, slot.expires_at(), id) {
        (Stored::Nothing, ..) | (_, None, _) => Ok(Outcome::Nothing),
        (Stored::Mark(mark), Some(until), Some(id)) => {
            let is_new = transfer.new.marks.claim(&name, &mark, until).await?;
            clear_away(&transfer.new, id, is_new).await
        }
        // A mark that cannot be read still retires its id.
        (Stored::Damaged, _, Some(id)) => {
            let mark = Retirement::new(Cause::Ended, None, transfer.new.now());
            clear_away(&transfer.new, id, transfer.new.retire(id, &mark).await?).await
        }
        (Stored::Damaged, ..) => Err(damaged()),
        (Stored::Mark(mark), Some(until), None) if name.starts_with(FORGOTTEN) => {
            forgotten::copy(&transfer.new, &name, mark, until).await
        }
        (Stored::Mark(mark), Some(until), None) => {
            copy_once(&transfer.new, &name, &mark, until).await
        }
    }
}

/// Deletes the record that an earlier run copied, unless its id was retired here first.
async fn clear_away(new: &Records, id: SessionId, is_newly_retired: bool) -> Result<Outcome> {
    if !is_newly_retired {
        return Ok(Outcome::Nothing);
    }
    if matches!(new.entries([id]).await?, [None]) {
        return Ok(Outcome::Mark);
    }
    new.discard(id).await.map(|()| Outcome::Ended(1))
}

/// A site that was removed here, or a kept form that was used, does not come back.
async fn copy_once(new: &Records, name: &str, mark: &Fields, until: Timestamp) -> Result<Outcome> {
    let receipt = receipts::of_mark(name);
    if new.marks.flags([&receipt]).await? == [true] {
        return Ok(Outcome::Nothing);
    }
    let is_new = new.marks.claim(name, mark, until).await?;
    new.marks.claim(&receipt, &(), until).await?;
    Ok(if is_new { Outcome::Mark } else { Outcome::Nothing })
}
