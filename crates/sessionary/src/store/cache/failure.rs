//! An error that names a setting, whether it comes at start-up or in a request.

use std::fmt::Display;

use crate::{config::ConfigError, store::StoreError};

#[derive(Clone, Debug, thiserror::Error)]
#[error("{blame}")]
pub(crate) struct Failure {
    blame: ConfigError,
    cause: Cause,
}

#[derive(Clone, Copy, Debug)]
enum Cause {
    Outage,
    #[cfg(any(feature = "redis", feature = "memcached"))]
    Full,
    Setting,
}

impl Failure {
    /// The server that `setting` names is of no use just now.
    pub(crate) fn outage(setting: &str, problem: impl Display) -> Self {
        Self { blame: ConfigError::new(setting, problem), cause: Cause::Outage }
    }

    /// That server has no room for a write.
    #[cfg(any(feature = "redis", feature = "memcached"))]
    pub(crate) fn full(setting: &str, problem: impl Display) -> Self {
        Self { blame: ConfigError::new(setting, problem), cause: Cause::Full }
    }

    /// Nothing will work until `setting` is changed.
    pub(crate) fn setting(setting: &str, problem: impl Display) -> Self {
        Self { blame: ConfigError::new(setting, problem), cause: Cause::Setting }
    }
}

impl From<Failure> for ConfigError {
    fn from(failure: Failure) -> Self {
        failure.blame
    }
}

impl From<Failure> for StoreError {
    fn from(failure: Failure) -> Self {
        match failure.cause {
            Cause::Outage => Self::unavailable(failure),
            #[cfg(any(feature = "redis", feature = "memcached"))]
            Cause::Full => Self::full(failure),
            Cause::Setting => Self::Misconfigured(failure.to_string()),
        }
    }
}

impl From<ConfigError> for Failure {
    fn from(blame: ConfigError) -> Self {
        Self { blame, cause: Cause::Setting }
    }
}
