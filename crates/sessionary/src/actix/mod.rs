//! The middleware, extractors and responses for actix-web.
//!
//! ```no_run
//! use actix_web::{App, HttpServer, web};
//! use sessionary::{Session, Sessions};
//!
//! async fn count(session: Session) -> sessionary::Result<String> {
//!     Ok(format!("Visit number {}", session.increment("visits")?))
//! }
//!
//! # async fn main_() -> Result<(), Box<dyn std::error::Error>> {
//! let sessions = Sessions::from_env().await?;
//! let app = move || App::new().wrap(sessions.middleware()).route("/", web::get().to(count));
//! HttpServer::new(app).bind("127.0.0.1:3000")?.run().await?;
//! # Ok(()) }
//! ```

pub(crate) mod convert;
mod extract;

use std::{
    future::{Ready, ready},
    pin::pin,
    rc::Rc,
};

use actix_web::{
    HttpMessage,
    body::EitherBody,
    dev::{Payload, Service, ServiceRequest, ServiceResponse, Transform, forward_ready},
    error::ErrorBadRequest,
};
use futures_util::{
    StreamExt,
    future::{Either, LocalBoxFuture, select},
    stream,
};
use http::HeaderMap;

use self::extract::{Halt, NotSignedIn};
use crate::{Sessions, adapter::Exchange};

type Outcome<B> = actix_web::Result<ServiceResponse<EitherBody<B>>>;

impl Sessions {
    /// The middleware for actix-web. Mounting it twice does no harm.
    pub fn middleware(&self) -> SessionMiddleware {
        SessionMiddleware(self.clone())
    }
}

/// Gives each request a session. Made by [`Sessions::middleware`].
#[derive(Clone, Debug)]
#[must_use]
pub struct SessionMiddleware(Sessions);

impl<S, B> Transform<S, ServiceRequest> for SessionMiddleware
where
    S: Service<ServiceRequest, Response = ServiceResponse<B>, Error = actix_web::Error> + 'static,
{
    type Response = ServiceResponse<EitherBody<B>>;
    type Error = actix_web::Error;
    type Transform = SessionService<S>;
    type InitError = ();
    type Future = Ready<Result<SessionService<S>, ()>>;

    fn new_transform(&self, inner: S) -> Self::Future {
        ready(Ok(SessionService { sessions: self.0.clone(), inner: Rc::new(inner) }))
    }
}

/// A service with sessions. Made by [`SessionMiddleware`].
#[derive(Debug)]
pub struct SessionService<S> {
    sessions: Sessions,
    inner: Rc<S>,
}

impl<S, B> Service<ServiceRequest> for SessionService<S>
where
    S: Service<ServiceRequest, Response = ServiceResponse<B>, Error = actix_web::Error> + 'static,
{
    type Response = ServiceResponse<EitherBody<B>>;
    type Error = actix_web::Error;
    type Future = LocalBoxFuture<'static, Outcome<B>>;

    forward_ready!(inner);

    fn call(&self, mut request: ServiceRequest) -> Self::Future {
        let (sessions, inner) = (self.sessions.clone(), self.inner.clone());
        Box::pin(async move {
            let mut head = convert::head(&request).map_err(ErrorBadRequest)?;
            if Exchange::is_under_way(&sessions, &head) {
                return Ok(inner.call(request).await?.map_into_left_body());
            }
            let peer = request.peer_addr().map(|address| address.ip());
            let routed = Some(request.match_info().as_str());
            let mut exchange = Exchange::begin(&sessions, &mut head, None, routed, peer);
            convert::follow(&mut request, &head);

            if let Some(answer) = admit(&mut exchange, &mut request).await {
                return Ok(request.into_response(answer).map_into_right_body());
            }
            let outcome = run(&exchange, &*inner, request).await;
            finish(exchange, outcome).await
        })
    }
}

/// Lets the CSRF check look into the body, and leaves all of it for the handler.
async fn admit(
    exchange: &mut Exchange,
    request: &mut ServiceRequest,
) -> Option<actix_web::HttpResponse> {
    if !exchange.wants_body() {
        return exchange.admit().await.map(convert::response);
    }
    let (mut rest, mut broken) = (request.take_payload().fuse(), None);
    while exchange.wants_body() && broken.is_none() {
        match rest.next().await {
            Some(Ok(chunk)) => exchange.feed(&chunk),
            Some(Err(error)) => broken = Some(Err(error)),
            None => break,
        }
    }
    let answer = exchange.admit().await;
    let read = Some(exchange.take_body()).filter(|read| !read.is_empty());
    let whole = stream::iter(read.map(Ok).into_iter().chain(broken)).chain(rest);
    request.set_payload(Payload::from(whole.boxed_local()));
    answer.map(convert::response)
}

/// Runs the handler, unless an extractor [halts](Halt) it.
async fn run<S, B>(exchange: &Exchange, inner: &S, request: ServiceRequest) -> Outcome<B>
where
    S: Service<ServiceRequest, Response = ServiceResponse<B>, Error = actix_web::Error>,
{
    let (halt, halted) = Halt::new();
    request.extensions_mut().insert(halt);
    request.extensions_mut().insert(exchange.loader().clone());
    let handler = pin!(exchange.scope(async { inner.call(request).await }));
    let response = match select(handler, halted).await {
        Either::Left((response, _)) => response,
        Either::Right((Ok(answer), _)) => return Ok(answer.map_into_right_body()),
        Either::Right((Err(_), handler)) => handler.await,
    };
    response.map(ServiceResponse::map_into_left_body)
}

/// Stores the session. An error that is still on its way out gets the cookies once it is rendered.
async fn finish<B>(exchange: Exchange, outcome: Outcome<B>) -> Outcome<B> {
    let Some(exchange) = exchange.unless_unused() else {
        return outcome;
    };
    if let Some(guest) = outcome.as_ref().err().and_then(|error| error.as_error()) {
        NotSignedIn::turn_away(guest);
    }
    // The handler's headers are edited as a copy, for actix has them in other types.
    let mut headers = match &outcome {
        Ok(response) => convert::headers(response.headers()),
        Err(_) => HeaderMap::new(),
    };
    let failure = exchange.finish(&mut headers).await.map(convert::response);
    match (outcome, failure) {
        (Ok(response), Some(failure)) => Ok(response.into_response(failure).map_into_right_body()),
        (Err(error), Some(failure)) => {
            Err(actix_web::error::InternalError::from_response(error, failure).into())
        }
        (Ok(mut response), None) => {
            *response.headers_mut() = convert::old_headers(&headers);
            Ok(response)
        }
        (Err(mut error), None) => {
            error.add_response_mapper(move |mut response| {
                convert::add_headers(response.headers_mut(), &headers);
                response
            });
            Err(error)
        }
    }
}
