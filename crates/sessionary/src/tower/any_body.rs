//! The layer for stacks whose services take one type of body only, or answer with their own.

use std::{
    fmt,
    pin::Pin,
    task::{Context, Poll},
};

use bytes::Bytes;
use http::{Request, Response};
use http_body::{Body, Frame, SizeHint};
use pin_project_lite::pin_project;
use tower_layer::Layer;
use tower_service::Service;

use super::SessionService;
use crate::Sessions;

impl Sessions {
    /// The middleware for any place in a tower stack. Use it where [`layer`](Self::layer) does not
    /// compile: around axum's `from_fn`, tower-http's layers, or tonic.
    ///
    /// `make_body` turns the request's body into the type that the inner service takes, as
    /// `axum::body::Body::new`, `tonic::body::Body::new` and `BoxBody::new` do. For a service that
    /// takes any, pass [`std::convert::identity`]. The response may have any body.
    ///
    /// ```
    /// use axum::{Router, body::Body, extract::Request, middleware::{Next, from_fn}};
    ///
    /// # fn stack(sessions: sessionary::Sessions, app: Router) -> Router {
    /// let log = async |request: Request, next: Next| next.run(request).await;
    /// app.layer(tower::ServiceBuilder::new().layer(sessions.layer_with(Body::new)).layer(from_fn(log)))
    /// # }
    /// ```
    pub fn layer_with<F>(&self, make_body: F) -> SessionLayerWith<F> {
        SessionLayerWith { sessions: self.clone(), make_body }
    }
}

/// Gives each request a session, whatever the bodies' types. Made by [`Sessions::layer_with`].
#[derive(Clone)]
#[must_use]
pub struct SessionLayerWith<F> {
    sessions: Sessions,
    make_body: F,
}

impl<S, F: Clone> Layer<S> for SessionLayerWith<F> {
    type Service = SessionService<MapBodies<S, F>>;

    fn layer(&self, inner: S) -> Self::Service {
        self.sessions.layer().layer(MapBodies { inner, make_body: self.make_body.clone() })
    }
}

/// Converts bodies between a [`SessionService`] and the service inside it.
#[derive(Clone)]
pub struct MapBodies<S, F> {
    inner: S,
    make_body: F,
}

impl<S, F, In, Made, Out> Service<Request<In>> for MapBodies<S, F>
where
    F: Fn(In) -> Made,
    S: Service<Request<Made>, Response = Response<Out>>,
{
    type Response = Response<ResponseBody<Out>>;
    type Error = S::Error;
    type Future = MapBodiesFuture<S::Future>;

    fn poll_ready(&mut self, context: &mut Context<'_>) -> Poll<Result<(), S::Error>> {
        self.inner.poll_ready(context)
    }

    fn call(&mut self, request: Request<In>) -> Self::Future {
        MapBodiesFuture { inner: self.inner.call(request.map(&self.make_body)) }
    }
}

pin_project! {
    /// The future of [`MapBodies`].
    #[derive(Debug)]
    pub struct MapBodiesFuture<F> {
        #[pin]
        inner: F,
    }
}

impl<F: Future<Output = Result<Response<B>, E>>, B, E> Future for MapBodiesFuture<F> {
    type Output = Result<Response<ResponseBody<B>>, E>;

    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        let wrap = |body| ResponseBody { inner: Some(body), own: Bytes::new() };
        self.project().inner.poll(context).map_ok(|response| response.map(wrap))
    }
}

pin_project! {
    /// The inner service's body, or that of an answer which the layer gives in its place.
    pub struct ResponseBody<B> {
        #[pin]
        inner: Option<B>,
        own: Bytes,
    }
}

impl<B> From<Bytes> for ResponseBody<B> {
    fn from(own: Bytes) -> Self {
        Self { inner: None, own }
    }
}

/// Empty, for layers further out that answer by themselves.
impl<B> Default for ResponseBody<B> {
    fn default() -> Self {
        Bytes::new().into()
    }
}

impl<B: Body<Data = Bytes>> Body for ResponseBody<B> {
    type Data = Bytes;
    type Error = B::Error;

    fn poll_frame(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, B::Error>>> {
        let body = self.project();
        match body.inner.as_pin_mut() {
            Some(inner) => inner.poll_frame(context),
            None if body.own.is_empty() => Poll::Ready(None),
            None => Poll::Ready(Some(Ok(Frame::data(std::mem::take(body.own))))),
        }
    }

    fn is_end_stream(&self) -> bool {
        self.inner.as_ref().map_or(self.own.is_empty(), B::is_end_stream)
    }

    fn size_hint(&self) -> SizeHint {
        self.inner.as_ref().map_or(SizeHint::with_exact(self.own.len() as u64), B::size_hint)
    }
}

impl<F> fmt::Debug for SessionLayerWith<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SessionLayerWith").finish_non_exhaustive()
    }
}

impl<S: fmt::Debug, F> fmt::Debug for MapBodies<S, F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MapBodies").field("inner", &self.inner).finish_non_exhaustive()
    }
}

impl<B> fmt::Debug for ResponseBody<B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ResponseBody").finish_non_exhaustive()
    }
}
