//! Laravel 13's check against forged requests.

use http::Method;
use subtle::ConstantTimeEq;

use super::{
    head::{Field, Head},
    route::Route,
    token_search::{Found, TokenSearch},
};
use crate::{
    Config, Error, Result,
    config::{CsrfMode, Origin},
    data::{TOKEN, token_in},
    error::Limit,
    flows::Context,
};

/// What can be told from the head alone.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Verdict {
    Passes,
    OtherOrigin,
    NeedsToken,
}

#[inline(always)]
pub(crate) fn verdict(head: &Head, route: Route, config: &Config) -> Verdict {
    let is_harmless = match is_websocket(head) {
        true => is_from_own_page(head, config),
        false => head.is_reading(),
    };
    if is_harmless || route.without_csrf || route.stateless {
        return Verdict::Passes;
    }
    let config = &config.csrf;
    match (head.get(Field::FetchSite), config.mode) {
        (Some("same-origin"), _) | (_, CsrfMode::Off) => Verdict::Passes,
        (Some("same-site"), _) if config.allow_same_site => Verdict::Passes,
        (_, CsrfMode::Origin) => Verdict::OtherOrigin,
        (_, CsrfMode::Token) => Verdict::NeedsToken,
    }
}

/// No same-origin policy keeps another site from reading a WebSocket. HTTP/2 opens one with CONNECT.
#[inline(always)]
fn is_websocket(head: &Head) -> bool {
    let mut protocols = head.all(Field::Upgrade).flat_map(|line| line.split(|byte| *byte == b','));
    head.method == Method::GET
        && protocols.any(|it| it.trim_ascii().eq_ignore_ascii_case(b"websocket"))
        || head.method == Method::CONNECT
}

/// Not every browser sends `Sec-Fetch-Site` with a WebSocket, but all send `Origin`.
fn is_from_own_page(head: &Head, config: &Config) -> bool {
    let Some(origin) = head.all(Field::Origin).next() else {
        return head.is_reading();
    };
    str::from_utf8(origin).ok().and_then(Origin::of_url).is_some_and(|origin| {
        // A proxy may have replaced the host, or ended TLS without saying so.
        let place = head.place(config);
        let is_app_url = place.site.is_none() && config.url.as_ref() == Some(&origin);
        is_app_url || head.is_at(&origin) && (origin.is_https() || !place.https)
    })
}

/// Takes the first token that the request offers, and never falls back after a mismatch.
pub(crate) fn check_token(
    head: &Head,
    search: Option<&TokenSearch>,
    body: &[u8],
    context: &Context,
) -> Result<()> {
    let filled = |token: &String| !token.is_empty() && token != "0";
    let found = search.map_or(Found::Nothing, |search| search.found(body));
    let input = match &found {
        Found::Text(token) => Some(token.clone()),
        Found::NotText => return Err(Error::CsrfToken),
        Found::Nothing | Found::PastLimit(_) => head.parameter(TOKEN),
    };
    let plain_header = || head.get(Field::CsrfToken).map(str::to_owned).filter(filled);
    let sealed_header = || {
        // Laravel does not percent-decode this header, so a client that sends it so would fail there.
        let sealed = head.get(Field::XsrfToken).filter(|sealed| !sealed.contains('%'))?;
        String::from_utf8(context.cookies().xsrf.as_ref()?.1.open(sealed.as_bytes()).ok()?.value)
            .ok()
    };

    match (
        input.filter(filled).or_else(plain_header).or_else(sealed_header),
        context.peek(token_in),
        found,
    ) {
        (Some(offered), Some(token), _) if offered.as_bytes().ct_eq(token.as_bytes()).into() => {
            Ok(())
        }
        (None, _, Found::PastLimit(limit)) => Err(Limit::CsrfBody.exceeded(limit)),
        _ => Err(Error::CsrfToken),
    }
}
