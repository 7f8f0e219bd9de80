//! Between tower-sessions' flat map and a session's data.
//!
//! Its keys are ours at the top level, dots and all, so other handlers and apps can share them.

use std::collections::HashMap;

use serde_json::Value as Json;
use sessionary_wire::{Key, Payload, from_value, to_typed_value};

use crate::{
    Error, Result, UserId,
    data::{Change, is_apps_own},
};

/// Holds the keys that mean something else at the top level, such as `_token`.
const RESERVED: &str = "_tower_sessions";

pub(super) type Data = HashMap<String, Json>;

pub(super) fn read(payload: &Payload) -> Data {
    let top = payload.root().iter_typed().filter(|(key, _)| !is_reserved(key));
    let set_aside = payload.get(RESERVED).and_then(|it| it.as_array());
    top.chain(set_aside.into_iter().flat_map(|it| it.iter_typed()))
        .filter_map(|(key, value)| Some((key.to_string(), from_value(value).ok()?)))
        .collect()
}

/// What turns `before` into `after`, and leaves every other key to whoever else writes it.
pub(super) fn changes(before: &Data, after: &Data) -> Result<Vec<Change>> {
    let removed = before.keys().filter(|key| !after.contains_key(*key));
    let written = after.iter().filter(|(key, value)| before.get(*key) != Some(value));
    let put = |(key, value): (&String, &Json)| {
        let value = to_typed_value(value).map_err(|why| Error::value(key, why))?;
        Ok(Change::AtPath(path(key), Some(value)))
    };
    removed.map(|key| Ok(Change::AtPath(path(key), None))).chain(written.map(put)).collect()
}

/// Whom axum-login has signed in, if it keeps its data under `key`.
pub(super) fn user(data: &Data, key: &str) -> Option<UserId> {
    match data.get(key)?.get("user_id")? {
        Json::Null => None,
        Json::String(text) => Some(text.into()),
        other => Some(other.as_i64().map_or_else(|| other.to_string().into(), UserId::from)),
    }
}

fn path(key: &str) -> Vec<Key> {
    let key = Key::from(key);
    if is_reserved(&key) { vec![RESERVED.into(), key] } else { vec![key] }
}

fn is_reserved(key: &Key) -> bool {
    !is_apps_own(key) || matches!(key.as_str(), Some("errors" | RESERVED))
}
