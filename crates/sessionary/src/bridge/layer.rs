//! The layer that takes the place of `SessionManagerLayer`.

use std::{
    pin::Pin,
    sync::Arc,
    task::{Context, Poll},
};

use axum::{BoxError, body::Body, response::IntoResponse};
use bytes::Bytes;
use http::{Request, Response, header::SET_COOKIE};
use tower_layer::Layer;
use tower_service::Service;

use super::{
    old::OldSessions,
    versions::{v0_14, v0_15},
};
use crate::{Result, SessionLoader, Sessions, tower::SessionService};

impl Sessions {
    /// The middleware for an axum app that uses tower-sessions, in place of both its
    /// `SessionManagerLayer` and [`layer`](Self::layer). Handlers can extract either `Session`.
    ///
    /// ```
    /// use axum::{Router, routing::get};
    ///
    /// async fn count(session: tower_sessions::Session) -> String {
    ///     let visits = session.get("visits").await.unwrap().unwrap_or(0) + 1;
    ///     session.insert("visits", visits).await.unwrap();
    ///     format!("Visit number {visits}")
    /// }
    ///
    /// # fn app(sessions: sessionary::Sessions) -> Router {
    /// Router::new().route("/", get(count)).layer(sessions.tower_sessions_layer())
    /// # }
    /// ```
    pub fn tower_sessions_layer(&self) -> BridgeLayer {
        BridgeLayer { sessions: self.clone(), login_key: "axum-login.data".into(), old: None }
    }
}

/// Gives each request a `tower_sessions::Session`. Made by [`Sessions::tower_sessions_layer`].
#[derive(Clone, Debug)]
#[must_use]
pub struct BridgeLayer {
    sessions: Sessions,
    login_key: Arc<str>,
    old: Option<OldSessions>,
}

impl BridgeLayer {
    /// Takes each of these sessions over at its next request, so that the move signs nobody out.
    pub fn adopt(mut self, old: OldSessions) -> Self {
        self.old = Some(old);
        self
    }

    /// The key that axum-login was given, if it is not `axum-login.data`. The user whose id is there
    /// is signed in under the default guard, and so has [devices](crate::Devices).
    pub fn with_data_key(mut self, key: &str) -> Self {
        self.login_key = key.into();
        self
    }
}

impl<S> Layer<S> for BridgeLayer {
    type Service = SessionService<Bridge<S>>;

    fn layer(&self, inner: S) -> Self::Service {
        self.sessions.layer().layer(Bridge { layer: Arc::new(self.clone()), inner })
    }
}

/// A service with tower sessions. Made by [`BridgeLayer`].
#[derive(Clone, Debug)]
pub struct Bridge<S> {
    layer: Arc<BridgeLayer>,
    inner: S,
}

impl<S, In, Out> Service<Request<In>> for Bridge<S>
where
    S: Service<Request<Body>, Response = Response<Out>, Future: Send, Error: Send>
        + Clone
        + Send
        + 'static,
    In: http_body::Body<Data = Bytes, Error: Into<BoxError>> + Send + 'static,
    Out: http_body::Body<Data = Bytes, Error: Into<BoxError>> + Send + 'static,
{
    type Response = Response<Body>;
    type Error = S::Error;
    type Future = Pin<Box<dyn Future<Output = Result<Response<Body>, S::Error>> + Send>>;

    fn poll_ready(&mut self, context: &mut Context<'_>) -> Poll<Result<(), S::Error>> {
        self.inner.poll_ready(context)
    }

    fn call(&mut self, request: Request<In>) -> Self::Future {
        // The service that was polled ready is the one that must be called.
        let spare = self.inner.clone();
        let mut inner = std::mem::replace(&mut self.inner, spare);
        let (layer, mut request) = (self.layer.clone(), request.map(Body::new));
        Box::pin(async move {
            let loader = SessionLoader::of(request.extensions()).cloned();
            let visit = match async { Visit::begin(&layer, &loader?).await }.await {
                Ok(visit) => visit,
                Err(error) => return Ok(error.into_response()),
            };
            request.extensions_mut().insert(visit.current.session.clone());
            request.extensions_mut().insert(visit.previous.session.clone());
            let response = inner.call(request).await?.map(Body::new);
            Ok(visit.finish(response).await.into_response())
        })
    }
}

/// One request's tower sessions, one of each version.
struct Visit {
    current: v0_15::Front,
    previous: v0_14::Front,
    old_cookie_removal: Option<http::HeaderValue>,
}

impl Visit {
    async fn begin(layer: &BridgeLayer, loader: &SessionLoader) -> Result<Arc<Self>> {
        let old_cookie_removal = match &layer.old {
            Some(old) => old.adopt(loader, &layer.login_key).await?,
            None => None,
        };
        let visit = Arc::new(Self {
            current: v0_15::Front::new(loader, &layer.login_key),
            previous: v0_14::Front::new(loader, &layer.login_key),
            old_cookie_removal,
        });
        let weak = Arc::downgrade(&visit);
        loader.0.set_catch_up(Arc::new(move || {
            let visit = weak.upgrade().filter(|it| !it.current.is_busy() && !it.previous.is_busy());
            Box::pin(async move {
                match visit {
                    Some(visit) => visit.hand_over().await,
                    None => Ok(()),
                }
            })
        }));
        Ok(visit)
    }

    async fn hand_over(&self) -> Result<()> {
        self.current.finish().await?;
        self.previous.finish().await
    }

    /// As in tower-sessions, a request that fails with a 5xx saves nothing.
    async fn finish(&self, mut response: Response<Body>) -> Result<Response<Body>> {
        if !response.status().is_server_error() {
            self.hand_over().await?;
        } else if let Some(cause) = self.current.take_failure().or(self.previous.take_failure()) {
            // The app could only make a 500 of it, where an outage is a 503.
            return Err(cause);
        }
        if let Some(removal) = self.old_cookie_removal.clone() {
            response.headers_mut().append(SET_COOKIE, removal);
        }
        Ok(response)
    }
}
