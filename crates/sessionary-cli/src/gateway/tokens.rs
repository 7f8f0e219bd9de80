//! The API's tokens, and letting in those who have one.

use std::net::SocketAddr;

use anyhow::{Result, ensure};
use axum::{
    extract::{ConnectInfo, MatchedPath, Request},
    http::{HeaderMap, StatusCode, header},
    middleware::Next,
    response::Response,
};
use sessionary::config::{Env, Secret};
use subtle::{Choice, ConstantTimeEq};

use super::{Shared, failure::Failure};

const CURRENT: &str = "SESSIONARY_API_TOKEN";
const PREVIOUS: &str = "SESSIONARY_API_PREVIOUS_TOKENS";

/// 128 bits, in hexadecimal.
const LONG_ENOUGH: usize = 32;

pub(super) struct Tokens {
    current: Secret,
    /// They are separated by spaces, because a token may have a comma in it.
    previous: Vec<Secret>,
}

enum Offered {
    Current,
    Previous,
    Wrong,
}

impl Tokens {
    /// `None` if the API is off.
    pub(super) fn read(env: &Env) -> Result<Option<Self>> {
        let list = env.secret(PREVIOUS)?;
        let previous = list.iter().flat_map(|list| list.expose().split_ascii_whitespace());
        let previous: Vec<_> = previous.map(Secret::from).collect();
        let Some(current) = env.secret(CURRENT)? else {
            ensure!(previous.is_empty(), "{PREVIOUS}: needs {CURRENT}");
            return Ok(None);
        };
        let tokens = Self { current, previous };
        for (name, token) in tokens.named() {
            ensure!(
                token.bytes().all(|byte| byte.is_ascii_graphic()),
                "{name}: it travels in a header, so use only visible ASCII characters"
            );
        }
        Ok(Some(tokens))
    }

    pub(super) fn count(&self) -> usize {
        1 + self.previous.len()
    }

    pub(super) fn warnings(&self) -> Vec<String> {
        let short = self.named().filter(|(_, token)| token.len() < LONG_ENOUGH).map(|(name, _)| {
            format!(
                "{name}: a token of under {LONG_ENOUGH} characters may be guessed; make one with \
                 `openssl rand -hex 32`"
            )
        });
        let mut warnings: Vec<_> = short.collect();
        warnings.dedup();
        if self.previous.iter().any(|token| token.expose().contains(',')) {
            warnings.push(format!(
                "{PREVIOUS}: a comma counts as part of a token; separate tokens with spaces"
            ));
        }
        warnings
    }

    fn named(&self) -> impl Iterator<Item = (&'static str, &str)> {
        let previous = self.previous.iter().map(|token| (PREVIOUS, token.expose()));
        [(CURRENT, self.current.expose())].into_iter().chain(previous)
    }

    /// Each token is compared whole, so the time taken tells nothing of what is in any.
    fn judge(&self, offered: &str) -> Offered {
        let is = |token: &Secret| offered.as_bytes().ct_eq(token.expose().as_bytes());
        let is_previous = self.previous.iter().fold(Choice::from(0), |any, token| any | is(token));
        match (is(&self.current).into(), is_previous.into()) {
            (true, _) => Offered::Current,
            (false, true) => Offered::Previous,
            (false, false) => Offered::Wrong,
        }
    }
}

/// Lets through those who have a token, before any of the body is read.
pub(super) async fn authorize(
    gateway: Shared,
    mut request: Request,
    next: Next,
) -> Result<Response, Failure> {
    let Some(tokens) = &gateway.settings.tokens else {
        let message = "the API is off; set SESSIONARY_API_TOKEN on the gateway";
        return Err(Failure::new(StatusCode::FORBIDDEN, "api_off", message));
    };
    match tokens.judge(bearer(request.headers()).unwrap_or_default()) {
        Offered::Current => {}
        Offered::Previous => gateway.audit.previous_api_token(),
        Offered::Wrong => {
            let peer = request.extensions().get::<ConnectInfo<SocketAddr>>().map(|it| it.ip());
            let route = request.extensions().get().map(MatchedPath::as_str);
            gateway.audit.refused_api_token(peer, route);
            let message = "send `Authorization: Bearer` and the gateway's SESSIONARY_API_TOKEN";
            return Err(Failure::new(StatusCode::UNAUTHORIZED, "api_token", message));
        }
    }
    gateway.choose_realm(&mut request)?;
    Ok(next.run(request).await)
}

fn bearer(headers: &HeaderMap) -> Option<&str> {
    let value = headers.get(header::AUTHORIZATION)?.to_str().ok()?;
    let (scheme, token) = value.split_once(' ')?;
    scheme.eq_ignore_ascii_case("bearer").then_some(token)
}
