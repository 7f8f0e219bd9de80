//! Extractors and responses.
//!
//! actix-web makes `Option<T>` out of any extractor by discarding its error. Two things here keep
//! `Option<SignedIn>` right in spite of that: [`Halt`] and [`NotSignedIn`].

use std::fmt;

use actix_web::{
    FromRequest, HttpMessage, HttpRequest, HttpResponse, ResponseError,
    dev::{Payload, ServiceResponse},
    http::StatusCode,
};
use futures_util::future::LocalBoxFuture;
use tokio::sync::oneshot;

use super::convert;
use crate::{Error, Result, Session, SessionLoader, SignedIn};

impl FromRequest for Session {
    type Error = Error;
    type Future = LocalBoxFuture<'static, Result<Self>>;

    fn from_request(request: &HttpRequest, _: &mut Payload) -> Self::Future {
        let loader = request.extensions().get::<SessionLoader>().cloned();
        Box::pin(async { loader.ok_or(Error::NoRequest)?.load().await })
    }
}

/// If the session cannot be loaded, the request is answered with that error and its handler does
/// not run, even one that takes an `Option` or a `Result` of this.
impl FromRequest for SignedIn {
    type Error = actix_web::Error;
    type Future = LocalBoxFuture<'static, actix_web::Result<Self>>;

    fn from_request(request: &HttpRequest, _: &mut Payload) -> Self::Future {
        let request = request.clone();
        Box::pin(async move {
            match Session::extract(&request).await {
                Ok(session) => Ok(Self(session.user().ok_or(NotSignedIn(session))?)),
                Err(error) => Err(Halt::with(error, request).await.into()),
            }
        })
    }
}

impl ResponseError for Error {
    fn status_code(&self) -> StatusCode {
        convert::status(self.status())
    }

    fn error_response(&self) -> HttpResponse {
        convert::response(self.to_response())
    }
}

/// Has the middleware answer in the handler's place, so that an outage cannot pass for a guest.
pub(super) struct Halt(oneshot::Sender<ServiceResponse>);

impl Halt {
    pub(super) fn new() -> (Self, oneshot::Receiver<ServiceResponse>) {
        let (sender, receiver) = oneshot::channel();
        (Self(sender), receiver)
    }

    /// Returns only if there is no middleware to answer with `error`.
    async fn with(error: Error, request: HttpRequest) -> Error {
        let halt = request.extensions_mut().remove::<Self>();
        let answer = ServiceResponse::from_err(error.clone(), request);
        if halt.is_some_and(|halt| halt.0.send(answer).is_ok()) {
            std::future::pending::<()>().await;
        }
        error
    }
}

/// A guest. Their page becomes the intended URL only if this is made into a response, or merely
/// looking at an `Option<SignedIn>` would start a session.
#[derive(Debug)]
pub(super) struct NotSignedIn(Session);

impl NotSignedIn {
    pub(super) fn turn_away(&self) -> Error {
        let refused = self.0.auth().require_user().err();
        refused.unwrap_or(Error::Unauthenticated { redirect: None })
    }
}

impl fmt::Display for NotSignedIn {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Error::Unauthenticated { redirect: None }.fmt(f)
    }
}

impl ResponseError for NotSignedIn {
    fn status_code(&self) -> StatusCode {
        if self.0.0.visit.page { StatusCode::FOUND } else { StatusCode::UNAUTHORIZED }
    }

    fn error_response(&self) -> HttpResponse {
        self.turn_away().error_response()
    }
}
