//! Counts and times, as people say them.

use std::time::Duration;

use sessionary::Timestamp;

/// `1 device`, `2 devices`.
pub(crate) fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// `just now`, `5 minutes ago`.
pub(crate) fn ago(moment: Timestamp) -> String {
    match Timestamp::now().since(moment) {
        passed if passed.as_secs() < 60 => "just now".to_owned(),
        passed => format!("{} ago", span(passed)),
    }
}

/// In the largest unit of which there are at least two.
pub(crate) fn span(duration: Duration) -> String {
    let seconds = usize::try_from(duration.as_secs()).unwrap_or(usize::MAX);
    match seconds {
        0..60 => count(seconds, "second"),
        60..7200 => count(seconds / 60, "minute"),
        7200..172_800 => count(seconds / 3600, "hour"),
        _ => count(seconds / 86_400, "day"),
    }
}
