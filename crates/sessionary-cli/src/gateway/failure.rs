//! The API's errors.

use axum::{
    Json,
    extract::rejection::{PathRejection, QueryRejection},
    http::{HeaderMap, HeaderValue, StatusCode, header},
    response::{IntoResponse, Response},
};
use bytes::Bytes;
use serde::Serialize;
use sessionary::{Error, adapter::Exchange};

use super::{cookies_in, sync_in};

/// An error, as the API answers it.
#[derive(Serialize)]
pub(super) struct Failure {
    #[serde(skip)]
    status: StatusCode,
    /// A name that never changes.
    error: &'static str,
    message: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    field: Option<String>,
    /// Due in spite of the error, because the id changed before it.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    set_cookie: Vec<String>,
    /// For the PHP package to send as `Sessionary-Sync`.
    #[serde(skip_serializing_if = "Option::is_none")]
    sync: Option<Box<str>>,
}

impl Failure {
    pub(super) fn new(status: StatusCode, error: &'static str, message: impl Into<String>) -> Self {
        let message = message.into();
        Self { status, error, message, field: None, set_cookie: Vec::new(), sync: None }
    }

    /// Input that is well-formed but wrong. `problem` must not quote a value.
    pub(super) fn invalid(field: &str, problem: impl Into<String>) -> Self {
        Self::new(StatusCode::UNPROCESSABLE_ENTITY, "invalid", problem).at(field)
    }

    /// The library's error in carrying out `field`. Unless the store or another request is to
    /// blame, the caller is.
    pub(super) fn of_op(field: &str, error: &Error) -> Self {
        // No one operation is to blame for the session's size.
        if matches!(
            error,
            Error::Store(_) | Error::Unreadable(_) | Error::Ended | Error::TooLarge { .. }
        ) {
            return error.clone().into();
        }
        let status = StatusCode::UNPROCESSABLE_ENTITY;
        Self::new(status, error.name(), error.to_string()).at(field)
    }

    /// The error behind a response that the library made in place of an answer.
    pub(super) fn of_response(response: &Response<Bytes>) -> Self {
        let error = response.extensions().get::<Error>();
        let message = String::from_utf8_lossy(response.body());
        let name = error.map_or("refused", Error::name);
        let failure = Self::new(response.status(), name, message.trim_end());
        match (error, response.status()) {
            (_, StatusCode::REQUEST_HEADER_FIELDS_TOO_LARGE) => failure.at("cookie"),
            (_, StatusCode::PAYLOAD_TOO_LARGE) => failure.at("ops"),
            (Some(error @ (Error::Unstorable(_) | Error::Value { .. })), _) => {
                Self::of_op("ops", error)
            }
            _ => failure,
        }
        .with_cookies(response.headers())
    }

    pub(super) fn at(mut self, field: &str) -> Self {
        self.message = format!("{field}: {}", self.message);
        self.field = Some(field.to_owned());
        self
    }

    /// Ends `exchange`, and takes the cookies of any login or logout that came before the failure.
    pub(super) async fn aborting(self, exchange: Exchange) -> Self {
        let mut headers = HeaderMap::new();
        exchange.abort(&mut headers).await;
        self.with_cookies(&headers)
    }

    /// The error of a PHP request's call, with what the browser is due all the same.
    pub(super) fn of_suspension(error: Error, headers: &HeaderMap) -> Self {
        Self { sync: sync_in(headers).map(Box::from), ..Self::from(error).with_cookies(headers) }
    }

    fn with_cookies(mut self, headers: &HeaderMap) -> Self {
        self.set_cookie.extend(cookies_in(headers));
        self
    }
}

/// This logs and counts the error, and keeps hosts and tables out of the message.
impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::of_response(&error.to_response())
    }
}

impl From<PathRejection> for Failure {
    fn from(rejection: PathRejection) -> Self {
        Self::invalid("path", rejection.body_text())
    }
}

impl From<QueryRejection> for Failure {
    fn from(rejection: QueryRejection) -> Self {
        Self::invalid("query", rejection.body_text())
    }
}

impl IntoResponse for Failure {
    fn into_response(self) -> Response {
        let extra = match self.status {
            StatusCode::UNAUTHORIZED => Some((header::WWW_AUTHENTICATE, "Bearer")),
            StatusCode::SERVICE_UNAVAILABLE => Some((header::RETRY_AFTER, "2")),
            _ => None,
        };
        let extra = extra.map(|(name, value)| [(name, HeaderValue::from_static(value))]);
        (self.status, extra, Json(self)).into_response()
    }
}
