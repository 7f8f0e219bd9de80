//! Between actix-web's types, which are those of `http` 0.2, and the ones of `http` 1.

use actix_web::{HttpMessage, HttpResponse, dev::ServiceRequest, http as old};
use bytes::Bytes;
use http::{HeaderMap, HeaderName, HeaderValue, Request, Response, Uri, request::Parts};

use crate::{
    Error, Route, SessionLoader,
    web::response::{add_cookies, keep_private},
};

pub(super) fn head(request: &ServiceRequest) -> http::Result<Parts> {
    let builder =
        Request::builder().method(request.method().as_str()).uri(request.uri().to_string());
    let (mut head, ()) = builder.body(())?.into_parts();
    head.headers = headers(request.headers());
    let extensions = request.extensions();
    if let Some(route) = extensions.get::<Route>() {
        head.extensions.insert(*route);
    }
    if let Some(outer) = extensions.get::<SessionLoader>() {
        head.extensions.insert(outer.clone());
    }
    Ok(head)
}

/// Gives `request` the query of `uri`, from which the domain sync may have taken its marker.
pub(super) fn follow_query(request: &mut ServiceRequest, uri: &Uri) {
    if request.uri().query() != uri.query()
        && let Ok(uri) = uri.to_string().parse::<old::Uri>()
    {
        request.match_info_mut().get_mut().update(&uri);
        request.head_mut().uri = uri;
    }
}

pub(super) fn response(response: Response<Bytes>) -> HttpResponse {
    let (mut head, body) = response.into_parts();
    let mut response = HttpResponse::with_body(status(head.status), body);
    *response.headers_mut() = old_headers(&head.headers);
    if let Some(error) = head.extensions.remove::<Error>() {
        response.extensions_mut().insert(error);
    }
    response.map_into_boxed_body()
}

pub(super) fn status(status: http::StatusCode) -> old::StatusCode {
    old::StatusCode::from_u16(status.as_u16()).unwrap_or(old::StatusCode::INTERNAL_SERVER_ERROR)
}

/// Does to the app's headers what [`Exchange::finish`](crate::adapter::Exchange::finish) would.
pub(super) fn finish_headers(
    to: &mut old::header::HeaderMap,
    cookies: Vec<HeaderValue>,
    is_personal: bool,
) {
    if is_personal || !cookies.is_empty() {
        let mut all = headers(to);
        add_cookies(&mut all, cookies);
        keep_private(&mut all);
        *to = old_headers(&all);
    }
}

// Both versions of `http` accept the same bytes, so these two drop nothing.

pub(crate) fn headers(headers: &old::header::HeaderMap) -> HeaderMap {
    let convert = |(name, value): (&old::header::HeaderName, &old::header::HeaderValue)| {
        let mut copy = HeaderValue::from_bytes(value.as_bytes()).ok()?;
        copy.set_sensitive(value.is_sensitive());
        Some((HeaderName::from_bytes(name.as_ref()).ok()?, copy))
    };
    headers.iter().filter_map(convert).collect()
}

fn old_headers(headers: &HeaderMap) -> old::header::HeaderMap {
    let convert = |(name, value): (&HeaderName, &HeaderValue)| {
        let mut copy = old::header::HeaderValue::from_bytes(value.as_bytes()).ok()?;
        copy.set_sensitive(value.is_sensitive());
        Some((old::header::HeaderName::from_bytes(name.as_ref()).ok()?, copy))
    };
    headers.iter().filter_map(convert).collect()
}
