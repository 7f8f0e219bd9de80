//! Receiving a body, in JSON or PHP's serialization, within its bounds.

use std::{future::poll_fn, pin::Pin, sync::Arc};

use axum::{
    body::HttpBody,
    extract::{FromRequest, Request},
    http::StatusCode,
};
use bytes::Bytes;
use sessionary::wire::{DecodeError, Limits, Payload, Value};

use super::{Gateway, bounds::Tally, failure::Failure, input::Field};

/// A request's body.
pub(super) struct Body {
    value: Value,
    pub(super) tally: Arc<Tally>,
}

impl FromRequest<Arc<Gateway>> for Body {
    type Rejection = Failure;

    async fn from_request(request: Request, gateway: &Arc<Gateway>) -> Result<Self, Failure> {
        let tally = Tally::new(&gateway.bounds);
        let bytes = receive(request.into_body(), &tally).await;
        let value = bytes.and_then(|bytes| decode(bytes, gateway.settings.max_body, &tally));
        Ok(Self { value: value.map_err(|failure| failure.at("body"))?, tally })
    }
}

impl Body {
    /// The body's fields, which must be among `known`.
    pub(super) fn fields(&self, known: &[&str]) -> Result<Field<'_>, Failure> {
        Field::root(&self.value).with_only(known)
    }
}

async fn receive(mut body: axum::body::Body, tally: &Tally) -> Result<Bytes, Failure> {
    let (mut bytes, mut fits) = (Vec::new(), Ok(()));
    while let Some(frame) = poll_fn(|task| Pin::new(&mut body).poll_frame(task)).await {
        let frame = frame.map_err(|error| malformed(format!("it broke off: {error}")))?;
        let piece = frame.into_data().unwrap_or_default();
        // The rest is read and dropped, for most clients look at no answer until all is sent.
        fits = fits.and_then(|()| tally.add_body(piece.len()));
        match fits {
            Ok(()) => bytes.extend_from_slice(&piece),
            Err(_) => bytes = Vec::new(),
        }
    }
    fits.map(|()| bytes.into())
}

fn decode(bytes: Bytes, max_bytes: usize, tally: &Tally) -> Result<Value, Failure> {
    let is_php = bytes.trim_ascii_start().starts_with(b"a:");
    if is_php {
        // One ends each key and each value, though strings may have more.
        tally.expect_values(bytes.iter().filter(|byte| **byte == b';').count())?;
    } else {
        tally.add_values(values_in_json(&bytes))?;
    }
    // A back-reference counts as a copy.
    let limits = Limits::new(max_bytes, Limits::DEPTH_CEILING);
    let fields = Payload::decode(bytes.clone(), limits).map_err(unreadable)?.root().clone();
    if is_php || fields.get("exact") != Some(&Value::Bool(true)) {
        return Ok(fields.into());
    }
    drop(fields);
    Value::from_json(bytes, limits).map_err(unreadable)
}

/// Each value follows an opening bracket or a comma.
fn values_in_json(text: &[u8]) -> usize {
    let (mut bytes, mut is_in_string, mut count) = (text.iter(), false, 0);
    while let Some(byte) = bytes.next() {
        match byte {
            b'"' => is_in_string = !is_in_string,
            b'\\' => _ = bytes.next(),
            b'[' | b'{' | b',' if !is_in_string => count += 1,
            _ => {}
        }
    }
    count
}

fn unreadable(error: DecodeError) -> Failure {
    match error {
        DecodeError::TooLarge { .. } | DecodeError::TooDeep { .. } => {
            Failure::new(StatusCode::PAYLOAD_TOO_LARGE, "too_large", error.to_string())
        }
        DecodeError::Empty | DecodeError::NotAnArray => malformed("expected a JSON object".into()),
        DecodeError::InexactNumber { .. } => {
            Failure::new(StatusCode::UNPROCESSABLE_ENTITY, "inexact", error.to_string())
        }
        _ => malformed(error.to_string()),
    }
}

fn malformed(message: String) -> Failure {
    Failure::new(StatusCode::BAD_REQUEST, "malformed", message)
}
