//! The API's errors.

use std::collections::BTreeMap;

use axum::{
    Json,
    extract::rejection::{PathRejection, QueryRejection},
    http::{HeaderMap, HeaderValue, StatusCode, header},
    response::{IntoResponse, Response},
};
use base64::prelude::{BASE64_STANDARD, Engine};
use bytes::Bytes;
use serde::Serialize;
use sessionary::{Error, adapter::Exchange};

use super::{cookies_in, joined, sync_in};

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
    /// What to send to the browser in place of the app's response.
    #[serde(skip_serializing_if = "Option::is_none")]
    response: Option<Box<Relayed>>,
}

#[derive(Serialize)]
struct Relayed {
    status: u16,
    headers: BTreeMap<String, String>,
    /// In base64, for it may be an image.
    body: String,
}

impl Failure {
    pub(super) fn new(status: StatusCode, error: &'static str, message: impl Into<String>) -> Self {
        let message = message.into();
        Self {
            status,
            error,
            message,
            field: None,
            set_cookie: Vec::new(),
            sync: None,
            response: None,
        }
    }

    /// Input that is well-formed but wrong. `problem` must not quote a value.
    pub(super) fn invalid(field: &str, problem: impl Into<String>) -> Self {
        Self::new(StatusCode::UNPROCESSABLE_ENTITY, "invalid", problem).at(field)
    }

    pub(super) fn of_note() -> Self {
        Self::invalid(
            "note",
            "it is damaged, over a day old, or from a gateway with another APP_KEY",
        )
    }

    /// Whether an operation is to blame for its error. The store may be, or another request, and no
    /// one operation is for the session's size.
    pub(super) fn is_callers(error: &Error) -> bool {
        !matches!(
            error,
            Error::Store(_) | Error::Unreadable(_) | Error::Ended | Error::TooLarge { .. }
        )
    }

    /// The library's error in carrying out `field`.
    pub(super) fn of_op(field: &str, error: &Error) -> Self {
        if !Self::is_callers(error) {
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

    /// A response of the library's for the app to send. The call fails, even for a redirect, so that
    /// a client which overlooks it does not go on with a request that was turned away.
    pub(super) fn relaying(response: &Response<Bytes>) -> Self {
        let (error, headers) = (response.extensions().get::<Error>(), response.headers());
        let status = error.map(Error::status).filter(StatusCode::is_server_error);
        let cause = error.filter(|_| status.is_none()).map(|error| format!(" ({error})"));
        let message = format!("send `response` in place of the app's{}", cause.unwrap_or_default());
        let name = error.map_or("answered", Error::name);

        let names = headers.keys().filter(|name| *name != header::SET_COOKIE);
        let relayed = Relayed {
            status: response.status().as_u16(),
            headers: names.filter_map(|it| Some((it.to_string(), joined(headers, it)?))).collect(),
            body: BASE64_STANDARD.encode(response.body()),
        };
        let failure = Self::new(status.unwrap_or(StatusCode::CONFLICT), name, message);
        Self { response: Some(relayed.into()), ..failure.with_cookies(headers) }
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
