//! Putting a session into its user's index, and taking it out.

use super::{context::Context, revoke::finish_ending};
use crate::{
    Error, Refusal, Result, SessionId,
    config::{AtMaxDevices, UsersConfig},
    data::Account,
    devices::{Ending, Index, Indexes, Listing},
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Purpose {
    /// A new login, which counts against the limit on devices.
    Login,
    /// The same, on the word of Laravel's own remember cookie.
    LaravelRecall,
    /// A login that already exists.
    Activity,
}

/// Adds `id`, whose record exists, to the device `handle`, and that to the index. Fails if the
/// device is being revoked, or the user may have no more.
pub(super) async fn index(
    context: &Context,
    account: &Account,
    handle: &str,
    id: SessionId,
    purpose: Purpose,
) -> Result<()> {
    let Some(indexes) = &context.core.indexes else {
        return Ok(());
    };
    check_laravel_cookie(indexes, account, purpose).await?;
    let mut retry = indexes.records.retry();
    let index = loop {
        let (mut index, slot) = indexes.read(account).await?;
        let (now, lifetime) = (indexes.records.now(), indexes.records.limits.lifetime);
        indexes.prune(&mut index, |device| device.good_until(lifetime) <= now).await?;
        if purpose != Purpose::Activity && index.get(handle).is_none() {
            make_room(indexes, &mut index, handle).await?;
        }
        let device = index.entry(handle, now);
        if device.is_ending() {
            finish_ending(indexes, &index).await?;
            return Err(Error::Ended);
        }
        device.note(id, &context.visit.client, now);
        // A Laravel app changes ids without taking the old ones off.
        indexes.prune(&mut index, |device| device.ids.len() > 2).await?;
        if indexes.save(&index, &slot).await? {
            break index;
        }
        retry.again().await?;
    };
    // A revocation says no to Laravel's cookie first and reads the index second, so either it
    // has seen this device or this sees its no.
    check_laravel_cookie(indexes, account, purpose).await?;
    if index.devices.iter().any(Listing::is_ending) {
        indexes.refuse_laravel_cookie(Some(account)).await?;
        finish_ending(indexes, &index).await?;
    }
    Ok(())
}

/// Takes an id that is no longer in use off its device.
pub(super) async fn unindex(
    context: &Context,
    accounts: &[Account],
    handle: &str,
    id: SessionId,
) -> Result<()> {
    let Some(indexes) = &context.core.indexes else {
        return Ok(());
    };
    let remove = |index: &mut Index| {
        if let Some(device) = index.get(handle) {
            device.ids.retain(|other| *other != id);
        }
        index.devices.retain(|device| !device.ids.is_empty() || device.remember.is_some());
    };
    for account in accounts {
        indexes.edit(account, remove).await?;
    }
    Ok(())
}

/// Applies the limit on devices, before the one called `newcomer` is added.
async fn make_room(indexes: &Indexes, index: &mut Index, newcomer: &str) -> Result<()> {
    let config = &indexes.config;
    if config.max_devices.is_some() {
        let mut sightings = indexes.sightings(&index.account).await?;
        // A login of ours that races this one counts once it is in the index. Any sooner, and
        // each of the two could end the other.
        sightings.retain(|sighting| !sighting.is_indexed && sighting.handle != newcomer);
        index.adopt(&sightings, indexes.records.now());
    }
    let most = config.max_devices.unwrap_or(UsersConfig::MOST_DEVICES);
    let count = |index: &Index| index.devices.iter().filter(|it| !it.is_ending()).count();
    if count(index) >= most {
        indexes.prune(index, |device| !device.is_ending()).await?;
    }
    let excess = (count(index) + 1).saturating_sub(most);
    if excess > 0 && config.at_max_devices == AtMaxDevices::Refuse {
        return Err(Error::TooManyDevices(most));
    }
    let staying = index.devices.iter_mut().filter(|it| !it.is_ending());
    staying.take(excess).for_each(|oldest| oldest.begin_ending(Ending::Revoked));
    Ok(())
}

async fn check_laravel_cookie(
    indexes: &Indexes,
    account: &Account,
    purpose: Purpose,
) -> Result<()> {
    if purpose == Purpose::LaravelRecall && indexes.is_laravel_cookie_refused(account).await? {
        return Err(Error::Refused(Refusal::RememberToken));
    }
    Ok(())
}
