//! Values that expire before their session does.

use std::time::Duration;

use serde::{Serialize, de::DeserializeOwned};
use sessionary_wire::Value;

use super::{handle::Session, values::decode};
use crate::{Error, Result};

/// Values that expire before their session does, kept where Laravel's `session()->cache()` keeps them.
///
/// ```
/// # use std::time::Duration;
/// # sessionary::doctest(async |session| {
/// session.cache().put("discount", 10, Duration::from_secs(300))?;
/// assert_eq!(session.cache().get("discount")?, Some(10));
/// # Ok(()) });
/// ```
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Cache<'a>(&'a Session);

#[derive(Serialize)]
struct Item<T> {
    value: T,
    #[serde(rename = "expiresAt")]
    expires_at: f64,
}

impl Session {
    /// This session's cache.
    pub fn cache(&self) -> Cache<'_> {
        Cache(self)
    }
}

impl Cache<'_> {
    /// The value under `key`, unless it has expired.
    pub fn get<T: DeserializeOwned>(self, key: &str) -> Result<Option<T>> {
        let path = self.path(key);
        let field =
            |name| self.0.0.peek(|payload| payload.get_typed(&format!("{path}.{name}")).cloned());
        let has_expired = match field("expiresAt") {
            // Laravel's "forever".
            None | Some(Value::Int(0)) => false,
            at => decode::<f64>(&path, at.as_ref())?.is_some_and(|at| at <= self.now()),
        };
        if has_expired {
            self.forget(key);
            return Ok(None);
        }
        decode(&path, field("value").as_ref())
    }

    /// Stores `value` for as long as `lasts`.
    pub fn put(self, key: &str, value: impl Serialize, lasts: Duration) -> Result<()> {
        let expires_at = self.now() + lasts.as_secs_f64();
        self.0.put(&self.path(key), Item { value, expires_at })
    }

    /// The value under `key`. If there is none, `make` is awaited and its value stored for `lasts`.
    pub async fn remember<T, E>(
        self,
        key: &str,
        lasts: Duration,
        make: impl Future<Output = Result<T, E>>,
    ) -> Result<T, E>
    where
        T: Serialize + DeserializeOwned,
        E: From<Error>,
    {
        if let Some(value) = self.get(key)? {
            return Ok(value);
        }
        let value = make.await?;
        self.put(key, &value, lasts)?;
        Ok(value)
    }

    /// Removes the value under `key`.
    pub fn forget(self, key: &str) {
        self.0.forget(self.path(key).as_str());
    }

    /// Removes every value.
    pub fn flush(self) {
        self.0.forget(self.0.0.core.config.cache_key.as_str());
    }

    fn path(self, key: &str) -> String {
        format!("{}.{key}", self.0.0.core.config.cache_key)
    }

    fn now(self) -> f64 {
        self.0.0.records().now().unix() as f64
    }
}
