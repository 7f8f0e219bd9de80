//! Merging a user's devices into the new store's index.

use super::{
    receipts::{DeviceReceipt, UserReceipt},
    report::Outcome,
    stores::Transfer,
};
use crate::{
    Result,
    devices::{Index, Listing},
    records::{Cause, Retirement, Slot},
};

/// `user` is the digest in the name of their index.
pub(super) async fn copy(transfer: &Transfer, user: &str) -> Result<Outcome> {
    let Some(old) = transfer.old_index(user).await? else {
        return Ok(Outcome::Nothing);
    };
    let (receipt, receipt_slot) = transfer.user_receipt(user).await?;

    // 1. Add the devices that the new store has never had, nor could have meant to revoke.
    let mut welcome = Vec::new();
    for device in old.devices.iter().filter(|device| !device.is_ending()) {
        if receipt.get(&device.handle).is_none()
            && !transfer.has_ended_since(user, device.first_seen).await?
        {
            welcome.push(device);
        }
    }
    let (index, added) = merge(transfer, user, &old, &receipt, &welcome).await?;

    // 2. A revocation leaves its mark first and reads the index second, so either it has seen
    //    these devices or this sees its mark.
    for device in &added {
        if transfer.has_ended_since(user, device.first_seen).await? {
            transfer.end_device(user, &device.handle).await?;
        }
    }

    // 3. Keep out the sessions of the devices that were refused, or whose end had begun.
    let mark = Retirement::new(Cause::Ended, None, transfer.new.now());
    for device in &old.devices {
        if device.is_ending() {
            transfer.end_device(user, &device.handle).await?;
        }
        if device.is_ending() || index.devices.iter().all(|it| it.handle != device.handle) {
            for id in &device.ids {
                transfer.new.end(*id, &mark).await?;
            }
        }
    }

    // 4. Note them, for the next run.
    note(transfer, &old, receipt, &receipt_slot).await?;
    Ok(Outcome::Devices(added.len()))
}

/// The new store's index, and those of `welcome` that it lacked.
async fn merge<'a>(
    transfer: &Transfer,
    user: &str,
    old: &Index,
    receipt: &UserReceipt,
    welcome: &[&'a Listing],
) -> Result<(Index, Vec<&'a Listing>)> {
    let (indexes, mut retry) = (&transfer.indexes, transfer.new.retry());
    loop {
        let (before, slot) = indexes.read_by_digest(user).await?;
        let before = before.unwrap_or_else(|| {
            let mut empty = old.clone();
            empty.devices.clear();
            empty
        });
        let mut index = before.clone();
        for device in &old.devices {
            if let Some(here) = index.get(&device.handle)
                && let Some(copied) = receipt.get(&device.handle)
            {
                follow_token(here, copied, device);
            }
        }
        let mut added = welcome.to_vec();
        added.retain(|device| index.get(&device.handle).is_none());
        if !added.is_empty() {
            index.devices.extend(added.iter().copied().cloned());
            index.devices.sort_by_key(|device| device.first_seen);
        }
        if index == before || indexes.save(&index, &slot).await? {
            return Ok((index, added));
        }
        retry.again().await?;
    }
}

/// A token that is still the one which was copied goes the way that it has gone in the old store.
fn follow_token(here: &mut Listing, copied: &DeviceReceipt, old: &Listing) {
    if copied.token.is_some() && token_of(here) == copied.token {
        here.remember.clone_from(&old.remember);
    }
}

fn token_of(device: &Listing) -> Option<String> {
    device.remember.as_ref().map(|token| token.hash.clone())
}

async fn note(transfer: &Transfer, old: &Index, before: UserReceipt, slot: &Slot) -> Result<()> {
    let (mut receipt, now) = (before.clone(), transfer.new.now());
    let lifetime = transfer.old.limits.lifetime.min(transfer.new.limits.lifetime);
    for device in &old.devices {
        let token = device.remember.as_ref().filter(|_| device.is_remembered(now));
        let noted = DeviceReceipt {
            source: transfer.source.clone(),
            handle: device.handle.clone(),
            token: token.map(|token| token.hash.clone()),
            until: token.map_or(device.last_seen + lifetime, |token| token.until),
        };
        match receipt.devices.iter_mut().find(|it| it.handle == device.handle) {
            Some(earlier) => *earlier = noted,
            None => receipt.devices.push(noted),
        }
    }
    receipt.devices.retain(|device| now < device.until);
    if receipt != before {
        let until = receipt.devices.iter().map(|device| device.until).max();
        // It is only lost to another run, which has noted the same.
        transfer.new.marks.swap(slot, until.map(|until| (&receipt, until))).await?;
    }
    Ok(())
}
