//! The responses that we make ourselves, and what our cookies do to the app's.

use bytes::Bytes;
use http::{
    HeaderMap, HeaderValue, Response, StatusCode,
    header::{
        CACHE_CONTROL, CONTENT_TYPE, LOCATION, RETRY_AFTER, SET_COOKIE, X_CONTENT_TYPE_OPTIONS,
    },
};

use crate::{Error, Refusal, error::Limit, store::StoreError};

/// Laravel's "Page Expired".
const PAGE_EXPIRED: u16 = 419;

impl Error {
    /// The HTTP status that this error is answered with.
    pub fn status(&self) -> StatusCode {
        match self {
            Self::Store(error) => match **error {
                StoreError::Unavailable(_) => StatusCode::SERVICE_UNAVAILABLE,
                StoreError::TooLarge(_) => StatusCode::PAYLOAD_TOO_LARGE,
                _ => StatusCode::INTERNAL_SERVER_ERROR,
            },
            Self::LockTimeout(_) => StatusCode::SERVICE_UNAVAILABLE,
            Self::TooLarge { .. } if Limit::CookieHeader.is_cause_of(self) => {
                StatusCode::REQUEST_HEADER_FIELDS_TOO_LARGE
            }
            Self::TooLarge { .. } => StatusCode::PAYLOAD_TOO_LARGE,
            Self::Ended | Self::CsrfToken => {
                StatusCode::from_u16(PAGE_EXPIRED).unwrap_or(StatusCode::FORBIDDEN)
            }
            Self::Unauthenticated { redirect: Some(_) }
            | Self::PasswordUnconfirmed { redirect: Some(_) } => StatusCode::FOUND,
            Self::Unauthenticated { .. } | Self::Refused(Refusal::RememberToken) => {
                StatusCode::UNAUTHORIZED
            }
            Self::PasswordUnconfirmed { .. } => StatusCode::LOCKED,
            Self::CsrfOrigin | Self::Refused(_) => StatusCode::FORBIDDEN,
            Self::TooManyDevices(_) => StatusCode::CONFLICT,
            Self::UnknownDevice => StatusCode::NOT_FOUND,
            _ => StatusCode::INTERNAL_SERVER_ERROR,
        }
    }

    /// The answer to a request that failed so, in plain text. Making it logs and counts the error.
    ///
    /// The error is among the response's extensions, so an outer middleware can put a page of the
    /// app's own in its place.
    pub fn to_response(&self) -> Response<Bytes> {
        let (status, reason) = (self.status(), self.name());
        metrics::counter!("sessionary_errors_total", "reason" => reason).increment(1);
        if status.is_server_error() {
            tracing::error!(reason, "{self}");
        } else {
            tracing::debug!(reason, "{self}");
        }

        // The causes of these name hosts, tables and the like, which are for the log.
        let mut response = match self {
            Self::Store(_) if status == StatusCode::SERVICE_UNAVAILABLE => text(
                status,
                "The session store is unavailable. Nobody has been signed out; try again in a moment.",
            ),
            Self::Store(_) | Self::Hook(_) if status.is_server_error() => text(
                status,
                &format!(
                    "The session could not be used ({reason}). The server's log has the cause."
                ),
            ),
            Self::Unauthenticated { redirect: Some(url) }
            | Self::PasswordUnconfirmed { redirect: Some(url) } => redirect(url),
            _ => text(status, &self.to_string()),
        };
        if status == StatusCode::SERVICE_UNAVAILABLE {
            response.headers_mut().insert(RETRY_AFTER, HeaderValue::from_static("2"));
        }
        response.extensions_mut().insert(self.clone());
        response
    }
}

pub(crate) fn text(status: StatusCode, message: &str) -> Response<Bytes> {
    answer(status, "text/plain; charset=utf-8", format!("{message}\n").into())
}

pub(crate) fn redirect(url: &str) -> Response<Bytes> {
    let Ok(location) = HeaderValue::from_bytes(url.as_bytes()) else {
        return text(StatusCode::BAD_REQUEST, "This address cannot be redirected to.");
    };
    let mut response = answer(StatusCode::FOUND, "text/plain; charset=utf-8", Bytes::new());
    response.headers_mut().insert(LOCATION, location);
    response
}

pub(crate) fn answer(
    status: StatusCode,
    content_type: &'static str,
    body: Bytes,
) -> Response<Bytes> {
    let mut response = Response::new(body);
    *response.status_mut() = status;
    let headers = [
        (CONTENT_TYPE, content_type),
        (CACHE_CONTROL, "no-store"),
        (X_CONTENT_TYPE_OPTIONS, "nosniff"),
    ];
    response
        .headers_mut()
        .extend(headers.map(|(name, value)| (name, HeaderValue::from_static(value))));
    response
}

/// Adds our cookies, and forbids shared caches to hand them to anybody else.
pub(crate) fn add_cookies(headers: &mut HeaderMap, cookies: Vec<HeaderValue>) {
    if cookies.is_empty() {
        return;
    }
    for cookie in cookies {
        headers.append(SET_COOKIE, cookie);
    }

    let is_for_shared_caches = |directive: &str| {
        let name = directive.split('=').next().unwrap_or_default();
        ["public", "private", "s-maxage"].iter().any(|other| name.eq_ignore_ascii_case(other))
    };
    let given = headers.get_all(CACHE_CONTROL).iter().filter_map(|value| value.to_str().ok());
    let mut directives: Vec<_> = given
        .flat_map(|value| value.split(','))
        .map(str::trim)
        .filter(|directive| !is_for_shared_caches(directive))
        .collect();
    if !headers.contains_key(CACHE_CONTROL) {
        directives.push("no-cache");
    }
    directives.push("private");
    let value = HeaderValue::from_str(&directives.join(", "))
        .unwrap_or(HeaderValue::from_static("private"));
    headers.insert(CACHE_CONTROL, value);
    // CDNs and nginx obey these in place of Cache-Control.
    for name in [
        "cdn-cache-control",
        "cloudflare-cdn-cache-control",
        "surrogate-control",
        "x-accel-expires",
    ] {
        headers.remove(name);
    }
}
