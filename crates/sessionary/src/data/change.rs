//! One operation on a session, in a form that can be played again on a newer record.

use std::sync::Arc;

use sessionary_wire::{ErrorBags, Key, Payload, Value};

use super::{
    flash::{self, Ageing},
    logins, notes,
    payload::{TOKEN, new_token},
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
    Flush,
    Flash(String, Value),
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
            Self::Update(key, update) => payload.put(key, update(payload.get(key))?),
            Self::Forget(key) => drop(payload.forget(key)),
            Self::AtPath(path, Some(value)) => payload.put_path(path, value.clone()),
            Self::AtPath(path, None) => drop(payload.forget_path(path)),
            // Our notes stay, or a flush would lift the session's time limits.
            Self::Flush => payload.retain(|key| key.as_str() == Some(notes::KEY)),
            Self::Flash(key, value) => flash::flash(payload, key, value.clone()),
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

    pub(super) fn may_touch_logins(&self) -> bool {
        let key = match self {
            Self::Flush => return true,
            Self::FlashErrors(..) | Self::Keep(_) | Self::Reflash | Self::Age(_) => return false,
            Self::AtPath(path, _) => path.first().and_then(Key::as_str).unwrap_or_default(),
            Self::Put(key, _)
            | Self::Default(key, _)
            | Self::Push(key, _)
            | Self::Increment(key, _)
            | Self::Update(key, _)
            | Self::Forget(key)
            | Self::Flash(key, _)
            | Self::Now(key, _) => key,
        };
        key.starts_with(logins::PREFIX)
    }
}

/// Plays `changes` in order, up to the first that fails.
pub(crate) fn replay(changes: &[Change], payload: &mut Payload) -> Result<()> {
    changes.iter().try_for_each(|change| change.apply(payload))
}
