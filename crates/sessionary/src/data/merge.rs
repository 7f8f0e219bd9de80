//! Carrying a guest's data into a session that has data of its own.

use sessionary_wire::{Key, Payload};

use super::{
    change::Change,
    payload::{CONFIRMED_AT, is_apps_own},
};

/// The changes that merge in each of the app's keys in `guest`, unless `merged` has the same.
pub(crate) fn merge_all(guest: &Payload, merged: &Payload) -> Vec<Change> {
    let mut guest = guest.clone();
    guest.forget(CONFIRMED_AT);
    let is_news = |key: &Key, value| merged.get_path(std::slice::from_ref(key)) != Some(value);
    let news = guest.root().iter().filter(|(key, value)| is_apps_own(key) && is_news(key, value));
    news.map(|(key, value)| Change::Merge(vec![key.clone()], value.clone())).collect()
}
