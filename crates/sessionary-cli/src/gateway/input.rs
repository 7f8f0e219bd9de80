//! Reading a body, in JSON or PHP's serialization, so that each error names its field.

use std::{net::IpAddr, str::FromStr, sync::Arc};

use axum::{
    extract::{FromRequest, Request},
    http::{HeaderValue, StatusCode},
};
use bytes::Bytes;
use sessionary::wire::{Array, DecodeError, Limits, Payload, Value};

use super::{Gateway, failure::Failure};

/// A request's body.
pub(super) struct Body(Value);

impl FromRequest<Arc<Gateway>> for Body {
    type Rejection = Failure;

    async fn from_request(request: Request, gateway: &Arc<Gateway>) -> Result<Self, Failure> {
        let limit = gateway.settings.max_body;
        let too_large = |message| Failure::new(StatusCode::PAYLOAD_TOO_LARGE, "too_large", message);
        let malformed = |message| Failure::new(StatusCode::BAD_REQUEST, "malformed", message);
        let bytes = Bytes::from_request(request, gateway).await;
        let bytes = bytes.map_err(|rejection| match rejection.status() {
            StatusCode::PAYLOAD_TOO_LARGE => too_large(format!(
                "it is past its limit of {limit} bytes (SESSIONARY_API_MAX_BODY)"
            )),
            _ => malformed(rejection.body_text()),
        });
        let payload = bytes.and_then(|bytes| {
            let limits = Limits::new(limit, Limits::DEPTH_CEILING);
            Payload::decode(bytes, limits).map_err(|error| match error {
                DecodeError::TooLarge { .. } | DecodeError::TooDeep { .. } => {
                    too_large(error.to_string())
                }
                DecodeError::Empty | DecodeError::NotAnArray => {
                    malformed("expected a JSON object".to_owned())
                }
                _ => malformed(error.to_string()),
            })
        });
        let payload = payload.map_err(|failure| failure.at("body"))?;
        Ok(Self(payload.root().clone().into()))
    }
}

impl Body {
    /// The body's fields, which must be among `known`.
    pub(super) fn fields(&self, known: &[&str]) -> Result<Field<'_>, Failure> {
        let (name, value) = (String::new(), Some(&self.0));
        Field { name, value }.with_only(known)
    }
}

/// A place in a body, which may be empty.
pub(super) struct Field<'a> {
    name: String,
    value: Option<&'a Value>,
}

impl<'a> Field<'a> {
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

    pub(super) fn parsed<T: FromStr>(&self, expected: &str) -> Result<Option<T>, Failure> {
        self.optional(expected, |value| value.as_str()?.parse().ok())
    }

    pub(super) fn address(&self) -> Result<Option<IpAddr>, Failure> {
        self.parsed("an IP address")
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
