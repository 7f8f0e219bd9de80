//! The responses that we make ourselves.

use bytes::Bytes;
use http::{
    HeaderMap, HeaderName, HeaderValue, Response, StatusCode,
    header::{CACHE_CONTROL, CONTENT_TYPE, LOCATION, RETRY_AFTER, X_CONTENT_TYPE_OPTIONS},
};

use crate::{Error, Refusal, error::Limit, store::StoreError};

/// Laravel's "Page Expired".
const PAGE_EXPIRED: u16 = 419;

/// Has the [name](Error::name) of the error that a response was made from.
pub(crate) const ERROR_HEADER: HeaderName = HeaderName::from_static("sessionary-error");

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
            Self::Forwarding(_) => StatusCode::BAD_REQUEST,
            Self::UnknownDevice => StatusCode::NOT_FOUND,
            _ => StatusCode::INTERNAL_SERVER_ERROR,
        }
    }

    /// The answer to a request that failed so, in plain text. Making it logs and counts the error.
    ///
    /// The error is among the response's extensions, so an outer middleware can put a page of the
    /// app's own in its place. Its name is in the header `Sessionary-Error`.
    pub fn to_response(&self) -> Response<Bytes> {
        let (status, reason) = (self.status(), self.name());
        metrics::counter!("sessionary_errors_total", "reason" => reason).increment(1);
        if status.is_server_error() {
            tracing::error!(reason, "{self}");
        } else {
            tracing::debug!(reason, "{self}");
        }

        self.to_plain_response()
    }

    /// The error behind a 419 of ours.
    pub(crate) fn expired_in(headers: &HeaderMap) -> Option<Self> {
        let name = headers.get(ERROR_HEADER)?;
        [Self::Ended, Self::CsrfToken].into_iter().find(|error| name == error.name())
    }

    /// The same, for an error that has been logged and counted.
    pub(crate) fn to_plain_response(&self) -> Response<Bytes> {
        let (status, reason) = (self.status(), self.name());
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
        response.headers_mut().insert(ERROR_HEADER, HeaderValue::from_static(reason));
        response.extensions_mut().insert(self.clone());
        response
    }
}

pub(crate) fn has_expired(headers: &HeaderMap) -> bool {
    Error::expired_in(headers).is_some()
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

/// A redirect that turns a post into a GET.
pub(crate) fn see_other(url: &str) -> Response<Bytes> {
    let mut response = redirect(url);
    if response.status() == StatusCode::FOUND {
        *response.status_mut() = StatusCode::SEE_OTHER;
    }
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
