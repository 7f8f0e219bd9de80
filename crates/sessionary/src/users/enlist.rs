//! Putting a session into its user's index.

use super::{
    Users,
    index::{Ending, Index, Listing},
};
use crate::{
    Error, Refusal, Result, SessionId,
    config::{AtMaxDevices, UsersConfig},
    session::Account,
    store::Client,
};

/// A session whose record exists, and the device that it is on.
#[derive(Clone, Copy)]
pub(crate) struct Arrival<'a> {
    pub(crate) handle: &'a str,
    pub(crate) id: SessionId,
    pub(crate) client: &'a Client,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    /// A new login, which counts against the limit on devices.
    Login,
    /// The same, on the word of Laravel's own remember cookie.
    LaravelRecall,
    /// A login that already exists.
    Activity,
}

/// Changes when the id or a login does, which is when the index must be told. It is FNV-1a, for it
/// is stored, and is worked out on every signed-in request.
pub(crate) fn fingerprint(id: SessionId, logins: &[Account]) -> i64 {
    let mix = |hash: u32, text: &str| {
        text.bytes()
            .chain([0])
            .fold(hash, |hash, byte| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193))
    };
    let start = mix(0x811c_9dc5, id.as_str());
    logins
        .iter()
        .fold(start, |hash, login| mix(mix(hash, &login.guard), &login.user.to_string()))
        .into()
}

impl Users {
    /// Adds the session to its device, and the device to the index. Fails if the device is being
    /// revoked, or the user may have no more.
    pub(crate) async fn enlist(
        &self,
        account: &Account,
        arrival: Arrival<'_>,
        purpose: Purpose,
    ) -> Result<()> {
        self.refuse_if_stale(account, purpose).await?;
        let mut retry = self.records.retry();
        let index = loop {
            let (mut index, slot) = self.index(account).await?;
            let (now, lifetime) = (self.records.now(), self.records.lifetime());
            let is_overdue = |device: &Listing| device.good_until(lifetime) <= now;
            self.drop_the_dead(&mut index, is_overdue).await?;
            if purpose != Purpose::Activity && index.get(arrival.handle).is_none() {
                self.make_room(&mut index, arrival.handle).await?;
            }
            let device = index.entry(arrival.handle, now);
            if device.is_ending() {
                self.finish_ending(&index).await?;
                return Err(Error::Ended);
            }
            device.note(arrival.id, arrival.client, now);
            // A Laravel app changes ids without taking the old ones off.
            let is_cluttered = |device: &Listing| device.ids.len() > 2;
            self.drop_the_dead(&mut index, is_cluttered).await?;
            if self.save(&index, &slot).await? {
                break index;
            }
            retry.again().await?;
        };
        // A revocation says no to Laravel's cookie first and reads the index second, so either it
        // has seen this device or this sees its no.
        self.refuse_if_stale(account, purpose).await?;
        if index.devices.iter().any(Listing::is_ending) {
            self.refuse_laravel_cookie(Some(account)).await?;
            self.finish_ending(&index).await?;
        }
        Ok(())
    }

    /// Takes an id that is no longer in use off its device.
    pub(crate) async fn delist(
        &self,
        account: &Account,
        handle: &str,
        id: SessionId,
    ) -> Result<()> {
        let change = |index: &mut Index| {
            if let Some(device) = index.get(handle) {
                device.ids.retain(|other| *other != id);
            }
            index.devices.retain(|device| !device.ids.is_empty() || device.remember.is_some());
        };
        self.edit(account, change).await
    }

    /// Applies the limit on devices, before the one called `newcomer` is added.
    async fn make_room(&self, index: &mut Index, newcomer: &str) -> Result<()> {
        if self.config.max_devices.is_some() {
            let mut strays = self.strays(&index.account).await?;
            // A login of ours that races this one counts once it is in the index. Any sooner, and
            // each of the two could end the other.
            strays.retain(|stray| !stray.is_known && stray.handle != newcomer);
            index.adopt(&strays, self.records.now());
        }
        let most = self.config.max_devices.unwrap_or(UsersConfig::MOST_DEVICES);
        let count = |index: &Index| index.devices.iter().filter(|it| !it.is_ending()).count();
        if count(index) >= most {
            self.drop_the_dead(index, |device| !device.is_ending()).await?;
        }
        let excess = (count(index) + 1).saturating_sub(most);
        if excess > 0 && self.config.at_max_devices == AtMaxDevices::Refuse {
            return Err(Error::TooManyDevices(most));
        }
        let staying = index.devices.iter_mut().filter(|it| !it.is_ending());
        for oldest in staying.take(excess) {
            oldest.begin_ending(Ending::Revoked);
        }
        Ok(())
    }

    async fn refuse_if_stale(&self, account: &Account, purpose: Purpose) -> Result<()> {
        if purpose == Purpose::LaravelRecall && self.is_laravel_cookie_refused(account).await? {
            return Err(Error::Refused(Refusal::RememberToken));
        }
        Ok(())
    }
}
