//! The tower middleware, which is also axum's.

mod any_body;
mod body;
mod future;

use std::{
    net::{IpAddr, SocketAddr},
    task::{Context, Poll},
};

pub use any_body::{MapBodies, MapBodiesFuture, ResponseBody, SessionLayerWith};
pub use body::RequestBody;
use bytes::Bytes;
pub use future::ResponseFuture;
use http::{Request, Response, Uri, request::Parts};
use http_body::Body;
use tower_layer::Layer;
use tower_service::Service;

use crate::{Sessions, adapter::Exchange};

impl Sessions {
    /// The middleware for tower and axum. Mounting it twice does no harm.
    ///
    /// It learns the client's address from axum's `ConnectInfo<SocketAddr>`, or from a
    /// [`SocketAddr`] among the request's extensions.
    ///
    /// The service inside it must take any request body, as a `Router` does, and its response's body
    /// must be `From<Bytes>`. For other stacks there is [`layer_with`](Self::layer_with).
    pub fn layer(&self) -> SessionLayer {
        SessionLayer(self.clone())
    }
}

/// Gives each request a session. Made by [`Sessions::layer`].
#[derive(Clone, Debug)]
#[must_use]
pub struct SessionLayer(Sessions);

impl<S> Layer<S> for SessionLayer {
    type Service = SessionService<S>;

    fn layer(&self, inner: S) -> SessionService<S> {
        SessionService { sessions: self.0.clone(), inner }
    }
}

/// A service with sessions. Made by [`SessionLayer`].
#[derive(Clone, Debug)]
pub struct SessionService<S> {
    sessions: Sessions,
    inner: S,
}

impl<S, In, Out> Service<Request<In>> for SessionService<S>
where
    S: Service<Request<RequestBody<In>>, Response = Response<Out>, Future: Send, Error: Send>
        + Clone
        + Send
        + 'static,
    In: Body<Data = Bytes, Error: Send> + Send + 'static,
    Out: From<Bytes> + Send + 'static,
{
    type Response = Response<Out>;
    type Error = S::Error;
    type Future = ResponseFuture<S::Future, Out, S::Error>;

    fn poll_ready(&mut self, context: &mut Context<'_>) -> Poll<Result<(), S::Error>> {
        self.inner.poll_ready(context)
    }

    fn call(&mut self, request: Request<In>) -> Self::Future {
        let (mut parts, body) = request.into_parts();
        if Exchange::is_under_way(&self.sessions, &parts) {
            return ResponseFuture::nested(self.inner.call(untouched(parts, body)));
        }

        let (uri, peer) = (whole_uri(&mut parts, &self.sessions), peer(&parts));
        let mut exchange = Exchange::begin(&self.sessions, &mut parts, uri, None, peer);
        if !exchange.is_gated() {
            return ResponseFuture::direct(self.inner.call(untouched(parts, body)), exchange);
        }

        // The service that was polled ready is the one that must be called.
        let spare = self.inner.clone();
        let mut inner = std::mem::replace(&mut self.inner, spare);
        ResponseFuture::boxed(async move {
            let mut body = RequestBody::read_ahead(body, &mut exchange).await;
            if let Some(answer) = exchange.admit().await {
                return Ok(answer.map(Out::from));
            }
            body.put_back(exchange.take_body());
            let mut response = exchange.scope(inner.call(Request::from_parts(parts, body))).await?;
            let own = exchange.finish(response.headers_mut()).await;
            Ok(own.map_or(response, |own| own.map(Out::from)))
        })
    }
}

fn untouched<B: Body<Data = Bytes>>(parts: Parts, body: B) -> Request<RequestBody<B>> {
    Request::from_parts(parts, RequestBody::new(body))
}

#[inline(always)]
fn peer(parts: &Parts) -> Option<IpAddr> {
    #[cfg(feature = "axum")]
    if let Some(axum::extract::ConnectInfo::<SocketAddr>(address)) = parts.extensions.get() {
        return Some(address.ip());
    }
    parts.extensions.get::<SocketAddr>().map(SocketAddr::ip)
}

/// The URI as the client sent it, for a nested router sees only its own part of the path.
#[cfg(feature = "axum")]
#[inline(always)]
fn whole_uri(parts: &mut Parts, sessions: &Sessions) -> Option<Uri> {
    let axum::extract::OriginalUri(original) = parts.extensions.get_mut()?;
    let whole = original.clone();
    if !sessions.config().domains.sites.is_empty() {
        crate::domains::Parameters::take(original);
    }
    Some(whole)
}

#[cfg(not(feature = "axum"))]
fn whole_uri(_: &mut Parts, _: &Sessions) -> Option<Uri> {
    None
}
