//! A request's body, whole again after the CSRF check has looked into it.

use std::{
    fmt,
    future::poll_fn,
    pin::Pin,
    task::{Context, Poll},
};

use bytes::Bytes;
use http_body::{Body, Frame, SizeHint};

use crate::adapter::Exchange;

type Next<B> = Option<Result<Frame<Bytes>, <B as Body>::Error>>;

/// The body that the inner service reads: every byte of the original, as a stream.
pub struct RequestBody<B: Body> {
    rest: B,
    ahead: Option<Box<Ahead<B>>>,
}

/// What was read before the handler ran.
struct Ahead<B: Body> {
    data: Bytes,
    /// What stopped the reading, if it was the end, the trailers or an error.
    stop: Option<Next<B>>,
}

impl<B: Body<Data = Bytes> + Unpin> RequestBody<B> {
    pub(super) fn new(body: B) -> Self {
        Self { rest: body, ahead: None }
    }

    pub(super) async fn read_ahead(&mut self, exchange: &mut Exchange) {
        while exchange.wants_body() {
            match poll_fn(|context| Pin::new(&mut self.rest).poll_frame(context)).await {
                Some(Ok(frame)) if frame.is_data() => {
                    frame.data_ref().into_iter().for_each(|data| exchange.feed(data))
                }
                stop => {
                    self.ahead = Some(Box::new(Ahead { data: Bytes::new(), stop: Some(stop) }));
                    break;
                }
            }
        }
    }

    pub(super) fn put_back(&mut self, data: Bytes) {
        self.ahead.get_or_insert_with(|| Box::new(Ahead { data: Bytes::new(), stop: None })).data =
            data;
    }
}

impl<B: Body<Data = Bytes> + Unpin> Body for RequestBody<B> {
    type Data = Bytes;
    type Error = B::Error;

    fn poll_frame(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Next<B>> {
        if let Some(ahead) = &mut self.ahead {
            if !ahead.data.is_empty() {
                return Poll::Ready(Some(Ok(Frame::data(std::mem::take(&mut ahead.data)))));
            }
            if let Some(stop) = &mut ahead.stop {
                return Poll::Ready(stop.take());
            }
        }
        Pin::new(&mut self.rest).poll_frame(context)
    }

    fn is_end_stream(&self) -> bool {
        let is_drained =
            |ahead: &Ahead<B>| ahead.data.is_empty() && !matches!(ahead.stop, Some(Some(_)));
        self.ahead.as_deref().is_none_or(is_drained) && self.rest.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        let (rest, ahead) =
            (self.rest.size_hint(), self.ahead.as_ref().map_or(0, |ahead| ahead.data.len() as u64));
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
