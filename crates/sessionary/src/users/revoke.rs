//! Ending devices.

use std::time::Duration;

use sessionary_wire::Payload;

use super::{
    EventKind, Users, handle_of,
    index::{Index, name_for},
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
    /// Ends the devices whose handles `chosen` picks, and returns how many there were.
    pub(crate) async fn revoke(
        &self,
        account: &Account,
        chosen: impl Fn(&str) -> bool,
        kind: EventKind,
    ) -> Result<usize> {
        self.refuse_laravel_cookie(Some(account)).await?;
        let strays = self.strays(account).await?;
        let flag = |index: &mut Index| {
            for stray in strays.iter().filter(|stray| chosen(&stray.handle)) {
                if !index.note(&stray.handle, stray.id, &stray.client, stray.seen) {
                    index
                        .get(&stray.handle)
                        .into_iter()
                        .for_each(|device| device.ids.push(stray.id));
                }
            }
            let mut count = 0;
            for device in index
                .devices
                .iter_mut()
                .filter(|device| chosen(&device.handle))
            {
                device.begin_ending();
                count += 1;
            }
            (count, index.clone())
        };
        let (count, index) = self.edit(account, flag).await?;
        self.finish_ending(&index, kind).await?;
        Ok(count)
    }

    /// Ends a session that lost its place to `successor`, and with it any login that the successor
    /// does not carry on.
    pub(crate) async fn supersede(
        &self,
        loser: (SessionId, &Payload),
        successor: Option<(SessionId, &Payload)>,
        site: &Origin,
    ) -> Result<()> {
        if !self
            .records
            .end(loser.0, Cause::Superseded, Some(site))
            .await?
        {
            return Ok(());
        }
        let handle = handle_of(loser.0, loser.1);
        if successor.is_none_or(|(id, payload)| handle_of(id, payload) != handle) {
            for account in logins(loser.1) {
                self.revoke(&account, |other| other == handle, EventKind::Revocation)
                    .await?;
            }
        }
        Ok(())
    }

    /// Retires the ids of the devices that are flagged in `index`, and then takes them off it.
    ///
    /// Losing an id's mark does no harm: whoever won it listed the next id before the flag was set.
    pub(super) async fn finish_ending(&self, index: &Index, kind: EventKind) -> Result<()> {
        let ending: Vec<_> = index
            .devices
            .iter()
            .filter(|device| device.ending)
            .collect();
        if ending.is_empty() {
            return Ok(());
        }
        for id in ending.iter().flat_map(|device| &device.ids) {
            self.records.retire(*id, Cause::Ended, None).await?;
            self.records.discard(*id).await?;
        }
        let remove = |index: &mut Index| {
            let is_done = |device: &mut super::index::Listing| {
                device.ending
                    && ending
                        .iter()
                        .any(|done| done.handle == device.handle && done.ids == device.ids)
            };
            index.devices.extract_if(.., is_done).collect::<Vec<_>>()
        };
        let removed = self.edit(&index.account, remove).await?;
        // A logout is announced by its own request, which knows of it even if the index never did.
        if kind == EventKind::Revocation {
            removed.iter().for_each(|device| {
                self.listeners
                    .emit(kind, Some((&index.account, &device.handle)))
            });
        }
        Ok(())
    }

    /// Laravel's remember cookie is the same on all of a user's devices, so it cannot outlive any
    /// one of them. With `None`, this holds for every user.
    pub(super) async fn refuse_laravel_cookie(&self, account: Option<&Account>) -> Result<()> {
        let name = account.map_or_else(
            || EVERYONE_FORGOTTEN.to_owned(),
            |account| name_for(FORGOTTEN, account),
        );
        let lasts = if self.laravel.at_least(9, 29) {
            LONGEST_COOKIE
        } else {
            Duration::from_secs(5 * 365 * 86_400)
        };
        self.records
            .raise_flag(&name, self.records.now() + lasts)
            .await
    }

    pub(super) async fn is_laravel_cookie_refused(&self, account: &Account) -> Result<bool> {
        self.records
            .any_flag(&[&name_for(FORGOTTEN, account), EVERYONE_FORGOTTEN])
            .await
    }
}
