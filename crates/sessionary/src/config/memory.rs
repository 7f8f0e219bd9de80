//! Settings of the `memory` driver.

use super::{ConfigError, Env};

/// Settings of the `memory` driver.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct MemoryConfig {
    /// `SESSIONARY_MEMORY_LIMIT`: bytes, or a number with `K`, `M` or `G` after it. The default,
    /// 1 GiB, holds 1.2 million sessions of 600 bytes.
    pub limit: usize,
}

impl Default for MemoryConfig {
    fn default() -> Self {
        Self { limit: 1 << 30 }
    }
}

impl MemoryConfig {
    pub(super) fn read(env: &Env) -> Result<Self, ConfigError> {
        const SETTING: &str = "SESSIONARY_MEMORY_LIMIT";
        let Some(text) = env.filled(SETTING) else {
            return Ok(Self::default());
        };
        let limit = size(text).ok_or_else(|| {
            ConfigError::new(SETTING, format!("expected a size such as 512M, found {text:?}"))
        })?;
        Ok(Self { limit })
    }
}

fn size(text: &str) -> Option<usize> {
    let text = text.trim();
    let digits = text.trim_end_matches(char::is_alphabetic);
    let unit: usize = match text[digits.len()..].to_ascii_uppercase().as_str() {
        "" | "B" => 1,
        "K" | "KB" | "KIB" => 1 << 10,
        "M" | "MB" | "MIB" => 1 << 20,
        "G" | "GB" | "GIB" => 1 << 30,
        _ => return None,
    };
    let bytes = unit.checked_mul(digits.trim_end().parse().ok()?)?;
    (bytes > 0).then_some(bytes)
}
