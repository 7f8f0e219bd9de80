//! An error that names a setting, whether it comes at start-up or in a request.

use std::fmt::Display;

use crate::{config::ConfigError, store::StoreError};

#[derive(Clone, Debug, thiserror::Error)]
#[error("{blame}")]
pub(crate) struct Failure {
    blame: ConfigError,
    may_pass: bool,
}

impl Failure {
    /// The server that `setting` names is of no use just now.
    pub(crate) fn outage(setting: &str, problem: impl Display) -> Self {
        Self { blame: ConfigError::new(setting, problem), may_pass: true }
    }

    /// Nothing will work until `setting` is changed.
    pub(crate) fn setting(setting: &str, problem: impl Display) -> Self {
        Self { blame: ConfigError::new(setting, problem), may_pass: false }
    }
}

impl From<Failure> for ConfigError {
    fn from(failure: Failure) -> Self {
        failure.blame
    }
}

impl From<Failure> for StoreError {
    fn from(failure: Failure) -> Self {
        if failure.may_pass {
            Self::unavailable(failure)
        } else {
            Self::Misconfigured(failure.to_string())
        }
    }
}
