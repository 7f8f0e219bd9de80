//! Reading and writing users' indexes.

use std::{cmp::Reverse, collections::HashMap, sync::Arc, time::Duration};

use serde::de::IgnoredAny;
use sessionary_wire::Version;

use super::{
    device::Device,
    event::Listeners,
    index::{INDEX_PREFIX, Index, Listing, listed_until},
    noted::handle_of,
    token::RememberToken,
    turn::{Turn, Turns},
    unindexed::Sighting,
};
use crate::{
    Config, Error, Result, SessionId, Timestamp,
    config::UsersConfig,
    data::{Account, LoginRef, logins},
    records::{Record, Records, Slot, Stored, Walk},
    store::Client,
    time::LONGEST_COOKIE,
};

/// Names the marks which say that Laravel's own remember cookie is no longer good.
pub(crate) const FORGOTTEN: &str = "forgotten-";
/// Stands in such a name for every user.
pub(crate) const EVERYONE: &str = "everyone";

/// Names the marks which say that an index was damaged, and so may lack some of its sessions.
const LOST: &str = "lost-";

/// The devices of every user in one store.
pub(crate) struct Indexes {
    pub(crate) records: Arc<Records>,
    pub(crate) config: UsersConfig,
    pub(crate) listeners: Listeners,
    laravel: Version,
    turns: Arc<Turns>,
}

impl Indexes {
    pub(crate) fn new(records: Arc<Records>, config: &Config, listeners: Listeners) -> Self {
        Self {
            records,
            config: config.users.clone(),
            listeners,
            laravel: config.laravel,
            turns: Turns::new().into(),
        }
    }

    /// Those of the realm that `records` is for.
    pub(crate) fn in_realm(&self, records: Arc<Records>, listeners: Listeners) -> Self {
        let (config, turns) = (self.config.clone(), self.turns.clone());
        Self { records, config, listeners, laravel: self.laravel, turns }
    }

    /// The name of one of this realm's marks about `user`, which is a digest.
    pub(crate) fn name(&self, prefix: &str, user: &str) -> String {
        match &self.records.realm {
            Some(realm) => format!("{prefix}{user}-{}", realm.tag),
            None => format!("{prefix}{user}"),
        }
    }

    /// The digest of the user whose index has this name, if they are of this realm.
    pub(crate) fn user_in<'a>(&self, name: &'a str) -> Option<&'a str> {
        let user = name.strip_prefix(INDEX_PREFIX)?.split('-').next()?;
        (self.name(INDEX_PREFIX, user) == name).then_some(user)
    }

    pub(crate) fn is_of_other_realm(&self, name: &str) -> bool {
        name.starts_with(INDEX_PREFIX) && self.user_in(name).is_none()
    }

    pub(crate) fn retry(&self, account: &Account) -> Turn<'_> {
        self.turns.of(account, self.records.retry())
    }

    pub(crate) async fn read(&self, account: &Account) -> Result<(Index, Slot)> {
        let (index, slot) = self.read_by_digest(&account.digest()).await?;
        Ok((index.unwrap_or_else(|| Index::new(account.clone())), slot))
    }

    /// A damaged index counts as empty, and the next write replaces it.
    pub(crate) async fn read_by_digest(&self, user: &str) -> Result<(Option<Index>, Slot)> {
        let marks = &self.records.marks;
        match marks.read(&self.name(INDEX_PREFIX, user)).await? {
            (Stored::Mark(index), slot) => Ok((Some(index), slot)),
            (Stored::Nothing, slot) => Ok((None, slot)),
            (Stored::Damaged, slot) => {
                tracing::warn!(
                    reason = "unreadable",
                    "a user's device index is damaged and starts afresh: their remember-me tokens are lost, and their next revocation scans the store"
                );
                let until = listed_until(self.records.now(), self.records.limits.lifetime);
                marks
                    .raise_flag(
                        &self.name(LOST, user),
                        until.max(slot.expires_at().unwrap_or(until)),
                    )
                    .await?;
                Ok((None, slot))
            }
        }
    }

    /// False if the index has changed since `slot` was read.
    pub(crate) async fn save(&self, index: &Index, slot: &Slot) -> Result<bool> {
        // Another app may have a longer lifetime, so the sessions' part of the expiry only grows.
        let own = listed_until(self.records.now(), self.records.limits.lifetime);
        let sessions_until = index.sessions_until.or(slot.expires_at()).max(Some(own));
        let tokens = index.devices.iter().filter_map(|it| Some(it.remember.as_ref()?.until));
        let expires_at = tokens.max().max(sessions_until).filter(|_| !index.devices.is_empty());
        let index = Index { sessions_until, ..index.clone() };
        self.records
            .marks
            .vital()
            .swap(slot, expires_at.map(|expires_at| (&index, expires_at)))
            .await
    }

    /// Changes the index atomically. `change` may run more than once.
    pub(crate) async fn edit<T>(
        &self,
        account: &Account,
        mut change: impl FnMut(&mut Index) -> T,
    ) -> Result<T> {
        let mut retry = self.retry(account);
        loop {
            let (mut index, slot) = self.read(account).await?;
            let before = index.clone();
            let outcome = change(&mut index);
            if index == before || self.save(&index, &slot).await? {
                return Ok(outcome);
            }
            retry.again().await?;
        }
    }

    /// The users of `login` whose device is still there, and has had no later login.
    pub(crate) async fn still_signed_in(&self, login: &LoginRef) -> Result<Vec<Account>> {
        let mut accounts = Vec::new();
        for user in &login.users {
            if let (Some(mut index), _) = self.read_by_digest(user).await?
                && index.get(&login.handle).is_some_and(|device| device.login <= login.stamp)
            {
                accounts.push(index.account);
            }
        }
        Ok(accounts)
    }
}

/// Sessions that an index may lack.
impl Indexes {
    /// Reads the whole store to index the logins that only a Laravel app knows of: one user's, or
    /// with `None` everyone's. `progress` gets the number of sessions read so far.
    pub(crate) async fn discover(
        &self,
        only: Option<&Account>,
        mut progress: impl FnMut(usize),
    ) -> Result<()> {
        let (records, mut walk, mut outcome) = (&self.records, Walk::new(&self.records), Ok(()));
        while let Some(sessions) = walk.next().await? {
            for (id, record) in sessions {
                let mut accounts = logins(&record.payload);
                accounts.retain(|account| only.is_none_or(|only| only == account));
                for account in &accounts {
                    let found = [Sighting::new(records, id, Some(&record), Client::default())];
                    match self.edit(account, |index| index.adopt(&found, records.now())).await {
                        // One user's index must not stop the walk short of the others.
                        Err(error) if error.is_unreadable() => outcome = Err(error),
                        other => other?,
                    }
                }
            }
            progress(walk.read);
        }
        outcome
    }

    /// Puts back what an index lost when it was damaged. False if it never was.
    pub(crate) async fn restore(&self, account: &Account) -> Result<bool> {
        let (marks, name) = (&self.records.marks, self.name(LOST, &account.digest()));
        let (Stored::Mark(IgnoredAny) | Stored::Damaged, slot) = marks.read(&name).await? else {
            return Ok(false);
        };
        self.discover(Some(account), drop).await?;
        marks.swap::<()>(&slot, None).await.map(|_| true)
    }

    /// The user's sessions that the store can find by itself.
    pub(crate) async fn sightings(&self, account: &Account) -> Result<Vec<Sighting>> {
        if account.guard != self.config.guard || self.records.realm.is_some() {
            return Ok(Vec::new());
        }
        Sighting::filed_under(&self.records, account).await
    }
}

/// What is still live.
impl Indexes {
    /// The devices that are signed in or remembered, the most recently active first.
    pub(crate) async fn list(
        &self,
        account: &Account,
        current: Option<&str>,
    ) -> Result<Vec<Device>> {
        let sightings = self.sightings(account).await?;
        let listings = self.living(account, &sightings, |_| true).await?.devices.into_iter();
        let now = self.records.now();
        let mut devices: Vec<_> = listings.map(|it| Device::new(it, current, now)).collect();
        devices.sort_by_key(|device| Reverse((device.current, device.last_seen)));
        Ok(devices)
    }

    /// A device's live sessions: the shared one, and its copies on customers' sites.
    pub(crate) async fn sessions_on(
        &self,
        account: &Account,
        handle: &str,
    ) -> Result<Vec<(SessionId, Record)>> {
        let mut index = self.living(account, &[], |device| device.handle == handle).await?;
        let device = index.get(handle).filter(|device| !device.is_ending());
        self.records.live_among(device.map_or(&[], |device| &device.ids)).await
    }

    /// The same, and at the cost of a scan also if the index has been evicted since the device's login.
    pub(crate) async fn all_sessions_on(
        &self,
        account: &Account,
        handle: &str,
    ) -> Result<Vec<(SessionId, Record)>> {
        if !self.records.has_evicted().await?
            || self.read(account).await?.0.get(handle).is_some_and(|it| it.is_listed_since_login())
        {
            return self.sessions_on(account, handle).await;
        }
        let (mut walk, mut found) = (Walk::new(&self.records), Vec::new());
        while let Some(sessions) = walk.next().await? {
            found.extend(sessions.into_iter().filter(|(id, Record { payload, .. })| {
                account.is_signed_in(payload) && handle_of(*id, payload) == handle
            }));
        }
        Ok(found)
    }

    /// The index without what has ended, for a caller who will not write it back.
    async fn living(
        &self,
        account: &Account,
        sightings: &[Sighting],
        in_doubt: impl Fn(&Listing) -> bool,
    ) -> Result<Index> {
        let (mut stored, _) = self.read(account).await?;
        let mut retry = self.records.retry();
        loop {
            let mut index = stored.clone();
            index.adopt(sightings, self.records.now());
            if !self.prune(&mut index, &in_doubt).await? {
                return Ok(index);
            }
            // An id may have ended only because its device has had a new one since.
            let (newer, _) = self.read(account).await?;
            if newer.ids().eq(stored.ids()) {
                return Ok(index);
            }
            stored = newer;
            retry.again().await?;
        }
    }

    /// Looks at the sessions of the devices that `in_doubt` picks, and drops what has ended. True if
    /// any had. One that cannot be read stays, or it could no longer be revoked.
    pub(crate) async fn prune(
        &self,
        index: &mut Index,
        in_doubt: impl Fn(&Listing) -> bool,
    ) -> Result<bool> {
        if !index.devices.iter().any(&in_doubt) {
            return Ok(false);
        }
        let doubted = index.devices.iter().filter(|device| in_doubt(device));
        let ids: Vec<_> = doubted.flat_map(|device| &device.ids).copied().collect();
        let mut last_active = HashMap::new();
        for (id, record) in Box::pin(self.records.present_among(&ids)).await? {
            let active = match record {
                Some(record) if !index.account.is_signed_in(&record.payload) => continue,
                Some(record) => {
                    self.records.limits.last_active(record.entry.expires_at).min(self.records.now())
                }
                None => Timestamp::default(),
            };
            last_active.insert(id, active);
        }

        let now = self.records.now();
        index.devices.retain_mut(|device| {
            if !in_doubt(device) {
                return true;
            }
            device.ids.retain(|id| last_active.contains_key(id));
            let activity = device.ids.iter().filter_map(|id| last_active.get(id));
            device.last_seen = activity.fold(device.last_seen, |latest, at| latest.max(*at));
            !device.ids.is_empty() || device.is_remembered(now)
        });
        Ok(last_active.len() < ids.len())
    }
}

/// Remember-me tokens: ours, and Laravel's.
impl Indexes {
    /// Gives a device `token`, in place of any that it had.
    pub(crate) async fn remember(&self, token: &RememberToken) -> Result<()> {
        let give = |index: &mut Index| {
            let device = index.get(&token.handle).filter(|device| !device.is_ending());
            device.map(|device| device.remember = Some(token.hashed()))
        };
        self.edit(&token.account, give).await?.ok_or(Error::Ended)
    }

    /// Takes a device's token away, and leaves its session. True if it had one.
    pub(crate) async fn forget(&self, account: &Account, handle: &str) -> Result<bool> {
        let taken = self.edit(account, |index| index.get(handle)?.remember.take()).await?;
        Ok(taken.is_some_and(|taken| self.records.now() < taken.until))
    }

    /// Lists `id` on the device of `token`. False if the token is no longer good.
    pub(crate) async fn admit(&self, token: &RememberToken, id: SessionId) -> Result<bool> {
        let now = self.records.now();
        let list = |index: &mut Index| {
            let device = index.get(&token.handle).filter(|device| token.opens(device, now));
            device.map(|device| device.note(id, None, now)).is_some()
        };
        self.edit(&token.account, list).await
    }

    /// The device that `token` is for, if it is still good.
    pub(crate) async fn device_of(&self, token: &RememberToken) -> Result<Option<Listing>> {
        let (mut index, _) = self.read(&token.account).await?;
        Ok(index
            .get(&token.handle)
            .filter(|device| token.opens(device, self.records.now()))
            .cloned())
    }

    pub(crate) async fn is_good(&self, token: &RememberToken) -> Result<bool> {
        Ok(self.device_of(token).await?.is_some())
    }

    pub(crate) async fn first_good(
        &self,
        tokens: Vec<RememberToken>,
    ) -> Result<Option<RememberToken>> {
        for token in tokens {
            if self.is_good(&token).await? {
                return Ok(Some(token));
            }
        }
        Ok(None)
    }

    /// Laravel's remember cookie is the same on all of a user's devices, so it cannot outlive any
    /// one of them. With `None`, this holds for every user.
    pub(crate) async fn refuse_laravel_cookie(&self, account: Option<&Account>) -> Result<()> {
        let name = self.forgotten(account);
        self.records.marks.raise_flag(&name, self.records.now() + self.laravel_cookie_lasts()).await
    }

    pub(crate) fn laravel_cookie_lasts(&self) -> Duration {
        const FIVE_YEARS: Duration = Duration::from_secs(5 * 365 * 86_400);
        if self.laravel.at_least(9, 29) { LONGEST_COOKIE } else { FIVE_YEARS }
    }

    pub(crate) async fn is_laravel_cookie_refused(&self, account: &Account) -> Result<bool> {
        let names = [Some(account), None].map(|whose| self.forgotten(whose));
        Ok(self.records.marks.flags(names.each_ref().map(String::as_str)).await?.contains(&true))
    }

    fn forgotten(&self, account: Option<&Account>) -> String {
        self.name(FORGOTTEN, &account.map_or(EVERYONE.into(), Account::digest))
    }
}
