//! The browser's request, from the one that its proxy makes of the gateway.

use std::net::IpAddr;

use axum::http::{HeaderMap, HeaderValue, Method, StatusCode, Uri, header, request::Parts};
use percent_encoding::percent_encode;
use sessionary::{
    Route, Sessions,
    adapter::{Exchange, ForwardAuth},
};

use super::identity::is_lookalike;
use crate::gateway::{browser::UNSAFE, failure::Failure};

/// Gives `request` the browser's method and target, and starts on it. The library reads the other
/// forwarding headers.
pub(super) fn begin(
    sessions: &Sessions,
    peer: IpAddr,
    request: &mut Parts,
) -> Result<Exchange, Failure> {
    let (proxy, trusted) = (peer.to_canonical(), &sessions.config().trusted_proxies);
    if !proxy.is_loopback() && !trusted.iter().any(|network| network.contains(proxy)) {
        let message = format!("{proxy} is not among SESSIONARY_TRUSTED_PROXIES");
        return Err(Failure::new(StatusCode::FORBIDDEN, "untrusted_proxy", message));
    }
    if request.headers.keys().any(is_lookalike) {
        let message = "a header could pass for X-Session-User or X-Session-Data";
        return Err(Failure::new(StatusCode::BAD_REQUEST, "malformed", message));
    }

    (request.method, request.uri) = request_line(request)?;
    // The app behind the proxy shows the page, so flash data and CSRF are its business.
    request.extensions.insert(Route::new().background().without_csrf());
    request.extensions.insert(ForwardAuth::default());
    Ok(sessions.begin(request, Some(proxy)))
}

fn request_line(request: &Parts) -> Result<(Method, Uri), Failure> {
    let line = |name| last_line(&request.headers, name);
    // Traefik passes the request itself to the relay, and says which path it has replaced.
    if let (None, Some(path)) = (line("x-forwarded-uri"), line("x-replaced-path")) {
        let query = request.uri.query().map(|query| format!("?{query}")).unwrap_or_default();
        return Ok((request.method.clone(), target(&[path, query.as_bytes()].concat())?));
    }
    let method = Method::from_bytes(line("x-forwarded-method").unwrap_or(b"GET"))
        .map_err(|_| Failure::invalid("X-Forwarded-Method", "expected an HTTP method"))?;
    Ok((method, target(line("x-forwarded-uri").unwrap_or(b"/"))?))
}

/// Where a proxy adds a line of its own, those before it are the client's.
fn last_line<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a [u8]> {
    headers.get_all(name).iter().next_back().map(HeaderValue::as_bytes)
}

fn target(text: &[u8]) -> Result<Uri, Failure> {
    let uri = percent_encode(text, UNSAFE).to_string().parse::<Uri>().ok();
    uri.filter(|uri| uri.authority().is_none())
        .ok_or_else(|| Failure::invalid("X-Forwarded-Uri", "expected a path, with any query"))
}

/// Whether a browser asks if a script on another origin may make a request. It sends no cookies.
pub(super) fn is_preflight(request: &Parts) -> bool {
    let asks = [header::ORIGIN, header::ACCESS_CONTROL_REQUEST_METHOD];
    request.method == Method::OPTIONS && asks.iter().all(|name| request.headers.contains_key(name))
}

pub(super) fn wants_page(request: &Parts) -> bool {
    let accept = request.headers.get(header::ACCEPT);
    request.method == Method::GET
        && accept.is_some_and(|accept| accept.as_bytes().starts_with(b"text/html"))
}
