//! Flash data: Laravel's two lists, and ageing that is safe to replay.
//!
//! `_flash.new` names what this request flashed, and `_flash.old` what is to be shown and then
//! forgotten. A key gets a random stamp as it moves to `old`, and a request forgets it only if it
//! still has the stamp that the request found. So a message that is flashed again meanwhile
//! survives, even if its text is the same.

use std::collections::{BTreeMap, HashMap, HashSet};

use serde::{Deserialize, Serialize};
use sessionary_wire::{Array, Key, Payload, Value};

use super::notes;

const OLD: &str = "_flash.old";
const NEW: &str = "_flash.new";

/// It leaves `key` in `old`, for [`drop_from_old`] to take off together with any others.
pub(super) fn flash(payload: &mut Payload, key: &str, value: Value) {
    payload.put(key, value);
    append(payload, NEW, key);
}

pub(super) fn now(payload: &mut Payload, key: &str, value: Value) {
    payload.put(key, value);
    append(payload, OLD, key);
}

pub(super) fn keep(payload: &mut Payload, keys: &[String]) {
    merge_into_new(payload, keys.iter().map(|key| key.as_str().into()).collect());
    drop_from_old(payload, keys);
}

pub(super) fn reflash(payload: &mut Payload) {
    merge_into_new(payload, list(payload, OLD).values().cloned().collect());
    payload.put(OLD, Array::new().into());
}

/// Whether the lists `old` and `new` name any key; `None` for one that is missing.
pub(super) fn lists_have_keys(payload: &Payload) -> [Option<bool>; 2] {
    let lists = payload.peek("_flash");
    ["old", "new"].map(|list| lists?.get(list)?.has_entries())
}

/// The flashed keys that one request found or set for itself.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(from = "Vec<Arrival>", into = "Vec<Arrival>")]
pub(crate) struct Arrived(BTreeMap<String, Arrival>);

#[derive(Clone, Serialize, Deserialize)]
struct Arrival {
    key: String,
    stamp: Option<i64>,
    read: bool,
    /// Set by this request with `now`, so nobody else's.
    own: bool,
}

impl From<Vec<Arrival>> for Arrived {
    fn from(arrivals: Vec<Arrival>) -> Self {
        Self(arrivals.into_iter().map(|arrival| (arrival.key.clone(), arrival)).collect())
    }
}

impl From<Arrived> for Vec<Arrival> {
    fn from(arrived: Arrived) -> Self {
        arrived.0.into_values().collect()
    }
}

impl Arrived {
    pub(super) fn in_payload(payload: &Payload) -> Self {
        let old = payload.get(OLD).and_then(Value::as_array).into_iter().flat_map(Array::values);
        let arrival = |key: &str| Arrival {
            key: key.to_owned(),
            stamp: stamp(payload, key),
            read: false,
            own: false,
        };
        old.filter_map(Value::as_str).map(arrival).collect::<Vec<_>>().into()
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn add_own(&mut self, key: &str) {
        self.0.insert(
            key.to_owned(),
            Arrival { key: key.to_owned(), stamp: None, read: true, own: true },
        );
    }

    /// Notes a read of `key`, which also reads whatever is above or below it.
    pub(crate) fn read(&mut self, key: &str) {
        if self.0.is_empty() {
            return;
        }
        for above in key.match_indices('.').map(|(at, _)| &key[..at]).chain([key]) {
            self.0.get_mut(above).into_iter().for_each(|arrival| arrival.read = true);
        }
        // A slash is the character after a dot.
        let below = self.0.range_mut(format!("{key}.")..format!("{key}/"));
        below.for_each(|(_, arrival)| arrival.read = true);
    }

    /// Notes a read of all that is in `view`.
    pub(crate) fn read_all_in(&mut self, view: &Payload) {
        self.0.values_mut().for_each(|arrival| arrival.read |= view.get(&arrival.key).is_some());
    }

    pub(super) fn has_used_any(&self, page: bool) -> bool {
        self.0.values().any(|arrival| page || arrival.read)
    }

    pub(super) fn ageing(self, payload: &Payload, page: bool) -> Ageing {
        let used = self.0.into_iter().filter(|(_, arrival)| page || arrival.read);
        let with_value =
            |(key, arrival): (_, Arrival)| (key, (payload.get(&arrival.key).cloned(), arrival));
        Ageing { used: used.map(with_value).collect() }
    }
}

/// The end of a request: forgets what it used up, and moves `new` to `old`.
#[derive(Clone)]
pub(crate) struct Ageing {
    used: HashMap<String, (Option<Value>, Arrival)>,
}

impl Ageing {
    pub(super) fn apply(&self, payload: &mut Payload) {
        let (old, new) = (list(payload, OLD), list(payload, NEW));
        let (expired, waiting): (Vec<_>, Vec<_>) =
            old.values().filter_map(Value::as_str).partition(|key| self.has_used(payload, key));
        forget_all(payload, &expired);

        let mut stamps = Array::new();
        for key in &waiting {
            if let Some(stamp) = stamp(payload, key) {
                stamps.insert(*key, stamp.into());
            }
        }
        for key in new.values().filter_map(Value::as_str) {
            stamps.insert(key, i64::from(rand::random::<u32>()).into());
        }

        let old = if waiting.is_empty() {
            new
        } else {
            unique(waiting.into_iter().map(Value::from).chain(new.values().cloned()))
        };
        payload.put(OLD, old.into());
        payload.put(NEW, Array::new().into());
        notes::set_flash_stamps(payload, stamps);
    }

    /// The value counts too, because a Laravel app flashes without stamping.
    fn has_used(&self, payload: &Payload, key: &str) -> bool {
        self.used.get(key).is_some_and(|(value, arrival)| {
            arrival.own
                || arrival.stamp == stamp(payload, key) && value.as_ref() == payload.get(key)
        })
    }
}

/// Removing keys one by one would move all the others each time.
fn forget_all(payload: &mut Payload, keys: &[&str]) {
    let plain: HashSet<_> = keys.iter().copied().filter(|key| !key.contains('.')).collect();
    if plain.len() > 1 {
        payload.retain(|key| key.as_str().is_none_or(|key| !plain.contains(key)));
    }
    keys.iter().for_each(|key| _ = payload.forget(key));
}

fn stamp(payload: &Payload, key: &str) -> Option<i64> {
    notes::flash_stamps(payload)?.get(key)?.as_int()
}

fn list(payload: &Payload, name: &str) -> Array {
    payload.get(name).and_then(Value::as_array).cloned().unwrap_or_default()
}

fn append(payload: &mut Payload, name: &str, key: &str) {
    if payload.push(name, key.into()).is_err() {
        payload.put(name, Array::from_iter([Value::from(key)]).into());
    }
}

pub(super) fn drop_from_old(payload: &mut Payload, keys: &[String]) {
    let (old, keys) = (list(payload, OLD), keys.iter().map(String::as_str).collect::<HashSet<_>>());
    let kept = old.iter().filter(|(_, name)| name.as_str().is_none_or(|name| !keys.contains(name)));
    let kept: Array = kept.map(|(index, name)| (index.clone(), name.clone())).collect();
    payload.put(OLD, kept.into());
}

fn merge_into_new(payload: &mut Payload, keys: Vec<Value>) {
    let merged = unique(list(payload, NEW).values().cloned().chain(keys));
    payload.put(NEW, merged.into());
}

/// Numbers `names` and then drops the repeats, which leaves gaps as PHP's `array_unique` does.
fn unique(names: impl Iterator<Item = Value>) -> Array {
    let mut seen = HashSet::new();
    let first =
        (0_i64..).zip(names).filter(|(_, name)| seen.insert(name.as_bytes().map(<[u8]>::to_vec)));
    first.map(|(index, name)| (Key::from(index), name)).collect()
}
