//! The middleware's future. A request that never touches its session is not boxed.

use std::{
    fmt,
    pin::Pin,
    task::{Context, Poll, ready},
};

use bytes::Bytes;
use http::Response;
use pin_project_lite::pin_project;

use crate::{adapter::Exchange, web::Scoped};

type Boxed<B, E> = Pin<Box<dyn Future<Output = Result<Response<B>, E>> + Send>>;

pin_project! {
    /// The future of a [`SessionService`](super::SessionService).
    pub struct ResponseFuture<F, B, E> {
        #[pin]
        state: State<F, B, E>,
    }
}

pin_project! {
    #[project = Projection]
    enum State<F, B, E> {
        Nested { #[pin] handler: F },
        Direct { #[pin] handler: Scoped<F>, exchange: Option<Exchange> },
        Boxed { rest: Boxed<B, E> },
    }
}

impl<F: Future, B, E> ResponseFuture<F, B, E> {
    /// An outer layer has the request in hand.
    pub(super) fn nested(handler: F) -> Self {
        Self { state: State::Nested { handler } }
    }

    pub(super) fn direct(handler: F, exchange: Exchange) -> Self {
        Self {
            state: State::Direct {
                handler: exchange.loader().scoped(handler),
                exchange: Some(exchange),
            },
        }
    }

    pub(super) fn boxed(
        whole: impl Future<Output = Result<Response<B>, E>> + Send + 'static,
    ) -> Self {
        Self { state: State::Boxed { rest: Box::pin(whole) } }
    }
}

impl<F, B, E> Future for ResponseFuture<F, B, E>
where
    F: Future<Output = Result<Response<B>, E>>,
    B: From<Bytes> + Send + 'static,
{
    type Output = Result<Response<B>, E>;

    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        let mut state = self.project().state;
        loop {
            let rest = match state.as_mut().project() {
                Projection::Nested { handler } => return handler.poll(context),
                Projection::Boxed { rest } => return rest.as_mut().poll(context),
                Projection::Direct { handler, exchange } => {
                    let response = ready!(handler.poll(context))?;
                    match exchange.take().and_then(Exchange::unless_unused) {
                        Some(exchange) => {
                            Box::pin(async move { Ok(finish(exchange, response).await) })
                        }
                        None => return Poll::Ready(Ok(response)),
                    }
                }
            };
            state.set(State::Boxed { rest });
        }
    }
}

pub(super) async fn finish<B: From<Bytes>>(
    exchange: Exchange,
    mut response: Response<B>,
) -> Response<B> {
    match exchange.finish(response.headers_mut()).await {
        Some(failure) => failure.map(B::from),
        None => response,
    }
}

impl<F, B, E> fmt::Debug for ResponseFuture<F, B, E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ResponseFuture").finish_non_exhaustive()
    }
}
