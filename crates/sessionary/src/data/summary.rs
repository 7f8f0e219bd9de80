//! What every request asks of its session's payload, whatever its handler does.

use std::time::Duration;

use sessionary_wire::{Payload, Peek};

use super::{
    change::Change,
    flash,
    logins::{self, Account, UserId, logins},
    notes::{self, Notes},
    page::Page,
    payload::TOKEN,
};
use crate::Timestamp;

/// The answers, so that a payload is searched for each only once.
#[derive(Clone)]
#[cfg_attr(test, derive(Debug, PartialEq))]
pub(crate) struct Summary {
    pub(crate) logins: Vec<Account>,
    /// The previous URL.
    pub(crate) url: Option<Box<[u8]>>,
    pub(super) has_token: bool,
    pub(super) has_flash_lists: bool,
    pub(super) has_old_flash: bool,
    pub(super) has_new_flash: bool,

    // The rest are the notes of these names.
    pub(crate) on_close: Option<bool>,
    pub(crate) realm: Option<Box<str>>,
    pub(crate) indexed: Option<i64>,
    pub(crate) seen: Option<Timestamp>,
    pub(crate) listed: Option<Timestamp>,
    pub(crate) idle: Option<Duration>,
    pub(crate) absolute: Option<Duration>,
    pub(crate) started: Option<Timestamp>,
    pub(crate) until: Option<Timestamp>,
}

impl Summary {
    pub(crate) fn of(payload: &Payload) -> Self {
        let (notes, [old, new]) = (Notes::of(payload), flash::lists_have_keys(payload));
        Self {
            logins: logins(payload),
            url: Page::url_in(payload).map(Box::from),
            has_token: !payload.peek(TOKEN).is_none_or(Peek::is_null),
            has_flash_lists: old.and(new).is_some(),
            has_old_flash: old == Some(true),
            has_new_flash: new == Some(true),
            on_close: notes.expires_on_close(),
            realm: notes.realm().map(Box::from),
            indexed: notes.int(notes::INDEXED),
            seen: notes.moment(notes::SEEN),
            listed: notes.moment(notes::LISTED),
            idle: notes.span(notes::IDLE),
            absolute: notes.span(notes::ABSOLUTE),
            started: notes.moment(notes::STARTED),
            until: notes.moment(notes::UNTIL),
        }
    }

    #[inline(always)]
    pub(crate) fn user_under(&self, guard: &str) -> Option<UserId> {
        logins::user_among(&self.logins, guard).cloned()
    }

    /// Whether `change` is sure to touch none of this.
    pub(super) fn survives(change: &Change) -> bool {
        change
            .only_key()
            .is_some_and(|key| !key.starts_with('_') && !key.starts_with(logins::PREFIX))
    }
}

#[cfg(test)]
mod tests {
    use sessionary_wire::{Key, Serialization, Value, names::login_key};

    use super::*;

    #[test]
    fn a_change_that_it_survives_leaves_it_as_it_was() {
        let mut payload = Payload::new(Serialization::Php);
        payload.put(&login_key("web"), 7.into());
        let keys = ["cart", "cart.0", "_token", "_previous.url", "_flash.new.0", notes::IDLE];
        let mut survived = 0;
        for key in keys.map(str::to_owned).into_iter().chain(["web", "admin"].map(login_key)) {
            let (value, path) = (Value::from(9), key.split('.').map(Key::from).collect::<Vec<_>>());
            let counter = notes::SEEN.to_owned();
            let changes = [
                Change::put(&key, 9),
                Change::Increment(key.clone(), value.clone()),
                Change::Forget(key.clone()),
                Change::AtPath(path.clone(), Some(value.clone())),
                Change::Join { path, items: vec![value.clone()], counter },
                Change::Flash(key.clone(), value.clone()),
                Change::Now(key.clone(), value),
                Change::Keep(vec![key.clone()]),
                Change::Flush,
            ];
            for change in changes.into_iter().filter(Summary::survives) {
                let mut changed = payload.clone();
                change.apply(&mut changed).unwrap();
                assert_eq!(Summary::of(&changed), Summary::of(&payload), "{key}");
                survived += 1;
            }
        }
        assert_eq!(survived, 8);
    }
}
