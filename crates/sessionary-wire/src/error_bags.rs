//! Validation errors, as Laravel keeps them under `errors`.

use std::fmt;

use crate::{Array, Key, Object, Serialization, Value};

const VIEW_ERROR_BAG: &str = r"Illuminate\Support\ViewErrorBag";
const MESSAGE_BAG: &str = r"Illuminate\Support\MessageBag";
const DEFAULT_FORMAT: &str = ":message";

/// Named bags of messages by field. Laravel's usual bag is `default`.
///
/// ```
/// # use sessionary_wire::{ErrorBags, Serialization};
/// let messages = vec![("email".to_owned(), vec!["It is taken.".to_owned()])];
/// let mut bags = ErrorBags::default();
/// bags.set("default", messages.clone());
///
/// let stored = bags.to_value(Serialization::Php);
/// assert_eq!(ErrorBags::from_value(&stored).unwrap().bag("default"), messages);
/// ```
#[derive(Clone, Default, PartialEq)]
pub struct ErrorBags {
    /// In the JSON shape, so that a bag that is not set again is written back as it was.
    bags: Array,
}

impl ErrorBags {
    /// Reads either serialization's shape. `None` if the value has neither.
    pub fn from_value(value: &Value) -> Option<Self> {
        if is_json_shape(value) {
            return value.as_array().map(|bags| Self { bags: bags.clone() });
        }
        let view = value.as_object().filter(|view| view.class() == VIEW_ERROR_BAG.as_bytes())?;
        let bags = view.members().get("\0*\0bags")?.as_array()?.iter().map(|(name, bag)| {
            let members = bag.as_object()?.members();
            let messages = members.get("\0*\0messages")?.as_array()?.clone();
            Some((name.clone(), json_bag(members.get("\0*\0format")?.clone(), messages)))
        });
        bags.collect::<Option<_>>().map(|bags| Self { bags })
    }

    /// The value that Laravel expects under `errors` in that serialization.
    pub fn to_value(&self, serialization: Serialization) -> Value {
        if serialization == Serialization::Json {
            return self.bags.clone().into();
        }
        let bags = self.bags.iter().filter_map(|(name, bag)| {
            let (format, messages) = parts(bag)?;
            let members =
                [("\0*\0messages", messages.clone().into()), ("\0*\0format", format.clone())];
            Some((name.clone(), Value::Object(Object::new(MESSAGE_BAG, map(members)))))
        });
        let members = [("\0*\0bags", Value::Array(bags.collect()))];
        Value::Object(Object::new(VIEW_ERROR_BAG, map(members)))
    }

    /// The names of the bags, in order.
    pub fn names(&self) -> impl Iterator<Item = String> {
        self.bags.keys().map(Key::to_string)
    }

    /// One bag's fields, each with its messages. Empty if there is no such bag.
    pub fn bag(&self, name: &str) -> Vec<(String, Vec<String>)> {
        let Some((_, fields)) = self.bags.get(name).and_then(parts) else {
            return Vec::new();
        };
        let text =
            |message: &Value| Some(String::from_utf8_lossy(message.as_bytes()?).into_owned());
        let texts = |messages: &Value| match messages.as_array() {
            Some(messages) => messages.values().filter_map(text).collect(),
            None => text(messages).into_iter().collect(),
        };
        fields.iter().map(|(field, messages)| (field.to_string(), texts(messages))).collect()
    }

    /// Replaces one bag. Dots in a field's name are part of the name.
    pub fn set(&mut self, name: &str, fields: Vec<(String, Vec<String>)>) {
        let fields = fields.into_iter().map(|(field, messages)| {
            (Key::from(field), Value::Array(messages.into_iter().map(Value::from).collect()))
        });
        self.bags.insert(name, json_bag(DEFAULT_FORMAT.into(), fields.collect()));
    }
}

/// Messages can quote what a user typed, so only the bags' names are shown.
impl fmt::Debug for ErrorBags {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.names()).finish()
    }
}

/// Whether Laravel can rebuild its bags from this when it starts a JSON session.
pub(crate) fn is_json_shape(errors: &Value) -> bool {
    errors.as_array().is_some_and(|bags| bags.values().all(|bag| parts(bag).is_some()))
}

fn parts(bag: &Value) -> Option<(&Value, &Array)> {
    let bag = bag.as_array()?;
    Some((bag.get("format")?, bag.get("messages")?.as_array()?))
}

fn json_bag(format: Value, messages: Array) -> Value {
    map([("format", format), ("messages", messages.into())]).into()
}

fn map<const N: usize>(entries: [(&'static str, Value); N]) -> Array {
    entries.into_iter().map(|(key, value)| (Key::String(key.into()), value)).collect()
}
