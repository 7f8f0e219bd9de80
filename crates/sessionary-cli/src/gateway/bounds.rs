//! How much one call may ask for, and all of them together.
//!
//! A small body can stand for a great deal of memory: `[[[[0]]]]` for many arrays, `a.a.a.a` for
//! as many, and a list of `get`s for any number of copies. So each is counted before it is built.

use std::sync::{
    Arc,
    atomic::{AtomicUsize, Ordering::Relaxed},
};

use axum::{
    http::{StatusCode, header::CONTENT_TYPE},
    response::{IntoResponse, Response},
};
use bytes::Bytes;
use serde::Serialize;
use sessionary::{Error, wire::Limits};

use super::{failure::Failure, settings::Settings};

/// The most headers that a call may describe.
pub(super) const MOST_HEADERS: usize = 1000;

/// The most bytes in a request's head.
pub(super) const LARGEST_HEAD: usize = 400 << 10;

/// The most keys in one operation, which nothing can interrupt.
pub(super) const MOST_KEYS: usize = 10_000;

/// For writing out what is in a session, whose own limits were checked when it was read.
pub(super) const ANY_SIZE: Limits = Limits::new(usize::MAX / 2, Limits::DEPTH_CEILING);

/// What one value can take in memory, as the only entry of an array of its own.
const VALUE_SIZE: usize = 512;

/// A call that takes no more than this is never turned away for the sake of others.
const SMALL_CALL: usize = 256 << 10;

/// The limits, and the memory that all calls in progress have taken.
pub(super) struct Bounds {
    max_body: usize,
    max_values: usize,
    max_results: usize,
    max_memory: usize,
    memory: AtomicUsize,
}

impl Bounds {
    pub(super) fn new(settings: &Settings) -> Arc<Self> {
        let Settings { max_body, max_results, .. } = *settings;
        let scale = max_body.max(Settings::DEFAULT_MAX_BODY);
        Arc::new(Self {
            max_body,
            max_values: scale / 16,
            max_results,
            max_memory: scale.saturating_mul(60).saturating_add(max_results.saturating_mul(2)),
            memory: AtomicUsize::new(0),
        })
    }

    /// The answer of a route that lists what the store holds.
    pub(super) fn listing(self: &Arc<Self>, items: &impl Serialize) -> Result<Response, Failure> {
        let json = serde_json::to_vec(items).map_err(|why| Error::Unreadable(why.to_string()))?;
        let tally = Tally::new(self);
        tally.add_result(json.len())?;
        Ok(tally.answer("application/json", json))
    }
}

/// What one call has used. Its memory is free for others once its answer is sent.
pub(super) struct Tally {
    bounds: Arc<Bounds>,
    body: AtomicUsize,
    values: AtomicUsize,
    results: AtomicUsize,
    memory: AtomicUsize,
}

impl Tally {
    pub(super) fn new(bounds: &Arc<Bounds>) -> Arc<Self> {
        let [body, values, results, memory] = Default::default();
        Arc::new(Self { bounds: bounds.clone(), body, values, results, memory })
    }

    /// Counts the next bytes of the body.
    pub(super) fn add_body(&self, bytes: usize) -> Result<(), Failure> {
        let limit = self.bounds.max_body;
        if add(&self.body, bytes) > limit {
            return Err(too_large(limit, "bytes (SESSIONARY_API_MAX_BODY)"));
        }
        self.take(2 * bytes)
    }

    /// Counts values, or the levels of dotted keys, that are about to be built.
    pub(super) fn add_values(&self, count: usize) -> Result<(), Failure> {
        let limit = self.bounds.max_values;
        if add(&self.values, count) > limit {
            let unit = "values and levels of keys (a sixteenth of SESSIONARY_API_MAX_BODY)";
            return Err(too_large(limit, unit));
        }
        self.take(count * VALUE_SIZE)
    }

    /// Sets memory aside for about so many values, where too many would be no certain fault.
    pub(super) fn expect_values(&self, count: usize) -> Result<(), Failure> {
        self.take(count.min(self.bounds.max_values) * VALUE_SIZE)
    }

    /// Counts the bytes of one more result.
    pub(super) fn add_result(&self, bytes: usize) -> Result<(), Failure> {
        let limit = self.bounds.max_results;
        if add(&self.results, bytes) > limit {
            return Err(too_large(limit, "bytes of results (SESSIONARY_API_MAX_RESULTS)"));
        }
        self.take(2 * bytes)
    }

    /// Forgets the results so far, which were a rehearsal's.
    pub(super) fn drop_results(&self) {
        let bytes = 2 * self.results.swap(0, Relaxed);
        self.memory.fetch_sub(bytes, Relaxed);
        self.bounds.memory.fetch_sub(bytes, Relaxed);
    }

    /// An answer that counts until the last of it is sent.
    pub(super) fn answer(self: Arc<Self>, media: &'static str, body: Vec<u8>) -> Response {
        let body = Bytes::from_owner(Unsent { body, _tally: self });
        ([(CONTENT_TYPE, media)], body).into_response()
    }

    /// It never waits, since calls that each hold a part could wait for one another for ever.
    fn take(&self, bytes: usize) -> Result<(), Failure> {
        let (own, all) = (add(&self.memory, bytes), add(&self.bounds.memory, bytes));
        if own > SMALL_CALL && all > self.bounds.max_memory {
            let message = "other large calls have the gateway's memory; try again in a moment";
            return Err(Failure::new(StatusCode::SERVICE_UNAVAILABLE, "busy", message));
        }
        Ok(())
    }
}

impl Drop for Tally {
    fn drop(&mut self) {
        self.bounds.memory.fetch_sub(*self.memory.get_mut(), Relaxed);
    }
}

struct Unsent {
    body: Vec<u8>,
    _tally: Arc<Tally>,
}

impl AsRef<[u8]> for Unsent {
    fn as_ref(&self) -> &[u8] {
        &self.body
    }
}

/// Adds to `counter`, and gives the sum.
fn add(counter: &AtomicUsize, amount: usize) -> usize {
    counter.fetch_add(amount, Relaxed) + amount
}

pub(super) fn too_large(limit: usize, unit: &str) -> Failure {
    let message = format!("it is past its limit of {limit} {unit}");
    Failure::new(StatusCode::PAYLOAD_TOO_LARGE, "too_large", message)
}
