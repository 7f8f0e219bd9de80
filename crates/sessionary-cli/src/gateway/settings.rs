//! The gateway's own settings. The rest are the library's.

use std::time::Duration;

use anyhow::{Context, Result};
use sessionary::config::Env;

use super::tokens::Tokens;

pub(crate) struct Settings {
    /// `SESSIONARY_API_TOKEN` and `SESSIONARY_API_PREVIOUS_TOKENS`. With none, the API is off.
    pub(super) tokens: Option<Tokens>,
    /// `SESSIONARY_API_MAX_BODY`, in bytes.
    pub(super) max_body: usize,
    /// `SESSIONARY_API_MAX_RESULTS`: the most bytes in all of a call's results.
    pub(super) max_results: usize,
    /// `SESSIONARY_API_TIMEOUT`: how long a request may take, and a connection may be idle.
    pub(super) timeout: Duration,
    /// `SESSIONARY_FORWARD_KEYS`: the session keys that forward-auth passes on.
    pub(super) forward_keys: Vec<String>,
    /// `SESSIONARY_FORWARD_PREFLIGHTS`: whether a CORS preflight passes where guests do not. Anybody
    /// can send one, and many apps answer it with the page, so it has to be asked for.
    pub(super) forward_preflights: bool,
}

impl Settings {
    pub(super) const DEFAULT_MAX_BODY: usize = 4 << 20;

    pub(crate) fn read(env: &Env) -> Result<Self> {
        let tokens = Tokens::read(env)?;
        let seconds = env.parse("SESSIONARY_API_TIMEOUT")?.unwrap_or(30.0);
        let timeout = Duration::try_from_secs_f64(seconds)
            .ok()
            .filter(|_| 0.0 < seconds && seconds <= 86_400.0)
            .context("SESSIONARY_API_TIMEOUT: expected more than 0 seconds, and at most a day")?;
        let max_payload: usize = env.parse("SESSIONARY_MAX_PAYLOAD")?.unwrap_or_default();
        Ok(Self {
            tokens,
            max_body: env.parse("SESSIONARY_API_MAX_BODY")?.unwrap_or(Self::DEFAULT_MAX_BODY),
            // Room for a whole session, even if JSON has to escape each of its bytes.
            max_results: env
                .parse("SESSIONARY_API_MAX_RESULTS")?
                .unwrap_or(max_payload.max(1 << 20).saturating_mul(8)),
            timeout,
            forward_keys: env.list("SESSIONARY_FORWARD_KEYS")?,
            forward_preflights: env.flag("SESSIONARY_FORWARD_PREFLIGHTS")?.unwrap_or(false),
        })
    }

    pub(crate) fn warnings(&self) -> Vec<String> {
        self.tokens.iter().flat_map(Tokens::warnings).collect()
    }
}
