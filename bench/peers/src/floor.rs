//! A server that takes and sends Sessionary's headers, with no session at all.
//!
//! It keeps the headers that a handler's session would need, and sends those of a page. It opens no
//! cookie, seals none and reads no store.

use std::sync::Arc;

use axum::{
    Router,
    extract::{RawQuery, Request},
    http::{
        HeaderValue,
        header::{CACHE_CONTROL, SET_COOKIE},
    },
    response::{IntoResponse, Response},
    routing::get,
};
use tower::util::MapRequestLayer;

use crate::routes;

/// As long as the previous page's cookie.
const PREVIOUS: &str = "laravel-session_previous=0123456789abcdef\
    0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOP0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKL\
    ; HttpOnly; SameSite=Lax; Path=/; Max-Age=34560000";

pub fn router() -> Router {
    let routes = Router::new().route("/none", get(routes::none)).route("/read", get(page));
    routes.layer(MapRequestLayer::new(keep_headers))
}

fn keep_headers(mut request: Request) -> Request {
    let mut kept = Vec::with_capacity(8);
    for (name, value) in request.headers() {
        if let "accept" | "cookie" | "host" | "referer" | "sec-fetch-dest" | "sec-fetch-site"
        | "user-agent" = name.as_str()
        {
            kept.push(value.clone());
        }
    }
    let kept = Arc::new((request.uri().clone(), kept));
    request.extensions_mut().insert(kept);
    request
}

/// A query makes it a new page.
async fn page(RawQuery(query): RawQuery) -> Response {
    let mut response = "alice".into_response();
    let headers = response.headers_mut();
    headers.append(CACHE_CONTROL, const { HeaderValue::from_static("no-cache, private") });
    if query.is_some() {
        headers.append(SET_COOKIE, const { HeaderValue::from_static(PREVIOUS) });
    }
    response
}
