//! Objects and enum cases. Their classes live in PHP, so they are kept and shown, never built.

use std::{fmt, sync::Arc};

use bytes::Bytes;

use super::{Array, Id, Key, KeyRef, Node, Value, unique};

pub(crate) const COLLECTION_ITEMS: KeyRef<'static> = KeyRef::String(b"\0*\0items");

static NO_MEMBERS: Array = Array::new();

/// An object with members.
#[derive(Clone)]
pub struct Object(pub(crate) Arc<Node>);

impl Object {
    pub(crate) fn new(class: &'static str, members: Array) -> Self {
        let id = Id { document: unique(), slot: 0, variable: false };
        Self(Node::new(id, class.into(), members.into()))
    }

    /// The class's full name.
    pub fn class(&self) -> &[u8] {
        &self.0.class
    }

    /// The members. A protected name begins `\0*\0`, and a private one `\0Class\0`.
    pub fn members(&self) -> &Array {
        self.0.value.as_array().unwrap_or(&NO_MEMBERS)
    }

    /// The members under their bare names. Of two with one name, the subclass's wins.
    pub(crate) fn named_members(&self) -> Array {
        let bare = |key: &Key| match key {
            Key::String(name) if name.starts_with(b"\0") => {
                let marks = name.iter().rposition(|byte| *byte == 0).map_or(0, |last| last + 1);
                Key::String(name.slice(marks..))
            }
            key => key.clone(),
        };
        self.members().iter().map(|(key, value)| (bare(key), value.clone())).collect()
    }

    /// The items, if this is Laravel's `Collection` or a class built on it.
    pub(crate) fn collection_items(&self) -> Option<&Array> {
        let members = self.members();
        let items = members.find(COLLECTION_ITEMS)?.as_array()?;
        // The parent class is not stored, so subclasses are told by a member that they inherit.
        let inherits = || members.get("\0*\0escapeWhenCastingToString").is_some();
        let named =
            self.class().starts_with(b"Illuminate\\") && self.class().ends_with(b"\\Collection");
        (named || (members.len() == 2 && inherits())).then_some(items)
    }
}

impl fmt::Debug for Object {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Object").field(&self.0.class).field(self.members()).finish()
    }
}

/// An object whose class implements `Serializable` and so wrote its own data.
///
/// Values that the class serialized inside its data take slots and may be pointed to. So the data
/// is held as a list: literal bytes at the even positions, and such values at the odd ones.
#[derive(Clone)]
pub struct Custom(pub(crate) Arc<Node>);

impl Custom {
    /// The class's full name.
    pub fn class(&self) -> &[u8] {
        &self.0.class
    }

    pub(crate) fn parts(&self) -> &Array {
        self.0.value.as_array().unwrap_or(&NO_MEMBERS)
    }

    /// The data as a reader would want it: its one value, its values, or else its bytes.
    pub(crate) fn content(&self) -> Value {
        let parts = self.parts();
        let mut values = parts.values().skip(1).step_by(2).cloned();
        match parts.len() / 2 {
            0 => parts.values().next().cloned().unwrap_or_default(),
            1 => values.next().unwrap_or_default(),
            _ => Value::Array(values.collect()),
        }
    }
}

impl fmt::Debug for Custom {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Custom").field(&self.0.class).field(&self.content()).finish()
    }
}

/// A case of a PHP enum. Through serde it reads as the case's name.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Enum(
    /// `Class:Case`, boxed so that `Value` is no larger than a string.
    pub(crate) Arc<Bytes>,
);

impl Enum {
    /// The enum's full name.
    pub fn class(&self) -> &[u8] {
        self.0.split(|byte| *byte == b':').next().unwrap_or_default()
    }

    /// The case's name.
    pub fn case(&self) -> &[u8] {
        self.0.get(self.class().len() + 1..).unwrap_or_default()
    }
}
