//! Between actix-web's types, which are those of `http` 0.2, and the ones of `http` 1.

use actix_web::{HttpMessage, HttpResponse, dev::ServiceRequest, http as old};
use bytes::Bytes;
use http::{
    HeaderMap, HeaderName, HeaderValue, Request, Response,
    header::{CACHE_CONTROL, SET_COOKIE},
    request::Parts,
};

use crate::{
    Error, Route, SessionLoader,
    web::caching::{add_cookies, keep_private},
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

/// Does to `request` what the domains have done to `head`: they take their own parameters out of the
/// query, and give a kept form its headers back.
pub(super) fn follow(request: &mut ServiceRequest, head: &Parts) {
    let uri = &head.uri;
    if request.uri().query() != uri.query()
        && let Ok(uri) = uri.to_string().parse::<old::Uri>()
    {
        request.match_info_mut().get_mut().update(&uri);
        request.head_mut().uri = uri;
        request.head_mut().headers = old_headers(&head.headers);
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

/// Adds what `finish` put into `ours` to a response that was only made afterwards.
pub(super) fn add_headers(to: &mut old::header::HeaderMap, ours: &HeaderMap) {
    let (mut all, mut ours) = (headers(to), ours.clone());
    add_cookies(&mut all, ours.get_all(SET_COOKIE).iter().cloned().collect());
    ours.remove(SET_COOKIE);
    if ours.remove(CACHE_CONTROL).is_some() {
        keep_private(&mut all);
    }
    all.extend(ours);
    *to = old_headers(&all);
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

pub(super) fn old_headers(headers: &HeaderMap) -> old::header::HeaderMap {
    let convert = |(name, value): (&HeaderName, &HeaderValue)| {
        let mut copy = old::header::HeaderValue::from_bytes(value.as_bytes()).ok()?;
        copy.set_sensitive(value.is_sensitive());
        Some((old::header::HeaderName::from_bytes(name.as_ref()).ok()?, copy))
    };
    headers.iter().filter_map(convert).collect()
}
