//! The middleware's future. Only a request that has to wait for something of ours is boxed.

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
                    let mut response = ready!(handler.poll(context))?;
                    let Some(mut exchange) = exchange.take().and_then(Exchange::unless_unused)
                    else {
                        return Poll::Ready(Ok(response));
                    };
                    if exchange.finish_at_once(response.headers_mut()) {
                        return Poll::Ready(Ok(response));
                    }
                    Box::pin(async move {
                        if let Some(own) = exchange.finish_in_full(response.headers_mut()).await {
                            response = own.map(B::from);
                        }
                        Ok(response)
                    })
                }
            };
            state.set(State::Boxed { rest });
        }
    }
}

impl<F, B, E> fmt::Debug for ResponseFuture<F, B, E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ResponseFuture").finish_non_exhaustive()
    }
}
