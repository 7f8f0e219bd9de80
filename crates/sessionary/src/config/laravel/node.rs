//! One place in the configuration, such as `session.lifetime`, and what is there.

use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};

use crate::config::php::{Doubt, Entry, Key, Place, Trace, Value};

/// What stands for a file's name in the framework's own settings.
pub(super) const DEFAULTS: &str = "Laravel's default";

#[derive(Clone, Default)]
pub(super) struct Node {
    /// With `None`, there is no such key.
    pub(super) value: Option<Value>,
    pub(super) trace: Trace,
    path: String,
}

impl Node {
    pub(super) fn root(value: Value) -> Self {
        Self { value: Some(value), ..Self::default() }
    }

    /// What is at a dotted path below. All that is below an unknown value is unknown.
    pub(super) fn get(&self, path: &str) -> Self {
        path.split('.').fold(self.clone(), |node, key| node.at(&key.into()))
    }

    pub(super) fn at(&self, key: &Key) -> Self {
        let entry = match &self.value {
            Some(Value::Array(array)) => array.get(key),
            Some(unknown @ Value::Unknown(_)) => Some(unknown.clone().into()),
            _ => None,
        };
        let (value, trace) = entry.map(|Entry { value, trace }| (value, trace)).unzip();
        let mut trace: Trace = trace.unwrap_or_default();
        trace.absorb(&self.trace);
        trace.place = trace.place.or(self.trace.place.clone());
        let name = Value::from(key.clone()).text().unwrap_or_default();
        let path =
            if self.path.is_empty() { name.to_string() } else { format!("{}.{name}", self.path) };
        Self { value, trace, path }
    }

    /// The keys of an array that are known.
    pub(super) fn keys(&self) -> Vec<Key> {
        match &self.value {
            Some(Value::Array(array)) => array.iter().map(|(key, _)| key.clone()).collect(),
            _ => Vec::new(),
        }
    }

    /// The entries under numbers.
    pub(super) fn items(&self) -> Vec<Self> {
        let numbers = self.keys().into_iter().filter(|key| matches!(key, Key::Int(_)));
        numbers.map(|key| self.at(&key)).collect()
    }

    /// The first item of a list, or else itself.
    pub(super) fn first(self) -> Self {
        self.items().into_iter().next().unwrap_or(self)
    }

    pub(super) fn into_value(self) -> Value {
        self.value.unwrap_or_default()
    }

    /// Its text, unless that is empty or unknown.
    pub(super) fn text(&self) -> Option<String> {
        Some(self.value.as_ref()?.text()?.to_string()).filter(|text| !text.is_empty())
    }

    /// As PHP's `isset`, and true of what is unknown.
    pub(super) fn is_set(&self) -> bool {
        !matches!(self.value, None | Some(Value::Null))
    }

    pub(super) fn is_unknown(&self) -> bool {
        matches!(self.value, Some(Value::Unknown(_)))
    }

    /// PHP's `??`.
    pub(super) fn or(self, mut other: Self) -> Self {
        if self.is_set() || other.value.is_none() {
            return self;
        }
        other.trace.absorb(&self.trace);
        other
    }

    /// With the value that Laravel takes in place of a missing key or a `null`.
    pub(super) fn or_value(self, value: impl Into<Value>) -> Self {
        if self.is_set() { self } else { Self { value: Some(value.into()), ..self } }
    }

    /// For a key whose absence Laravel takes for `null`, where we have a default or a variable.
    pub(super) fn or_null(self) -> Self {
        self.or_value(Value::Null)
    }

    /// Converts a value that is set and known. One that `convert` refuses becomes unknown.
    pub(super) fn map(mut self, convert: impl FnOnce(&Value) -> Option<Value>) -> Self {
        if let Some(value) = self.value.as_ref().filter(|_| self.is_set() && !self.is_unknown()) {
            self.value = Some(convert(value).unwrap_or_else(|| Value::Unknown(self.doubt())));
        }
        self
    }

    /// As a condition takes it.
    pub(super) fn flag(self) -> Self {
        self.map(|value| Some(value.is_true()?.to_string().into()))
    }

    /// The list's items, each as `convert` gives it, with commas between them.
    pub(super) fn joined(mut self, convert: impl Fn(&Self) -> Option<String>) -> Self {
        let items = self.items();
        items.iter().for_each(|item| self.trace.absorb(&item.trace));
        let texts: Option<Vec<_>> = items.iter().map(convert).collect();
        self.map(|list| list.array().and(texts).map(|texts| texts.join(",").into()))
    }

    /// The entries that are set, as the query of a URI. `rename` gives `None` for one to leave out.
    pub(super) fn query(mut self, rename: impl Fn(&str) -> Option<&str>) -> Self {
        let mut pairs = Vec::new();
        for key in self.keys() {
            let (entry, name) = (self.at(&key), Value::from(key).text().unwrap_or_default());
            self.trace.absorb(&entry.trace);
            let Some(name) = rename(&name).filter(|_| entry.is_set()) else { continue };
            let text = match entry.into_value() {
                Value::Bool(flag) => Some(flag.to_string().into()),
                value => value.text(),
            };
            pairs.push(
                text.map(|it| format!("{name}={}", utf8_percent_encode(&it, NON_ALPHANUMERIC))),
            );
        }
        let pairs: Option<Vec<_>> = pairs.into_iter().collect();
        self.map(|all| all.array()?.whole().ok().and(pairs).map(|it| it.join("&").into()))
    }

    /// Its text joined with that of `other`, which may be missing.
    pub(super) fn with(mut self, other: &Self, join: impl FnOnce(&str, &str) -> String) -> Self {
        self.trace.absorb(&other.trace);
        match other.clone().into_value().text() {
            Some(other) => self.map(|own| Some(join(&own.text()?, &other).into())),
            None => Self { value: Some(Value::Unknown(other.doubt())), ..self },
        }
    }

    /// Why it is unknown, or of no use.
    pub(super) fn doubt(&self) -> Doubt {
        let inner = || self.keys().iter().map(|key| self.at(key)).find(Self::is_unknown);
        match (&self.value, inner()) {
            (Some(Value::Unknown(doubt)), _) => doubt.clone(),
            (_, Some(inner)) => inner.doubt(),
            (Some(Value::Array(array)), _) if let Err(doubt) = array.whole() => doubt,
            _ => Doubt::new(self.place(), "the value has a form that Sessionary does not know"),
        }
    }

    pub(super) fn path(&self) -> &str {
        &self.path
    }

    fn place(&self) -> Place {
        let place = self.trace.place.clone().filter(|place| *place.file != *DEFAULTS);
        place.unwrap_or_else(|| Place::file(DEFAULTS))
    }

    /// Where it is written, and its key.
    pub(super) fn source(&self) -> String {
        format!("{} ({})", self.place(), self.path)
    }
}
