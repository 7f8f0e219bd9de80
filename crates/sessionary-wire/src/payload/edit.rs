//! Writes at a path. A write inside a reference or a collection shows wherever that is shared.

use std::{collections::HashMap, iter::Peekable};

use super::{outline::is_plain, types::Type};
use crate::{
    Array, Limits, Payload, Value,
    php::DEEPEST,
    value::{COLLECTION_ITEMS, Identity, KeyRef, MapOf},
};

/// Anything deeper can never be encoded, so it is not worth the stack to go there.
const REACH: usize = Limits::DEPTH_CEILING + 1;

pub(super) enum Change {
    Put(Value),
    /// The path must lead to a value.
    Forget,
    /// The path must lead to an array or a collection.
    Append(i64, Value),
    /// The path must lead to a value that fits the type.
    Restore(Type),
}

pub(super) trait Path<'a>: Iterator<Item = KeyRef<'a>> + Clone {}

impl<'a, P: Iterator<Item = KeyRef<'a>> + Clone> Path<'a> for P {}

impl Change {
    /// Whether it keeps the data plain, and the top-level keys as they are. What is written must
    /// be read as an outline again, or the keys that were copied could then be spelled differently.
    fn suits_outline(&self, segments: usize) -> bool {
        let fits = |value, depth| {
            DEEPEST.checked_sub(depth).is_some_and(|left| is_plain(value, left, &mut { u8::MAX }))
        };
        match self {
            Self::Put(value) => fits(value, segments),
            Self::Append(_, value) => fits(value, segments + 1),
            Self::Forget => segments > 1,
            Self::Restore(_) => true,
        }
    }
}

impl Payload {
    pub(super) fn edit<'a>(&mut self, path: impl Path<'a>, change: Change) {
        let mut rest = path.clone().take(REACH).peekable();
        if let (Some(outline), Some(first)) = (&mut self.outline, rest.next())
            && change.suits_outline(1 + rest.clone().count())
            && let Some(place) = outline.get_mut(first)
        {
            return Edit { path: rest, revised: Vec::new() }.place(place, change);
        }

        self.unfold();
        let mut edit = Edit { path: path.take(REACH).peekable(), revised: Vec::new() };
        edit.array(&mut self.root, change);
        if edit.revised.is_empty() {
            return;
        }
        let mut relink =
            Relink { revised: edit.revised.into_iter().collect(), seen: HashMap::new() };
        if let Some(relinked) = relink.array(&self.root, 0) {
            self.root = relinked;
        }
        let relinked = relink.seen.into_values().filter_map(|seen| match seen {
            Seen::Done(relinked) => relinked,
            Seen::Open => None,
        });
        let changed = relink.revised.into_values().chain(relinked);
        self.revisions.extend(changed.filter_map(|value| Some((value.node()?.identity.id, value))));
    }
}

struct Edit<P: Iterator> {
    path: Peekable<P>,
    /// The shared things on the path: what each was, and what it is now.
    revised: Vec<(Identity, Value)>,
}

impl<'a, P: Iterator<Item = KeyRef<'a>>> Edit<P> {
    fn array(&mut self, array: &mut Array, change: Change) {
        match (self.path.next(), change) {
            (Some(key), Change::Forget) if self.path.peek().is_none() => {
                // What has had a named entry is a map, whatever is left of it.
                if matches!(key, KeyRef::String(_)) && array.map_of().is_none() {
                    array.set_map_of(Some(MapOf::Text));
                }
                array.take(key);
            }
            (Some(key), change) => self.place(array.place(key), change),
            (None, Change::Append(index, value)) => array.append(index, value),
            (None, _) => {}
        }
    }

    fn place(&mut self, place: &mut Value, change: Change) {
        match (&mut *place, change) {
            (Value::Reference(_), change) => self.shared(place, change),
            (_, Change::Put(value)) if self.path.peek().is_none() => *place = value,
            (_, Change::Restore(kind)) if self.path.peek().is_none() => kind.restore(place),
            (Value::Array(array), change) => self.array(array, change),
            (
                Value::Object(_),
                change @ (Change::Forget | Change::Append(..) | Change::Restore(_)),
            ) => {
                self.shared(place, change);
            }
            (_, change) => {
                let mut array = Array::new();
                self.array(&mut array, change);
                *place = array.into();
            }
        }
    }

    /// Goes on inside a reference or a collection.
    fn shared(&mut self, place: &mut Value, change: Change) {
        let collection = matches!(place, Value::Object(_));
        let Some(node) = place.node_mut() else { return };
        let before = node.identity;
        match node.revise() {
            Value::Array(members) if collection => {
                self.place(members.place(COLLECTION_ITEMS), change)
            }
            content => {
                self.place(content, change);
                // A variable holds a value, never another variable.
                if let Value::Reference(_) = content {
                    *content = content.dereferenced().clone();
                }
            }
        }
        self.revised.push((before, place.clone()));
    }
}

/// Puts revised nodes in all the places of their former selves. Each method gives `None` where
/// nothing changes.
struct Relink {
    revised: HashMap<Identity, Value>,
    seen: HashMap<Identity, Seen>,
}

enum Seen {
    Open,
    Done(Option<Value>),
}

impl Relink {
    fn array(&mut self, array: &Array, depth: usize) -> Option<Array> {
        let mut changed = None;
        for (key, value) in array.entries() {
            if let Some(value) = self.value(value, depth + 1) {
                *changed.get_or_insert_with(|| array.clone()).place(key.borrowed()) = value;
            }
        }
        changed
    }

    fn value(&mut self, value: &Value, depth: usize) -> Option<Value> {
        match value {
            _ if depth > REACH => None,
            Value::Array(array) => self.array(array, depth).map(Value::Array),
            _ => self.shared(value, depth),
        }
    }

    fn shared(&mut self, value: &Value, depth: usize) -> Option<Value> {
        let revised = self.revised.get(&value.node()?.identity).cloned();
        let current = revised.as_ref().unwrap_or(value);
        let node = current.node()?;
        match self.seen.get(&node.identity) {
            // A copy of a variable was put inside that variable. It stays a copy.
            Some(Seen::Open) => return None,
            Some(Seen::Done(relinked)) => return relinked.clone().or(revised),
            None => self.seen.insert(node.identity, Seen::Open),
        };
        let relinked = self.value(&node.value, depth).and_then(|content| {
            let mut copy = current.clone();
            *copy.node_mut()?.revise() = content;
            Some(copy)
        });
        self.seen.insert(node.identity, Seen::Done(relinked.clone()));
        relinked.or(revised)
    }
}
