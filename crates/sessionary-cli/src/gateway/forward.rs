//! Forward-auth: a reverse proxy asks who is behind a request, before it passes that on.

use std::{
    fmt::Write as _,
    net::{IpAddr, SocketAddr},
};

use axum::{
    body::Body,
    extract::{ConnectInfo, Request},
    http::{HeaderMap, HeaderName, HeaderValue, Method, StatusCode, header, request::Parts},
    middleware::Next,
    response::{IntoResponse, Response},
};
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};
use sessionary::{Error, Route, Session, adapter::Exchange};

use super::{Gateway, Shared, failure::Failure};

const USER: HeaderName = HeaderName::from_static("x-session-user");
const DATA: HeaderName = HeaderName::from_static("x-session-data");
const STATUS: HeaderName = HeaderName::from_static("x-session-status");
/// What the proxy adds to the `Cache-Control` of the app's answer.
const APP_CACHE_CONTROL: HeaderName = HeaderName::from_static("x-session-cache-control");
/// nginx obeys this before any other header.
const ACCEL_EXPIRES: HeaderName = HeaderName::from_static("x-accel-expires");

/// By this, the nginx recipe says that it can pass on the answers that make a page reload.
const RELOADS: HeaderName = HeaderName::from_static("x-session-reloads");
/// What shows a visit by htmx, Inertia or Turbo.
const VISITS: [&str; 3] = ["hx-request", "x-inertia", "x-turbo-request-id"];

const PRIVATE: HeaderValue = HeaderValue::from_static("private");

/// Most servers take 8 KB in a header.
const LONGEST_DATA: usize = 8000;

/// With everything outside ASCII, this is what a user id cannot have in a header.
const ESCAPED: &AsciiSet = &CONTROLS.add(b' ').add(b'%');

type Peer = ConnectInfo<SocketAddr>;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Guests {
    Welcome,
    Refused,
}

/// Who asks. Each understands only some statuses.
#[derive(Clone, Copy)]
enum Proxy {
    Nginx,
    Caddy,
    Other,
}

impl Proxy {
    /// Whether the browser would get an answer that tells htmx, Inertia or Turbo to reload. Some of
    /// those are a 200, which most proxies take for a pass.
    fn relays_reloads(self, request: &HeaderMap) -> bool {
        match self {
            Self::Nginx => request.contains_key(RELOADS),
            Self::Caddy => true,
            Self::Other => false,
        }
    }

    /// The status that stands for `real`. A success that is no pass is one of our own pages, such as
    /// a beacon's pixel, and must not be taken for one.
    fn status(self, real: StatusCode, passes: bool) -> StatusCode {
        match self {
            // After a 2xx, `forward_auth` drops the cookies.
            Self::Caddy if passes => StatusCode::NOT_MODIFIED,
            Self::Caddy if real.is_success() => StatusCode::MULTIPLE_CHOICES,
            // To `auth_request`, any other refusal is an error of its own.
            Self::Nginx if !passes => StatusCode::UNAUTHORIZED,
            Self::Other if real.is_success() && !passes => StatusCode::NOT_FOUND,
            _ => real,
        }
    }
}

/// Lets everybody through, and says who is signed in.
pub(super) async fn optional(gateway: Shared, peer: Peer, request: Request) -> Response {
    check(&gateway, peer, request, Guests::Welcome).await
}

/// Lets through only those who are signed in.
pub(super) async fn required(gateway: Shared, peer: Peer, request: Request) -> Response {
    check(&gateway, peer, request, Guests::Refused).await
}

/// Answers a request for a site's `/_sessionary/` routes.
pub(super) async fn relay(
    gateway: Shared,
    peer: Peer,
    request: Request,
) -> Result<Response, Failure> {
    let (mut exchange, _) = begin(&gateway, peer, request)?;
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

async fn check(gateway: &Gateway, peer: Peer, mut request: Request, guests: Guests) -> Response {
    let proxy = match request.uri().query() {
        Some("nginx") => Proxy::Nginx,
        Some("caddy") => Proxy::Caddy,
        _ => Proxy::Other,
    };
    if !proxy.relays_reloads(request.headers()) {
        for name in VISITS {
            request.headers_mut().remove(name);
        }
    }
    let mut response = decide(gateway, peer, request, guests).await.into_response();
    number_cookies(response.headers_mut());
    let status = response.status();
    let passes = status.is_success() && response.headers().contains_key(USER);
    if passes {
        mark_private(response.headers_mut());
    }
    *response.status_mut() = proxy.status(status, passes);
    response.headers_mut().insert(STATUS, status.as_u16().into());
    response
}

async fn decide(
    gateway: &Gateway,
    peer: Peer,
    request: Request,
    guests: Guests,
) -> Result<Response, Failure> {
    let (mut exchange, request) = begin(gateway, peer, request)?;
    if let Some(answer) = exchange.admit().await {
        return Ok(answer.map(Body::from));
    }
    let verdict = exchange.session().await.and_then(|session| {
        if guests == Guests::Refused && session.user().is_none() {
            return Ok(turn_away(gateway, &session, &request));
        }
        let headers = identity(&session, &gateway.settings.forward_keys)?;
        // Not `no-store`, since a proxy may copy this onto each of the app's pages.
        Ok((StatusCode::OK, headers, [(header::CACHE_CONTROL, PRIVATE)]).into_response())
    });
    let mut response = verdict.unwrap_or_else(|error| error.to_response().map(Body::from));
    let failure = exchange.finish(response.headers_mut()).await;
    Ok(failure.map_or(response, |failure| failure.map(Body::from)))
}

/// Starts on the browser's request, which the proxy describes in `X-Forwarded-*` headers.
fn begin(
    gateway: &Gateway,
    ConnectInfo(peer): Peer,
    request: Request,
) -> Result<(Exchange, Parts), Failure> {
    let (proxy, trusted) = (peer.ip().to_canonical(), &gateway.sessions.config().trusted_proxies);
    if !proxy.is_loopback() && !trusted.iter().any(|network| network.contains(proxy)) {
        let message = format!("{proxy} is not among SESSIONARY_TRUSTED_PROXIES");
        return Err(Failure::new(StatusCode::FORBIDDEN, "untrusted_proxy", message));
    }

    let (mut request, _) = request.into_parts();
    if request.headers.keys().any(is_lookalike) {
        let message = "a header could pass for X-Session-User or X-Session-Data";
        return Err(Failure::new(StatusCode::BAD_REQUEST, "malformed", message));
    }
    // Where a proxy adds a line of its own, those before it are the client's.
    let mut take = |name: &str| {
        let value = request.headers.get_all(name).iter().next_back()?.clone();
        request.headers.remove(name);
        Some(String::from_utf8_lossy(value.as_bytes()).into_owned())
    };
    let [method, scheme, host, path, hops] =
        ["method", "proto", "host", "uri", "for"].map(|part| take(&format!("x-forwarded-{part}")));
    let address: Option<IpAddr> =
        hops.and_then(|hops| hops.rsplit(',').next()?.trim().parse().ok());
    let host = host.or_else(|| take("host")).unwrap_or("localhost".into());
    let url = format!(
        "{}://{host}{}",
        scheme.as_deref().unwrap_or("http"),
        utf8_percent_encode(path.as_deref().unwrap_or("/"), super::php::UNSAFE),
    );
    request.uri = url.parse().map_err(|_| {
        Failure::invalid("X-Forwarded-Uri", "with X-Forwarded-Host, it makes no URL")
    })?;
    request.method = method
        .as_deref()
        .unwrap_or("GET")
        .parse()
        .map_err(|_| Failure::invalid("X-Forwarded-Method", "expected an HTTP method"))?;
    // The app behind the proxy shows the page, so flash data and CSRF are its business.
    request.extensions.insert(Route::new().background().without_csrf());
    Ok((gateway.sessions.begin(&mut request, address), request))
}

/// Whether a proxy would pass on a header that the app takes for one of ours. PHP and other
/// CGI-like servers read `X.Session_User` as `X-Session-User`.
fn is_lookalike(name: &HeaderName) -> bool {
    let words = || name.as_str().split(|c: char| !c.is_ascii_alphanumeric());
    [USER, DATA].iter().any(|ours| ours != name && words().eq(ours.as_str().split('-')))
}

/// Sends a browser to the login page, from which Laravel's `intended` leads back.
fn turn_away(gateway: &Gateway, session: &Session, request: &Parts) -> Response {
    let accept = request.headers.get(header::ACCEPT);
    let wants_page = accept.is_some_and(|accept| accept.as_bytes().starts_with(b"text/html"));
    if request.method != Method::GET || !wants_page {
        return (
            StatusCode::UNAUTHORIZED,
            [(header::CACHE_CONTROL, "no-store")],
            "You need to sign in.\n",
        )
            .into_response();
    }
    session.set_intended(&request.uri.to_string());
    let login_url = gateway.sessions.config().users.login_url.as_str();
    let headers = [(header::LOCATION, login_url), (header::CACHE_CONTROL, "no-store")];
    (StatusCode::FOUND, headers).into_response()
}

/// Both headers are always there, so that a proxy which copies them replaces the client's own.
fn identity(session: &Session, keys: &[String]) -> Result<[(HeaderName, String); 2], Error> {
    let user = session.user().map(|user| user.to_string());
    let user = utf8_percent_encode(&user.unwrap_or_default(), ESCAPED).to_string();
    let mut chosen = serde_json::Map::new();
    for key in keys {
        if let Some(value) = session.get(key)? {
            chosen.insert(key.clone(), value);
        }
    }
    let data = ascii(&serde_json::Value::Object(chosen).to_string());
    if data.len() > LONGEST_DATA {
        return Err(Error::Unsupported(
            "the values of SESSIONARY_FORWARD_KEYS are past a header's limit of 8000 bytes",
        ));
    }
    Ok([(USER, user), (DATA, data)])
}

/// The same JSON, in characters that every server passes on unchanged.
fn ascii(json: &str) -> String {
    json.encode_utf16().fold(String::new(), |mut text, unit| {
        match u8::try_from(unit) {
            Ok(byte @ b' '..=b'~') => text.push(byte.into()),
            _ => _ = write!(text, "\\u{unit:04x}"),
        }
        text
    })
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

/// Proxies can copy one value of a header, but not several.
fn number_cookies(headers: &mut HeaderMap) {
    let cookies: Vec<HeaderValue> = headers.get_all(header::SET_COOKIE).iter().cloned().collect();
    for (number, cookie) in (1..).zip(cookies) {
        if let Ok(name) = HeaderName::try_from(format!("x-session-cookie-{number}")) {
            headers.insert(name, cookie);
        }
    }
}
