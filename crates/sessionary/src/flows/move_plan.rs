//! Working out a change of id: what the new record holds, and who comes and goes.

use super::{
    carry_over::CarryOver,
    context::Context,
    index::{Entrant, Purpose},
    leaving::Leaving,
    state::{Detached, Standing},
};
use crate::{
    Error, Refusal, Result, SessionId,
    data::{
        Account, Change, LoginRef, LoginStamp, Summary, has_data, logins,
        notes::{self, Notes},
        replay,
    },
    devices::{handle_of, indexed_notes},
    records::{Cause, Retirement},
};

/// A change of id, worked out before the store is touched.
pub(super) struct Move {
    /// `None` if the session was never stored.
    pub(super) old: Option<SessionId>,
    pub(super) data: CarryOver,
    pub(super) handle: String,
    /// Who signs in, even if they already were.
    pub(super) login: Option<(Account, Purpose)>,
    pub(super) before: Vec<Account>,
    pub(super) after: Vec<Account>,
    pub(super) stamp: LoginStamp,
    /// Whether that is new, by a login or a change of password.
    pub(super) is_restamped: bool,
    /// The device of an earlier login whose answer never reached this browser.
    orphan: Option<String>,
}

impl Move {
    /// `None` if there is nothing for the store to do.
    pub(super) fn plan(
        context: &Context,
        mut changes: Vec<Change>,
        login: Option<(Account, Purpose)>,
    ) -> Result<Option<Self>> {
        let (records, mut state) = (context.records(), context.state());
        context.take_in_page(&mut state);
        let mut payload = state.data.payload().clone();
        replay(&changes, &mut payload)?;
        let (new, logged) = (SessionId::random(), state.data.log().len());
        let (before, after) = (state.data.stored_logins(), logins(&payload));

        let signs_in = login.is_some() || after.iter().any(|account| !before.contains(account));
        if signs_in && !before.is_empty() && Notes::of(&payload).site().is_some() {
            // The copy's login would go on under a device that its user's logout does not end.
            return Err(Error::Refused(Refusal::CustomerSite));
        }

        let (old, copied) = match &state.standing {
            Standing::Stored { base, .. } => {
                (Some(state.id), base.as_ref().and(state.data.contents().original()).cloned())
            }
            // It may still have a device to end, so it goes as far as losing the mark.
            Standing::Detached(Detached::Ended) if !before.is_empty() => (Some(state.id), None),
            Standing::Detached(Detached::Unreadable) if !after.is_empty() => (None, None),
            Standing::Fresh if has_data(&payload) => (None, None),
            _ => {
                state.detached().map_or(Ok(()), Detached::answer)?;
                state.id = new;
                state.data.rebase(payload, logged);
                return Ok(None);
            }
        };

        let (handle, now, noted) =
            (handle_of(state.id, &payload), records.now(), Notes::of(&payload));
        let orphan = noted.get(notes::ORPHAN).and_then(|it| it.as_str()).map(str::to_owned);
        let mut notes =
            Vec::from_iter(records.limits.start_absolute_limit(&Summary::of(&payload), now));
        if !after.is_empty() && context.core.indexes.is_some() {
            notes.extend(indexed_notes(new, &handle, &after, records));
            if signs_in {
                notes.push(Change::put(notes::LOGIN, noted.next_login_stamp(&records.clock)));
                let outdated = [notes::ORPHAN, notes::CARRIED, notes::SITE, notes::UNTIL];
                notes.extend(outdated.map(|note| Change::Forget(note.into())));
            }
        }
        replay(&notes, &mut payload)?;
        changes.splice(..0, state.data.log().iter().cloned());
        changes.extend(notes);
        let stamp = Notes::of(&payload).login_stamp();
        let is_restamped = stamp != Notes::of(state.data.payload()).login_stamp();
        let data = CarryOver { new, payload, copied, changes, logged };
        Ok(Some(Self { old, data, handle, login, before, after, stamp, is_restamped, orphan }))
    }

    /// Whoever signs out here, and at a login whoever else this browser was.
    pub(super) async fn leaving(&self, context: &Context) -> Result<Leaving> {
        let mut leaving = Leaving::default();
        if self.arrived().next().is_some() {
            leaving = Leaving::others(context).await?;
            if let (Some(handle), Some(indexes)) = (&self.orphan, &context.core.indexes) {
                for account in self.arrived() {
                    let is_listed = indexes.read(account).await?.0.get(handle).is_some();
                    leaving.add(is_listed.then(|| account.clone()), handle);
                }
            }
        }
        leaving.add(self.departed(), &self.handle);
        leaving.devices.retain(|(who, handle)| *handle != self.handle || !self.after.contains(who));
        Ok(leaving)
    }

    /// The old id's mark. That of a login by password lets the same request through a second time.
    pub(super) fn mark(&self, context: &Context) -> Retirement {
        let mark = context.mark(Cause::Replaced).making_way_for(self.data.new);
        let Some((account, Purpose::Login)) = &self.login else {
            return mark;
        };
        let (users, handle) = (vec![account.digest()], self.handle.clone());
        context.repeatable(mark, Some(LoginRef { users, handle, stamp: self.stamp }))
    }

    pub(super) fn entrant<'a>(&'a self, account: &Account, leaving: &'a Leaving) -> Entrant<'a> {
        let replaced = leaving.devices.iter().filter(|(who, _)| who == account);
        Entrant {
            id: self.data.new,
            handle: &self.handle,
            stamp: self.stamp,
            purpose: self.purpose_of(account),
            replaces: replaced.map(|(_, handle)| handle.as_str()).collect(),
        }
    }

    fn purpose_of(&self, account: &Account) -> Purpose {
        match &self.login {
            Some((who, purpose)) if who == account => *purpose,
            _ if self.before.contains(account) => Purpose::Activity,
            _ => Purpose::Login,
        }
    }

    pub(super) fn arrived(&self) -> impl Iterator<Item = &Account> {
        self.after.iter().filter(|account| self.purpose_of(account) != Purpose::Activity)
    }

    pub(super) fn departed(&self) -> Vec<Account> {
        self.before.iter().filter(|account| !self.after.contains(account)).cloned().collect()
    }
}
