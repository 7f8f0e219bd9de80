//! Settings against forged requests.

use super::{ConfigError, Env, values::choice};

/// Protection from cross-site request forgery.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CsrfConfig {
    /// `SESSIONARY_CSRF`.
    pub mode: CsrfMode,
    /// `SESSIONARY_CSRF_SAME_SITE`: whether sibling subdomains pass the origin check.
    pub allow_same_site: bool,
    /// `SESSIONARY_XSRF_COOKIE`: the cookie from which scripts read the token; `None` for no cookie.
    pub cookie: Option<String>,
    /// `SESSIONARY_CSRF_MAX_BODY`: how many bytes of a body are searched for `_token`.
    pub max_body: usize,
}

/// What a request that is not GET, HEAD or OPTIONS must show.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum CsrfMode {
    /// `token`: the browser's word that it is same-origin, or else the token.
    Token,
    /// `origin`: the browser's word that it is same-origin.
    Origin,
    /// `off`: nothing.
    Off,
}

impl CsrfConfig {
    pub(super) fn read(env: &Env) -> Result<Self, ConfigError> {
        let modes =
            [("token", CsrfMode::Token), ("origin", CsrfMode::Origin), ("off", CsrfMode::Off)];
        let default_cookie = (!env.contains("SESSIONARY_XSRF_COOKIE")).then_some("XSRF-TOKEN");
        Ok(Self {
            mode: choice(env, "SESSIONARY_CSRF", &modes)?.unwrap_or(CsrfMode::Token),
            allow_same_site: env.flag("SESSIONARY_CSRF_SAME_SITE")?.unwrap_or(false),
            cookie: env.filled("SESSIONARY_XSRF_COOKIE").or(default_cookie).map(str::to_owned),
            max_body: env.parse("SESSIONARY_CSRF_MAX_BODY")?.unwrap_or(8 << 20),
        })
    }
}
