//! Ending an id for good.
//!
//! An id ends when its *retired mark* is written. The mark can be written once only, so it also
//! settles every race between a logout, a revocation and a change of id.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::marks;
use crate::{
    SessionId, Timestamp,
    config::Origin,
    store::{Entry, Key, Kind},
};

/// How long requests with the old cookie may still be on their way.
const GRACE: Duration = Duration::from_secs(10);

/// How long a request may run on. A Laravel app may then write the record back, and the mark must
/// outlast the lifetime that it gets.
pub(crate) const SLOWEST_REQUEST: Duration = Duration::from_secs(10 * 60);

const PREFIX: &[u8] = b"retired-";

/// A retired mark. It never names the id that followed.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Retirement {
    at: Timestamp,
    pub(crate) cause: Cause,
    /// The site on which the browser got its next id.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) site: Option<Origin>,
    /// Lets a writer who got no answer tell its own mark from another's.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) attempt: Option<u64>,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Cause {
    /// The browser was given another id, or told to drop this one.
    Replaced,
    /// The hub chose another of the browser's ids.
    Superseded,
    /// It was a guest's, and the browser's remember-me cookie leads to the next.
    Recalled,
    /// It was ended from elsewhere, and nothing follows it.
    Ended,
}

impl Retirement {
    pub(crate) fn new(cause: Cause, site: Option<&Origin>, at: Timestamp) -> Self {
        Self { at, cause, site: site.cloned(), attempt: None }
    }

    /// A mark that cannot be read still retires its id.
    pub(super) fn read(entry: &Entry) -> Self {
        marks::parse(entry).unwrap_or_else(|_| Self::new(Cause::Ended, None, Timestamp::default()))
    }

    /// Whether the browser was given something else in this id's place.
    pub(crate) fn has_successor(&self) -> bool {
        matches!(self.cause, Cause::Replaced | Cause::Superseded)
    }

    pub(crate) fn is_recent(&self, now: Timestamp) -> bool {
        now < self.at + GRACE
    }
}

/// The name of an id's retired mark, off the heap because every load needs it.
pub(super) struct MarkName([u8; PREFIX.len() + 40]);

impl MarkName {
    pub(super) fn of(id: &SessionId) -> Self {
        let mut name = [0; PREFIX.len() + 40];
        name[..PREFIX.len()].copy_from_slice(PREFIX);
        name[PREFIX.len()..].copy_from_slice(id.as_bytes());
        Self(name)
    }

    pub(super) fn key(&self) -> Key<'_> {
        Key::new(Kind::Mark, str::from_utf8(&self.0).unwrap_or_default())
    }
}
