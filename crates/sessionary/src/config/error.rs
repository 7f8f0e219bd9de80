//! A setting that cannot be used.

use std::fmt::Display;

/// A setting that cannot be used. It is reported at start-up, never in the middle of a request.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{setting}: {problem}")]
pub struct ConfigError {
    setting: String,
    problem: String,
}

impl ConfigError {
    /// Blames `setting`. The `problem` should say what to do, and must hold no secret.
    pub fn new(setting: impl Into<String>, problem: impl Display) -> Self {
        Self { setting: setting.into(), problem: problem.to_string() }
    }

    /// The variable, or the file and line, that is at fault.
    pub fn setting(&self) -> &str {
        &self.setting
    }

    pub(super) fn problem(&self) -> &str {
        &self.problem
    }
}
