//! The browser's request, as an app describes it in a call.

use std::net::IpAddr;

use axum::http::{HeaderName, Request, Uri, request::Parts};
use percent_encoding::{AsciiSet, CONTROLS, percent_encode};
use sessionary::{Route, wire::Value};

use super::{failure::Failure, input::Field};

/// What servers let into a path or a query, and a [`Uri`] does not.
pub(super) const UNSAFE: &AsciiSet = &CONTROLS.add(b' ').add(b'"').add(b'<').add(b'>').add(b'`');

/// Reads `method`, `url` and `headers`, and adds the call's options to `route`.
pub(super) fn request(field: &Field<'_>, route: Route) -> Result<Parts, Failure> {
    let (mut request, ()) = Request::new(()).into_parts();
    let method = |value: &Value| value.as_str()?.parse().ok();
    request.method = field.get("method").required("an HTTP method", method)?;
    request.uri = field.get("url").required("a URL", |value| {
        let url = percent_encode(value.as_bytes()?, UNSAFE).to_string();
        url.parse::<Uri>().ok()
    })?;
    let headers = field.get("headers").required("an object", Value::as_array)?;
    // What the browser sent is not the caller's mistake, so a header that is unfit is left out.
    request.headers.extend(headers.iter().filter_map(|(name, value)| {
        let name: HeaderName = name.as_str()?.parse().ok()?;
        Some((name, value.as_bytes()?.try_into().ok()?))
    }));
    request.extensions.insert(options(field, route)?);
    Ok(request)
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

/// Who connected to the app.
pub(super) fn address(field: &Field<'_>) -> Result<Option<IpAddr>, Failure> {
    field.get("address").address()
}
