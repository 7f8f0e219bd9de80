//! Putting a session into its user's index, and taking it out.

use super::{context::Context, revoke::finish_ending};
use crate::{
    Error, Refusal, Result, SessionId,
    config::{AtMaxDevices, UsersConfig},
    data::{Account, LoginStamp, notes::Notes},
    devices::{Ending, Index, Indexes, Listing},
    records::{Cause, Record, Retirement},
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

/// How many devices' sessions are looked at, to find room for a login without ending a live one.
const DOUBTED: usize = 50;

/// A session that is to be listed. Its record exists.
pub(super) struct Entrant<'a> {
    pub(super) id: SessionId,
    pub(super) handle: &'a str,
    pub(super) stamp: LoginStamp,
    pub(super) purpose: Purpose,
    /// The handles of the devices that end if this login succeeds, and so take no room from it.
    pub(super) replaces: Vec<&'a str>,
}

/// Adds the id to its device, and that to the index. Fails if the device is being revoked, or the
/// user may have no more.
pub(super) async fn index(
    context: &Context,
    account: &Account,
    entrant: Entrant<'_>,
) -> Result<()> {
    let Entrant { id, handle, stamp, purpose, .. } = entrant;
    let Some(indexes) = &context.core.indexes else {
        return Ok(());
    };
    check_laravel_cookie(indexes, account, purpose).await?;
    let mut retry = indexes.retry(account);
    let index = loop {
        let (mut index, slot) = indexes.read(account).await?;
        let (now, lifetime) = (indexes.records.now(), indexes.records.limits.lifetime);
        indexes.prune(&mut index, |device| device.good_until(lifetime) <= now).await?;
        if purpose != Purpose::Activity && index.get(handle).is_none() {
            Box::pin(make_room(indexes, &mut index, &entrant)).await?;
        }
        let device = index.entry(handle, now);
        if device.is_ending() {
            drop(retry);
            Box::pin(finish_ending(indexes, &index)).await?;
            return Err(Error::Ended);
        }
        device.note(id, context.vouched_client(), now);
        device.login = device.login.max(stamp);
        // A Laravel app changes ids without taking the old ones off.
        indexes.prune(&mut index, |device| device.ids.len() > 2).await?;
        if indexes.save(&index, &slot).await? {
            break index;
        }
        retry.again().await?;
    };
    drop(retry);
    // A revocation says no to Laravel's cookie first and reads the index second, so either it
    // has seen this device or this sees its no.
    check_laravel_cookie(indexes, account, purpose).await?;
    if index.devices.iter().any(Listing::is_ending) {
        Box::pin(indexes.refuse_laravel_cookie(Some(account))).await?;
        Box::pin(finish_ending(indexes, &index)).await?;
    }
    Ok(())
}

/// Takes an id that is no longer in use off its device. `stamp` is that of the login which stands,
/// where one that lost a race may have left its own.
pub(super) async fn unindex(
    context: &Context,
    accounts: &[Account],
    handle: &str,
    id: SessionId,
    stamp: LoginStamp,
) -> Result<()> {
    let Some(indexes) = &context.core.indexes else {
        return Ok(());
    };
    let remove = |index: &mut Index| {
        if let Some(device) = index.get(handle) {
            device.ids.retain(|other| *other != id);
            device.login = stamp.or(device.login);
        }
        index.devices.retain(|device| !device.ids.is_empty() || device.remember.is_some());
    };
    for account in accounts {
        indexes.edit(account, remove).await?;
    }
    Ok(())
}

/// Ends the copies that customers' sites have of a device's earlier login.
pub(super) async fn end_copies(
    context: &Context,
    accounts: &[Account],
    handle: &str,
    stamp: LoginStamp,
) -> Result<()> {
    let (core, records) = (&context.core, context.records());
    for account in accounts.iter().filter(|_| core.customers.is_some()) {
        let (mut retry, mark) =
            (records.retry(), Retirement::new(Cause::Ended, None, records.now()));
        let is_outdated = |(_, copy): &(_, Record)| {
            let noted = Notes::of(&copy.payload);
            noted.site().is_some() && noted.login_stamp() != stamp
        };
        // One whose mark is lost has changed its id, and has listed the next.
        while let Some((id, _)) =
            core.indexes()?.sessions_on(account, handle).await?.into_iter().find(is_outdated)
        {
            if !records.end(id, &mark).await? {
                retry.again().await?;
            }
        }
    }
    Ok(())
}

/// Applies the limit on devices, before `entrant`'s is added.
async fn make_room(indexes: &Indexes, index: &mut Index, entrant: &Entrant<'_>) -> Result<()> {
    let config = &indexes.config;
    if config.max_devices.is_some() {
        let mut sightings = indexes.sightings(&index.account).await?;
        // A login of ours that races this one counts once it is in the index. Any sooner, and
        // each of the two could end the other.
        sightings.retain(|sighting| !sighting.is_indexed && sighting.handle != entrant.handle);
        index.adopt(&sightings, indexes.records.now());
    }
    let most = config.max_devices.unwrap_or(UsersConfig::MOST_DEVICES);
    let refuses = config.at_max_devices == AtMaxDevices::Refuse;
    let counts = |it: &Listing| !it.is_ending() && !entrant.replaces.contains(&&*it.handle);
    let count = |index: &Index| index.devices.iter().filter(|it| counts(it)).count();
    if count(index) >= most {
        // Those that were seen longest ago are the likeliest to be gone. A refusal has to be sure.
        let mut quietest: Vec<_> =
            index.devices.iter().map(|it| (it.last_seen, it.handle.clone())).collect();
        quietest.sort_unstable();
        let last = quietest.get(DOUBTED).filter(|_| !refuses);
        let is_quiet = |it: &Listing| {
            last.is_none_or(|(seen, handle)| (it.last_seen, &it.handle) < (*seen, handle))
        };
        indexes.prune(index, |device| counts(device) && is_quiet(device)).await?;
    }
    let excess = (count(index) + 1).saturating_sub(most);
    if excess > 0 && refuses {
        return Err(Error::TooManyDevices(most));
    }
    let staying = index.devices.iter_mut().filter(|it| counts(it));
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
