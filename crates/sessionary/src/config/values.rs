//! The forms that several settings share.

use std::time::Duration;

use super::{ConfigError, Env};

/// A number of minutes, which may have a fraction.
pub(super) fn minutes(env: &Env, name: &str) -> Result<Option<Duration>, ConfigError> {
    let convert = |minutes: f64| {
        Duration::try_from_secs_f64((minutes * 60.0).round())
            .map_err(|_| ConfigError::new(name, "expected a number of minutes above 0"))
    };
    env.parse(name)?.map(convert).transpose()
}

/// Odds such as `2/100`.
pub(super) fn odds(env: &Env, name: &str) -> Result<Option<(u32, u32)>, ConfigError> {
    let parse = |text: &str| {
        let (wins, of) = text.split_once(['/', ','])?;
        Some((wins.trim().parse().ok()?, of.trim().parse().ok()?))
    };
    let invalid = || ConfigError::new(name, "expected odds such as 2/100");
    env.filled(name).map(|text| parse(text).ok_or_else(invalid)).transpose()
}

/// One of a few words, in any case.
pub(super) fn choice<T: Copy>(
    env: &Env,
    name: &str,
    choices: &[(&str, T)],
) -> Result<Option<T>, ConfigError> {
    let Some(text) = env.filled(name) else {
        return Ok(None);
    };
    match choices.iter().find(|(word, _)| word.eq_ignore_ascii_case(text)) {
        Some((_, value)) => Ok(Some(*value)),
        None => {
            let words: Vec<_> = choices.iter().map(|(word, _)| *word).collect();
            Err(ConfigError::new(
                name,
                format!("expected one of {}; found {text:?}", words.join(", ")),
            ))
        }
    }
}
