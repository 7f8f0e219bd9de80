//! The two forms of a payload.

use std::{fmt, str::FromStr};

/// Laravel's `session.serialization`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Serialization {
    /// PHP's `serialize`, which keeps any value.
    #[default]
    Php,
    /// JSON, which has no objects, binary strings or infinite floats.
    Json,
}

/// The text names no serialization.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("expected php or json")]
#[non_exhaustive]
pub struct InvalidSerialization;

impl FromStr for Serialization {
    type Err = InvalidSerialization;

    fn from_str(text: &str) -> Result<Self, InvalidSerialization> {
        match text {
            "php" => Ok(Self::Php),
            "json" => Ok(Self::Json),
            _ => Err(InvalidSerialization),
        }
    }
}

impl fmt::Display for Serialization {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Php => "php",
            Self::Json => "json",
        })
    }
}
