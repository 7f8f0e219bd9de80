//! Reading a body's fields, so that each error names its own.

use axum::http::HeaderValue;
use sessionary::wire::{Array, Value};

use super::failure::Failure;

/// A place in a body, which may be empty.
pub(super) struct Field<'a> {
    name: String,
    value: Option<&'a Value>,
}

impl<'a> Field<'a> {
    pub(super) fn root(body: &'a Value) -> Self {
        Self { name: String::new(), value: Some(body) }
    }

    pub(super) fn name(&self) -> &str {
        &self.name
    }

    /// One member of this map.
    pub(super) fn get(&self, key: &str) -> Self {
        let dot = if self.name.is_empty() { "" } else { "." };
        Self {
            name: format!("{}{dot}{key}", self.name),
            value: self.value.and_then(|value| value.as_array()?.get(key)),
        }
    }

    /// One item of this list.
    pub(super) fn item(&self, index: usize) -> Self {
        let list = self.value.and_then(Value::as_array);
        Self {
            name: format!("{}[{index}]", self.name),
            value: list.and_then(|list| list.get(&index.to_string())),
        }
    }

    /// The items of this list, which has none if it is absent.
    pub(super) fn items(&self) -> Result<Vec<Self>, Failure> {
        let list = |value: &'a Value| value.as_array().filter(|array| array.is_list());
        let count = self.optional("a list", list)?.map_or(0, Array::len);
        Ok((0..count).map(|index| self.item(index)).collect())
    }

    /// Checks that this is absent, or a map with no keys but `known`: a misspelt option must not
    /// pass for one that was left out.
    pub(super) fn with_only(self, known: &[&str]) -> Result<Self, Failure> {
        let map = self.optional("an object", Value::as_array)?;
        let mut keys = map.into_iter().flat_map(Array::keys);
        match keys.find(|key| key.as_str().is_none_or(|key| !known.contains(&key))) {
            Some(key) => {
                let key: String = key.to_string().chars().take(64).collect();
                let problem = format!("there is no such field, only {}", known.join(", "));
                Err(self.get(&key).invalid(problem))
            }
            None => Ok(self),
        }
    }

    /// Whatever is here, unless that is null.
    pub(super) fn filled(&self) -> Option<&'a Value> {
        self.value.filter(|value| !value.is_null())
    }

    /// Whatever is here, even null.
    pub(super) fn given(&self) -> Option<&'a Value> {
        self.value
    }

    pub(super) fn required<T>(
        &self,
        expected: &str,
        read: impl FnOnce(&'a Value) -> Option<T>,
    ) -> Result<T, Failure> {
        let problem = || match self.value {
            Some(value) => format!("expected {expected}, found {}", value.type_name()),
            None => format!("it is missing; expected {expected}"),
        };
        let read = self.value.and_then(read);
        read.ok_or_else(|| self.invalid(problem()))
    }

    pub(super) fn optional<T>(
        &self,
        expected: &str,
        read: impl FnOnce(&'a Value) -> Option<T>,
    ) -> Result<Option<T>, Failure> {
        let read = self.filled().map(|_| self.required(expected, read));
        read.transpose()
    }

    pub(super) fn text(&self) -> Result<&'a str, Failure> {
        self.required("text", Value::as_str)
    }

    pub(super) fn flag(&self) -> Result<Option<bool>, Failure> {
        self.optional("true or false", |value| match value {
            Value::Bool(flag) => Some(*flag),
            _ => None,
        })
    }

    /// Text that came from a browser, and is done without if `read` can make nothing of it.
    pub(super) fn hint<T>(
        &self,
        read: impl FnOnce(&'a [u8]) -> Option<T>,
    ) -> Result<Option<T>, Failure> {
        Ok(self.optional("text", Value::as_bytes)?.and_then(read))
    }

    pub(super) fn header(&self) -> Result<Option<HeaderValue>, Failure> {
        self.optional("text without control characters", |value| {
            HeaderValue::from_bytes(value.as_bytes()?).ok()
        })
    }

    pub(super) fn invalid(&self, problem: impl Into<String>) -> Failure {
        Failure::invalid(&self.name, problem)
    }
}
