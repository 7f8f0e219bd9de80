//! Carrying a guest's data into a session that has data of its own.
//!
//! Lists are joined, and maps merged key by key; of anything else the session keeps its own. It
//! notes how many items of each list it has taken, so a merge that is done again adds only what is
//! new.

use sessionary_wire::{Array, Key, Payload, Value};

use super::{
    change::Change,
    notes,
    payload::{CONFIRMED_AT, is_apps_own},
};
use crate::{SessionId, id::digest};

/// Whose data is carried, and how much of it.
#[derive(Clone, Copy)]
pub(crate) struct Merge<'a> {
    pub(crate) from: SessionId,
    /// Dotted; with `None`, all of the app's.
    pub(crate) keys: Option<&'a [String]>,
}

impl Merge<'_> {
    /// What carries `guest` over. `carried` is what it held when that was last done.
    pub(crate) fn changes(self, guest: &Payload, carried: Option<&Payload>) -> Vec<Change> {
        let change = |(path, value): (Vec<Key>, Value)| match (
            list(&value),
            carried.and_then(|it| it.get_path(&path)),
        ) {
            (_, Some(before)) if *before == value => None,
            (Some(list), _) => {
                let items = list.iter_typed().map(|(_, item)| item.clone()).collect();
                Some(Change::Join { counter: self.counter(&path), path, items })
            }
            (None, Some(_)) if value.as_array().is_some() => None,
            (None, Some(_)) => Some(Change::AtPath(path, Some(value))),
            (None, None) => Some(Change::Fill(path, value)),
        };
        self.leaves(guest).into_iter().filter_map(change).collect()
    }

    /// The notes for a session that began as a copy of `guest`.
    pub(crate) fn already_done(self, guest: &Payload) -> Vec<Change> {
        let note = |(path, value): (Vec<Key>, Value)| {
            Some(Change::put(self.counter(&path), notes::count(list(&value)?.len())))
        };
        self.leaves(guest).into_iter().filter_map(note).collect()
    }

    /// Each list and each plain value, with its path. Before a map's comes the map itself, emptied,
    /// which says what type its keys have.
    fn leaves(self, guest: &Payload) -> Vec<(Vec<Key>, Value)> {
        let mut guest = guest.clone();
        guest.forget(CONFIRMED_AT);
        let mut open: Vec<Vec<Key>> = match self.keys {
            Some(keys) => {
                keys.iter().rev().map(|key| key.split('.').map(Key::from).collect()).collect()
            }
            None => guest.root().keys().rev().map(|key| vec![key.clone()]).collect(),
        };
        open.retain(|path| path.first().is_some_and(is_apps_own));
        let mut leaves = Vec::new();
        while let Some(path) = open.pop() {
            let Some(value) = guest.get_path_typed(&path) else { continue };
            match value.as_array().filter(|array| array.is_map()) {
                Some(map) => {
                    let below = |key| [&path[..], std::slice::from_ref(key)].concat();
                    open.extend(map.keys().rev().map(below));
                    let mut emptied = map.clone();
                    emptied.retain(|_, _| false);
                    leaves.extend(emptied.is_map().then(|| (path, emptied.into())));
                }
                None => leaves.push((path, value.clone())),
            }
        }
        leaves
    }

    fn counter(self, path: &[Key]) -> String {
        let path: Vec<_> = path.iter().map(Key::to_string).collect();
        format!("{}.k{}", notes::CARRIED, &digest(&[self.from.as_str(), &path.join("\0")])[..12])
    }
}

fn list(value: &Value) -> Option<&Array> {
    value.as_array().filter(|array| !array.is_map())
}
