//! One operation on a session, in a form that can be played again on a newer record.

use std::sync::Arc;

use sessionary_wire::{Array, ErrorBags, Key, Payload, Value};

use super::{
    flash::{self, Ageing},
    logins, notes,
    payload::{HOUSEKEEPING, INTENDED_URL, TOKEN, new_token},
};
use crate::{Error, Result, Timestamp};

type Updater = Arc<dyn Fn(Option<&Value>) -> Result<Value> + Send + Sync>;

/// One operation. Keys are dotted; paths are literal.
#[derive(Clone)]
pub(crate) enum Change {
    Put(String, Value),
    /// A put, unless there is a value other than null.
    Default(String, Value),
    Push(String, Value),
    Increment(String, Value),
    Update(String, Updater),
    Forget(String),
    /// A put, or with `None` a forget.
    AtPath(Vec<Key>, Option<Value>),
    /// A put, unless something is there or in the way.
    Fill(Vec<Key>, Value),
    /// Appends to a list those of `items` that the note `counter` says it has yet to take.
    Join {
        path: Vec<Key>,
        items: Vec<Value>,
        counter: String,
    },
    Flush,
    Flash(String, Value),
    /// Follows any number of flashes, and keeps their keys from being aged as old ones.
    Reflashed(Vec<String>),
    Now(String, Value),
    /// Flashes one bag of validation errors, beside any others.
    FlashErrors(String, Vec<(String, Vec<String>)>),
    Keep(Vec<String>),
    Reflash,
    Age(Ageing),
}

impl Change {
    pub(crate) fn put(key: impl Into<String>, value: impl Into<Value>) -> Self {
        Self::Put(key.into(), value.into())
    }

    pub(crate) fn put_moment(key: &str, moment: Timestamp) -> Self {
        Self::put(key, notes::seconds(moment.unix()))
    }

    /// Replaces the CSRF token.
    pub(crate) fn new_token() -> Self {
        Self::put(TOKEN, new_token())
    }

    /// Plays it on `payload`, which a failure leaves as it was.
    pub(crate) fn apply(&self, payload: &mut Payload) -> Result<()> {
        match self {
            Self::Put(key, value) => payload.put(key, value.clone()),
            Self::Default(key, value) => {
                if payload.get(key).is_none_or(Value::is_null) {
                    payload.put(key, value.clone());
                }
            }
            Self::Push(key, value) => {
                payload.push(key, value.clone()).map_err(|why| Error::value(key, why))?
            }
            Self::Increment(key, by) => {
                drop(payload.increment(key, by).map_err(|why| Error::value(key, why))?)
            }
            Self::Update(key, update) => payload.put(key, update(payload.get_typed(key))?),
            Self::Forget(key) => drop(payload.forget(key)),
            Self::AtPath(path, Some(value)) => payload.put_path(path, value.clone()),
            Self::AtPath(path, None) => drop(payload.forget_path(path)),
            Self::Fill(path, value) => {
                if payload.get_path(path).is_none_or(Value::is_null) && has_room(payload, path) {
                    payload.put_path(path, value.clone());
                }
            }
            Self::Join { path, items, counter } => join(payload, path, items, counter),
            // Our notes stay, or a flush would lift the session's time limits.
            Self::Flush => payload.retain(|key| key.as_str() == Some(notes::KEY)),
            Self::Flash(key, value) => flash::flash(payload, key, value.clone()),
            Self::Reflashed(keys) => flash::drop_from_old(payload, keys),
            Self::Now(key, value) => flash::now(payload, key, value.clone()),
            Self::FlashErrors(bag, messages) => {
                let mut bags =
                    payload.get("errors").and_then(ErrorBags::from_value).unwrap_or_default();
                bags.set(bag, messages.clone());
                flash::flash(payload, "errors", bags.to_value(payload.serialization()));
            }
            Self::Keep(keys) => flash::keep(payload, keys),
            Self::Reflash => flash::reflash(payload),
            Self::Age(ageing) => ageing.apply(payload),
        }
        Ok(())
    }

    /// Whether it only gives a session the token that it lacks.
    pub(crate) fn is_first_token(&self) -> bool {
        matches!(self, Self::Default(key, _) if key == TOKEN)
    }

    pub(crate) fn may_touch_logins(&self) -> bool {
        self.may_touch(|key| key.starts_with(logins::PREFIX))
    }

    pub(super) fn may_touch(&self, owns: impl Fn(&str) -> bool) -> bool {
        matches!(self, Self::Flush) || self.key().is_some_and(owns)
    }

    /// Whether the app would miss it if it were dropped.
    pub(super) fn is_write(&self) -> bool {
        let is_ours = |key: &str| {
            let top = || key.split('.').next().unwrap_or_default();
            key == INTENDED_URL || key.starts_with('_') && HOUSEKEEPING.contains(&top())
        };
        !matches!(
            self,
            Self::Now(..) | Self::Reflashed(_) | Self::Keep(_) | Self::Reflash | Self::Age(_)
        ) && !self.key().is_some_and(is_ours)
    }

    /// The key that it flashes.
    pub(super) fn flashed_key(&self) -> Option<&str> {
        match self {
            Self::Flash(key, _) => Some(key),
            Self::FlashErrors(..) => Some("errors"),
            _ => None,
        }
    }

    /// Whether its result depends on the list of old flashed keys.
    pub(super) fn sees_flash_lists(&self) -> bool {
        matches!(self, Self::Now(..)) || self.key().is_none_or(|key| key.starts_with("_flash"))
    }

    /// Its [key](Self::key), if it keeps no list or note beside that.
    pub(super) fn only_key(&self) -> Option<&str> {
        match self {
            Self::Flash(..) | Self::Now(..) | Self::Join { .. } => None,
            _ => self.key(),
        }
    }

    /// The one key that it changes; of a path, the first part.
    fn key(&self) -> Option<&str> {
        match self {
            Self::Flush
            | Self::FlashErrors(..)
            | Self::Reflashed(_)
            | Self::Keep(_)
            | Self::Reflash
            | Self::Age(_) => None,
            Self::AtPath(path, _) | Self::Fill(path, _) | Self::Join { path, .. } => {
                path.first()?.as_str()
            }
            Self::Put(key, _)
            | Self::Default(key, _)
            | Self::Push(key, _)
            | Self::Increment(key, _)
            | Self::Update(key, _)
            | Self::Forget(key)
            | Self::Flash(key, _)
            | Self::Now(key, _) => Some(key),
        }
    }
}

/// Plays `changes` in order, up to the first that fails.
pub(crate) fn replay(changes: &[Change], payload: &mut Payload) -> Result<()> {
    changes.iter().try_for_each(|change| change.apply(payload))
}

/// Whether a value can go to `path` without overwriting one on its way there.
fn has_room(payload: &Payload, path: &[Key]) -> bool {
    (1..path.len()).all(|end| {
        payload.get_path(&path[..end]).is_none_or(|it| it.is_null() || it.as_array().is_some())
    })
}

fn join(payload: &mut Payload, path: &[Key], items: &[Value], counter: &str) {
    let taken = payload.get(counter).and_then(Value::as_int).and_then(|it| it.try_into().ok());
    let own = match payload.get_path(path).filter(|own| !own.is_null()).map(Value::as_array) {
        None if has_room(payload, path) => Array::new(),
        Some(Some(own)) if own.is_list() && (own.is_empty() || !own.is_map()) => own.clone(),
        _ => return,
    };
    let new = items.iter().skip(taken.unwrap_or(0));
    let own = own.iter_typed().map(|(_, item)| item);
    payload.put_path(path, own.chain(new).cloned().collect::<Array>().into());
    if items.len() > taken.unwrap_or(0) {
        payload.put(counter, notes::count(items.len()));
    }
}
