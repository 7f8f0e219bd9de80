//! Ending devices.

use std::time::Duration;

use sessionary_wire::Payload;

use super::{
    EventKind, Users, handle_of,
    index::{Ending, Index, Listing, name_for},
};
use crate::{
    Result, SessionId,
    config::Origin,
    lifecycle::Cause,
    session::{Account, logins},
    time::LONGEST_COOKIE,
};

/// Names the marks which say that Laravel's own remember cookie is no longer good.
const FORGOTTEN: &str = "forgotten-";
const EVERYONE_FORGOTTEN: &str = "forgotten-everyone";

impl Users {
    /// Ends the devices whose handles `chosen` picks, and returns how many were still live.
    pub(crate) async fn revoke(
        &self,
        account: &Account,
        chosen: impl Fn(&str) -> bool,
    ) -> Result<usize> {
        self.end(account, chosen, Ending::Revoked).await
    }

    /// Ends the device that is logging out.
    pub(crate) async fn log_out(&self, account: &Account, handle: &str) -> Result<()> {
        let chosen = |other: &str| other == handle;
        self.end(account, chosen, Ending::Quiet).await.map(drop)
    }

    async fn end(
        &self,
        account: &Account,
        chosen: impl Fn(&str) -> bool,
        how: Ending,
    ) -> Result<usize> {
        self.refuse_laravel_cookie(Some(account)).await?;
        let mut strays = self.strays(account).await?;
        strays.retain(|stray| chosen(&stray.handle));
        let is_chosen = |device: &Listing| chosen(&device.handle);
        let mut retry = self.records.retry();
        loop {
            let (mut index, slot) = self.index(account).await?;
            index.adopt(&strays, self.records.now());
            let mut live = index.clone();
            live.devices.retain(is_chosen);
            if live.devices.is_empty() {
                return Ok(0);
            }
            if how == Ending::Revoked {
                self.drop_the_dead(&mut live, |_| true).await?;
            }
            // The dead are retired too: a Laravel app would accept one that passed a limit of ours.
            for device in index.devices.iter_mut().filter(|device| is_chosen(device)) {
                device.begin_ending(live.get(&device.handle).map_or(Ending::Quiet, |_| how));
            }
            if self.save(&index, &slot).await? {
                self.finish_ending(&index).await?;
                return Ok(live.devices.len());
            }
            retry.again().await?;
        }
    }

    /// Ends a session that lost its place to `successor`, and with it any login that the successor
    /// does not carry on.
    pub(crate) async fn supersede(
        &self,
        loser: (SessionId, &Payload),
        successor: Option<(SessionId, &Payload)>,
        site: &Origin,
    ) -> Result<()> {
        if !self.records.end(loser.0, Cause::Superseded, Some(site)).await? {
            return Ok(());
        }
        let handle = handle_of(loser.0, loser.1);
        if successor.is_none_or(|(id, payload)| handle_of(id, payload) != handle) {
            for account in logins(loser.1) {
                self.revoke(&account, |other| other == handle).await?;
            }
        }
        Ok(())
    }

    /// Retires the ids of the devices that are flagged in `index`, and then takes them off it.
    ///
    /// Losing an id's mark does no harm: whoever won it listed the next id before the flag was set.
    pub(super) async fn finish_ending(&self, index: &Index) -> Result<()> {
        let ending: Vec<_> = index.devices.iter().filter(|it| it.is_ending()).collect();
        for id in ending.iter().flat_map(|device| &device.ids) {
            self.records.retire(*id, Cause::Ended, None).await?;
            self.records.discard(*id).await?;
        }
        let is_done = |device: &mut Listing| {
            let covers = |done: &&Listing| {
                done.handle == device.handle && device.ids.iter().all(|id| done.ids.contains(id))
            };
            device.is_ending() && ending.iter().any(covers)
        };
        let remove = |index: &mut Index| index.devices.extract_if(.., is_done).collect::<Vec<_>>();
        for device in self.edit(&index.account, remove).await? {
            if device.ending == Some(Ending::Revoked) {
                let login = (&index.account, &*device.handle);
                self.listeners.emit(EventKind::Revocation, Some(login));
            }
        }
        Ok(())
    }

    /// Laravel's remember cookie is the same on all of a user's devices, so it cannot outlive any
    /// one of them. With `None`, this holds for every user.
    pub(super) async fn refuse_laravel_cookie(&self, account: Option<&Account>) -> Result<()> {
        let name = account
            .map_or_else(|| EVERYONE_FORGOTTEN.to_owned(), |account| name_for(FORGOTTEN, account));
        let lasts = if self.laravel.at_least(9, 29) {
            LONGEST_COOKIE
        } else {
            Duration::from_secs(5 * 365 * 86_400)
        };
        self.records.raise_flag(&name, self.records.now() + lasts).await
    }

    pub(super) async fn is_laravel_cookie_refused(&self, account: &Account) -> Result<bool> {
        self.records.any_flag(&[&name_for(FORGOTTEN, account), EVERYONE_FORGOTTEN]).await
    }
}
