//! Forward-auth: a reverse proxy asks who is behind a request, before it passes that on.

mod identity;
mod proxy;
mod request;

use std::{net::SocketAddr, sync::Once};

use axum::{
    body::Body,
    extract::{ConnectInfo, Request},
    http::{HeaderMap, HeaderName, HeaderValue, StatusCode, header, request::Parts},
    middleware::Next,
    response::{IntoResponse, Response},
};
use sessionary::Session;

use self::{
    identity::{DATA, USER},
    proxy::{Proxy, number_cookies},
    request::{begin, is_preflight, wants_page},
};
use super::{Gateway, Shared, failure::Failure};

const STATUS: HeaderName = HeaderName::from_static("x-session-status");
/// What the proxy adds to the `Cache-Control` of the app's answer.
const APP_CACHE_CONTROL: HeaderName = HeaderName::from_static("x-session-cache-control");
/// nginx obeys this before any other header.
const ACCEL_EXPIRES: HeaderName = HeaderName::from_static("x-accel-expires");

const PRIVATE: HeaderValue = HeaderValue::from_static("private");

type Peer = ConnectInfo<SocketAddr>;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Guests {
    Welcome,
    Refused,
}

/// Lets everybody through, and says who is signed in.
pub(super) async fn optional(gateway: Shared, peer: Peer, request: Parts) -> Response {
    check(&gateway, peer, request, Guests::Welcome).await
}

/// Lets through only those who are signed in.
pub(super) async fn required(gateway: Shared, peer: Peer, request: Parts) -> Response {
    check(&gateway, peer, request, Guests::Refused).await
}

/// Answers a request for a site's `/_sessionary/` routes.
pub(super) async fn relay(
    gateway: Shared,
    peer: Peer,
    mut request: Parts,
) -> Result<Response, Failure> {
    let mut exchange = begin(&gateway.sessions, peer.ip(), &mut request)?;
    let message = "this is no route of a site in SESSIONARY_SITES, or of a customer's";
    let answer = exchange.admit().await;
    let answer = answer.ok_or_else(|| Failure::new(StatusCode::NOT_FOUND, "no_route", message))?;
    Ok(answer.map(Body::from))
}

/// Keeps every answer under `/auth/` out of the proxy's cache. All visitors' checks have one URL,
/// so a stored answer would make them all the same user.
pub(super) async fn forbid_caching(request: Request, next: Next) -> Response {
    let is_for_proxy = request.uri().path().starts_with("/auth/");
    let mut response = next.run(request).await;
    if is_for_proxy {
        let headers = response.headers_mut();
        headers.entry(header::CACHE_CONTROL).or_insert(HeaderValue::from_static("no-store"));
        headers.insert(ACCEL_EXPIRES, HeaderValue::from_static("0"));
    }
    response
}

async fn check(gateway: &Gateway, peer: Peer, mut request: Parts, guests: Guests) -> Response {
    let proxy = Proxy::of(&request.uri);
    proxy.hide_visits(&mut request.headers);
    let mut response = decide(gateway, (&proxy, peer), request, guests).await.into_response();
    let status = response.status();
    let passes = status.is_success() && response.headers().contains_key(USER);
    if passes {
        mark_private(response.headers_mut());
    }
    // The others send a refusal on with all its headers, where a script could read these.
    if passes || proxy == Proxy::Nginx {
        number_cookies(response.headers_mut());
    }
    *response.status_mut() = proxy.status(status, passes);
    response.headers_mut().insert(STATUS, status.as_u16().into());
    response
}

async fn decide(
    gateway: &Gateway,
    (proxy, peer): (&Proxy, Peer),
    mut request: Parts,
    guests: Guests,
) -> Result<Response, Failure> {
    let mut exchange = begin(&gateway.sessions, peer.ip(), &mut request)?;
    check_cookie_name(gateway, proxy)?;
    if let Some(answer) = exchange.admit().await {
        return Ok(answer.map(Body::from));
    }
    let is_open =
        guests == Guests::Welcome || gateway.settings.forward_preflights && is_preflight(&request);
    let verdict = exchange.session().await.and_then(|session| {
        if !is_open && session.user().is_none() {
            return Ok(turn_away(gateway, proxy, &session, &request, &exchange.url()));
        }
        let headers = identity::headers(&session, &gateway.settings.forward_keys)?;
        // Not `no-store`, since a proxy may copy this onto each of the app's pages.
        Ok((StatusCode::OK, headers, [(header::CACHE_CONTROL, PRIVATE)]).into_response())
    });
    let mut response = verdict.unwrap_or_else(|error| error.to_response().map(Body::from));
    let failure = exchange.finish(response.headers_mut()).await;
    Ok(failure.map_or(response, |failure| failure.map(Body::from)))
}

/// Under another name, Traefik would drop each renewal, and active users would be signed out.
fn check_cookie_name(gateway: &Gateway, proxy: &Proxy) -> Result<(), Failure> {
    let name = &gateway.sessions.config().cookie.name;
    if matches!(proxy, Proxy::Traefik { cookie } if cookie != name) {
        let message = format!("Traefik's SESSION_COOKIE is not the gateway's; set it to {name}");
        tracing::error!("{message}");
        return Err(Failure::new(StatusCode::INTERNAL_SERVER_ERROR, "cookie_name", message));
    }
    Ok(())
}

/// Sends a browser to the login page, from which Laravel's `intended` leads back to `url`.
fn turn_away(
    gateway: &Gateway,
    proxy: &Proxy,
    session: &Session,
    request: &Parts,
    url: &str,
) -> Response {
    let no_store = [(header::CACHE_CONTROL, "no-store")];
    if is_preflight(request) {
        const CURE: &str = "a CORS preflight has no cookies; if the app answers OPTIONS without its pages, set SESSIONARY_FORWARD_PREFLIGHTS=true on the gateway";
        static WARNING: Once = Once::new();
        WARNING.call_once(|| tracing::warn!("{CURE}"));
        return (StatusCode::UNAUTHORIZED, no_store, format!("Refused: {CURE}.\n")).into_response();
    }
    if !wants_page(request) {
        return (StatusCode::UNAUTHORIZED, no_store, "You need to sign in.\n").into_response();
    }
    session.set_intended(url);
    let mut login = gateway.sessions.config().users.login_url.clone();
    // A proxy with no recipe of ours may take a path for one on the gateway.
    let is_path = login.starts_with('/') && !login.starts_with("//");
    if is_path && *proxy == Proxy::Other && request.headers.contains_key("x-forwarded-host") {
        login.insert_str(0, &Vec::from_iter(url.split('/').take(3)).join("/"));
    }
    (StatusCode::FOUND, no_store, [(header::LOCATION, login)]).into_response()
}

/// Marks the app's answer as private, unless it is the same for every guest.
fn mark_private(headers: &mut HeaderMap) {
    let is_personal = headers.get(USER).is_some_and(|user| !user.is_empty())
        || headers.get(DATA).is_some_and(|data| data != "{}")
        || headers.contains_key(header::SET_COOKIE);
    if is_personal {
        headers.insert(APP_CACHE_CONTROL, PRIVATE);
    }
}
