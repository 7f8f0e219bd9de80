//! Where the previous URL is kept.

use super::{ConfigError, Env, values::choice};

/// Where a page that stores nothing else leaves its URL, for
/// [`previous_url`](crate::Session::previous_url).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PreviousUrl {
    /// `cookie`: in a small sealed cookie, so that the page costs no write.
    Cookie,
    /// `session`: in the record, where an unmodified Laravel app finds it.
    Session,
}

impl PreviousUrl {
    pub(super) fn read(env: &Env) -> Result<Self, ConfigError> {
        let places = [("cookie", Self::Cookie), ("session", Self::Session)];
        Ok(choice(env, "SESSIONARY_PREVIOUS_URL", &places)?.unwrap_or(Self::Cookie))
    }
}
