//! A request's body, whole again after the CSRF check has looked into it.

use std::{
    fmt,
    future::poll_fn,
    pin::Pin,
    task::{Context, Poll},
};

use bytes::Bytes;
use http_body::{Body, Frame, SizeHint};
use pin_project_lite::pin_project;

use crate::adapter::Exchange;

type Next<B> = Option<Result<Frame<Bytes>, <B as Body>::Error>>;

pin_project! {
    /// The body that the inner service reads: every byte of the original, as a stream.
    pub struct RequestBody<B: Body> {
        #[pin]
        source: Source<B>,
    }
}

pin_project! {
    #[project = Projection]
    enum Source<B: Body> {
        Untouched { #[pin] body: B },
        Begun { ahead: Box<Ahead<B>> },
    }
}

/// What was read before the handler ran.
struct Ahead<B: Body> {
    data: Bytes,
    /// What stopped the reading, if it was the end, the trailers or an error.
    stop: Option<Next<B>>,
    /// In a box, for a body may not be movable once it has been polled.
    rest: Pin<Box<B>>,
}

impl<B: Body<Data = Bytes>> RequestBody<B> {
    pub(super) fn new(body: B) -> Self {
        Self { source: Source::Untouched { body } }
    }

    pub(super) async fn read_ahead(body: B, exchange: &mut Exchange) -> Self {
        let (mut rest, mut stop) = (Box::pin(body), None);
        while stop.is_none() && exchange.wants_body() {
            match poll_fn(|context| rest.as_mut().poll_frame(context)).await {
                Some(Ok(frame)) if frame.is_data() => {
                    frame.data_ref().into_iter().for_each(|data| exchange.feed(data))
                }
                other => stop = Some(other),
            }
        }
        Self { source: Source::Begun { ahead: Box::new(Ahead { data: Bytes::new(), stop, rest }) } }
    }

    pub(super) fn put_back(&mut self, data: Bytes) {
        if let Source::Begun { ahead } = &mut self.source {
            ahead.data = data;
        }
    }
}

impl<B: Body<Data = Bytes>> Body for RequestBody<B> {
    type Data = Bytes;
    type Error = B::Error;

    fn poll_frame(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Next<B>> {
        let ahead = match self.project().source.project() {
            Projection::Untouched { body } => return body.poll_frame(context),
            Projection::Begun { ahead } => ahead,
        };
        if !ahead.data.is_empty() {
            return Poll::Ready(Some(Ok(Frame::data(std::mem::take(&mut ahead.data)))));
        }
        match &mut ahead.stop {
            Some(stop) => Poll::Ready(stop.take()),
            None => ahead.rest.as_mut().poll_frame(context),
        }
    }

    fn is_end_stream(&self) -> bool {
        match &self.source {
            Source::Untouched { body } => body.is_end_stream(),
            Source::Begun { ahead } => {
                let is_drained = ahead.data.is_empty() && !matches!(ahead.stop, Some(Some(_)));
                is_drained && ahead.rest.is_end_stream()
            }
        }
    }

    fn size_hint(&self) -> SizeHint {
        let (rest, ahead) = match &self.source {
            Source::Untouched { body } => return body.size_hint(),
            Source::Begun { ahead } => (ahead.rest.size_hint(), ahead.data.len() as u64),
        };
        let mut whole = SizeHint::new();
        whole.set_lower(rest.lower().saturating_add(ahead));
        if let Some(upper) = rest.upper() {
            whole.set_upper(upper.saturating_add(ahead));
        }
        whole
    }
}

impl<B: Body> fmt::Debug for RequestBody<B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RequestBody").finish_non_exhaustive()
    }
}
