//! All that a browser could come back as, which a logout or a login has to end.
//!
//! Beside this request's session, its cookies may lead to another, hold a remember-me token, or
//! name a remembered device whose session has expired.

use super::{
    context::{Context, Core},
    revoke::{begin_ending, finish_ending},
};
use crate::{
    EventKind, Result, SessionId,
    cookies::Cookie,
    data::{Account, logins},
    devices::{Ending, handle_of},
    records::Retirement,
};

#[derive(Default)]
pub(super) struct Leaving {
    /// Each user, with the handle of their device.
    pub(super) devices: Vec<(Account, String)>,
    /// The live ids other than this request's.
    pub(super) ids: Vec<SessionId>,
}

impl Leaving {
    pub(super) fn of(accounts: Vec<Account>, handle: &str) -> Self {
        let mut leaving = Self::default();
        leaving.add(accounts, handle);
        leaving
    }

    /// What the cookies lead to apart from this request's session. As a rule that is nothing, and
    /// costs no call to the store.
    pub(super) async fn others(context: &Context) -> Result<Self> {
        let (mut found, Some(indexes)) = (Self::default(), &context.core.indexes) else {
            return Ok(Self::default());
        };
        let (cookies, jar, handle) =
            (context.cookies(), &context.visit.jar, context.device_handle());
        let (own, signed_in) = {
            let state = context.state();
            (state.id, state.data.stored_logins())
        };
        let mut held = cookies.held(jar, context.visit.site.as_ref());
        held.ids.retain(|id| *id != own);
        for (id, record) in indexes.records.present_among(&held.ids).await? {
            found.ids.push(id);
            if let Some(record) = record {
                found.add(logins(&record.payload), &handle_of(id, &record.payload));
            }
        }
        for token in context.remember_tokens() {
            let is_own = token.handle == handle && signed_in.contains(&token.account);
            if !is_own && indexes.is_good(&token).await? {
                found.add([token.account], &token.handle);
            }
        }
        for login in held.logins.iter().filter(|it| it.handle != handle || signed_in.is_empty()) {
            found.add(indexes.still_signed_in(login).await?, &login.handle);
        }
        Ok(found)
    }

    pub(super) fn add(&mut self, accounts: impl IntoIterator<Item = Account>, handle: &str) {
        for device in accounts.into_iter().map(|account| (account, handle.to_owned())) {
            if !self.devices.contains(&device) {
                self.devices.push(device);
            }
        }
    }

    /// Takes the devices' remember-me tokens, and refuses Laravel's own cookie.
    pub(super) async fn take_tokens(&self, core: &Core) -> Result<()> {
        for (account, handle) in &self.devices {
            if let Some(indexes) = &core.indexes {
                indexes.refuse_laravel_cookie(Some(account)).await?;
                indexes.forget(account, handle).await?;
            }
        }
        Ok(())
    }

    /// Ends the devices' sessions other than `own`: copies on customers' sites, or from one of
    /// those the shared session.
    pub(super) async fn end_elsewhere(
        &self,
        core: &Core,
        own: Option<SessionId>,
        mark: &Retirement,
    ) -> Result<()> {
        for (account, handle) in self.devices.iter().filter(|_| core.customers.is_some()) {
            for (id, _) in core.indexes()?.all_sessions_on(account, handle).await? {
                if Some(id) != own {
                    core.records.end(id, mark).await?;
                }
            }
        }
        Ok(())
    }

    /// Ends the devices. `mark` is for the ids that they still have: it names a site, which tells
    /// the hub where to find the next.
    pub(super) async fn end_devices(&self, core: &Core, mark: &Retirement) -> Result<()> {
        for (account, handle) in &self.devices {
            if let Some(indexes) = &core.indexes {
                let (index, _) =
                    begin_ending(indexes, account, |it| it == handle, Ending::Quiet).await?;
                let own = index.devices.iter().filter(|device| device.handle == *handle);
                for id in own.flat_map(|device| &device.ids) {
                    core.records.retire(*id, mark).await?;
                }
                finish_ending(indexes, &index).await?;
            }
        }
        Ok(())
    }

    /// Tells the app, and clears the remember-me cookie unless it is for one who is `staying`.
    pub(super) fn announce(&self, context: &Context, staying: &[Account]) {
        let (tokens, handle) = (context.remember_tokens(), context.device_handle());
        let is_kept = tokens.iter().any(|it| it.handle == handle && staying.contains(&it.account));
        if !tokens.is_empty() && !is_kept {
            context.state().cookies.remember = Cookie::Clear;
        }
        for (account, handle) in &self.devices {
            context.state().cookies.signed_out.push(account.guard.clone());
            context.emit(EventKind::Logout, Some((account, handle)));
        }
    }
}
