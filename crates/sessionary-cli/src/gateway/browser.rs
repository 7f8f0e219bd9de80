//! The browser's request, as an app describes it in a call.
//!
//! What a browser sent is not the caller's mistake, so a part that is unfit is left out.

use std::net::{IpAddr, SocketAddr};

use axum::http::{HeaderMap, HeaderName, HeaderValue, Method, Request, Uri, request::Parts};
use percent_encoding::{AsciiSet, CONTROLS, percent_encode};
use sessionary::{Config, Route, config::Origin, wire::Value};

use super::{
    bounds::{MOST_HEADERS, too_large},
    failure::Failure,
    input::Field,
};

/// What servers let into a path or a query, and a [`Uri`] does not.
pub(super) const UNSAFE: &AsciiSet = &CONTROLS.add(b' ').add(b'"').add(b'<').add(b'>').add(b'`');

/// Reads `method`, `url` and `headers`, and adds the call's options to `route`.
pub(super) fn request(field: &Field<'_>, route: Route) -> Result<Parts, Failure> {
    let (mut request, ()) = Request::new(()).into_parts();
    let method = |value: &Value| value.as_str()?.parse().ok();
    request.method = field.get("method").required("an HTTP method", method)?;
    request.uri = field.get("url").required("a URL of under 64 KB", |value| {
        let (origin, target) = split_url(value.as_bytes()?);
        absolute(origin, &target).or_else(|| target.parse().ok())
    })?;
    request.headers = headers(&field.get("headers"))?;
    request.extensions.insert(options(field, route)?);
    Ok(request)
}

/// The request of a call that has no `method`. As a POST, it is never sent to the hub and never
/// becomes the previous URL.
pub(super) fn stand_in(field: &Field<'_>, route: Route, config: &Config) -> Result<Parts, Failure> {
    let (mut request, ()) = Request::new(()).into_parts();
    request.method = Method::POST;
    let app_url = || config.url.as_ref()?.as_str().parse().ok();
    request.uri = url_hint(field)?.or_else(app_url).unwrap_or_default();
    request.extensions.insert(options(field, route.without_csrf())?);
    Ok(request)
}

/// The origin and the path of `url`. The path tells a login that is sent twice from any other post.
pub(super) fn url_hint(field: &Field<'_>) -> Result<Option<Uri>, Failure> {
    field.get("url").hint(|url| {
        let (origin, target) = split_url(url);
        // Our own routes are only for calls that can be answered with a response.
        let path = target.split(['?', '#']).next().filter(|it| !it.starts_with("/_sessionary/"));
        absolute(origin, path.unwrap_or("/")).or_else(|| absolute(origin, "/"))
    })
}

/// Who connected to the app, with or without a port.
pub(super) fn address(field: &Field<'_>) -> Result<Option<IpAddr>, Failure> {
    field.get("address").hint(|address| {
        let address = str::from_utf8(address).ok()?.trim();
        address.parse().or_else(|_| address.parse().map(|socket: SocketAddr| socket.ip())).ok()
    })
}

/// An object of headers, each with a value or a list of them.
pub(super) fn headers(field: &Field<'_>) -> Result<HeaderMap, Failure> {
    let mut headers = HeaderMap::new();
    for (name, given) in field.required("an object", Value::as_array)?.iter() {
        let Some(name) = name.as_str().and_then(|name| name.parse::<HeaderName>().ok()) else {
            continue;
        };
        let lines = given.as_array().into_iter().flat_map(|lines| lines.values()).chain([given]);
        for line in lines.filter_map(|line| HeaderValue::from_bytes(line.as_bytes()?).ok()) {
            if headers.len() == MOST_HEADERS {
                return Err(too_large(MOST_HEADERS, "headers").at(field.name()));
            }
            headers.append(&name, line);
        }
    }
    Ok(headers)
}

/// `route`, with the options that the call asks for.
fn options(field: &Field<'_>, mut route: Route) -> Result<Route, Failure> {
    if field.get("cross_site").flag()? == Some(true) {
        route = route.cross_site();
    }
    if field.get("passive").flag()? == Some(true) {
        route = route.passive();
    }
    if let Some(sync) = field.get("sync").flag()? {
        route = route.sync(sync);
    }
    Ok(route)
}

/// The origin, which may be empty, and the rest with its escapes.
fn split_url(url: &[u8]) -> (&[u8], String) {
    let scheme = url.iter().take_while(|byte| byte.is_ascii_alphabetic()).count();
    let host = url[scheme..].strip_prefix(b"://");
    let host = host.map(|rest| rest.iter().take_while(|byte| !b"/?#".contains(byte)).count());
    let (origin, target) = url.split_at(host.map_or(0, |host| scheme + "://".len() + host));
    (origin, percent_encode(target, UNSAFE).to_string())
}

/// A [`Uri`] takes no Unicode host, so [`Origin`] converts one first.
fn absolute(origin: &[u8], target: &str) -> Option<Uri> {
    let url = match str::from_utf8(origin).ok()? {
        "" => return None,
        origin if origin.is_ascii() => format!("{origin}{target}"),
        origin => format!("{}{target}", origin.parse::<Origin>().ok()?),
    };
    url.parse().ok()
}
