//! Ending an id for good.
//!
//! An id ends when its *retired mark* is written. The mark can be written once only, so it also
//! settles every race between a logout, a revocation and a change of id.

use std::{ops::Not, time::Duration};

use serde::{Deserialize, Serialize};

use super::marks;
use crate::{
    SessionId, Timestamp,
    config::Origin,
    data::LoginRef,
    id::digest,
    store::{Entry, Key, Kind},
};

/// How long requests with the old cookie may still be on their way.
const GRACE: Duration = Duration::from_secs(10);

/// How long a request may run on. A Laravel app may then write the record back, and the mark must
/// outlast the lifetime that it gets.
pub(crate) const SLOWEST_REQUEST: Duration = Duration::from_secs(10 * 60);

pub(crate) const RETIRED_PREFIX: &str = "retired-";
const PREFIX: &[u8] = RETIRED_PREFIX.as_bytes();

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
    attempt: Option<u64>,
    /// Whether the user signed out, so that nothing of the session lives on.
    #[serde(default, skip_serializing_if = "Not::not")]
    pub(crate) signed_out: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) request: Option<Box<FirstRequest>>,
}

/// The login or logout that retired an id, in case the browser sends it again.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct FirstRequest {
    /// The digest of the path that it was posted to.
    path: Option<String>,
    /// The CSRF token, which ended with the id.
    pub(crate) token: Option<String>,
    pub(crate) login: Option<LoginRef>,
}

impl FirstRequest {
    pub(crate) fn new(path: Option<&str>, token: Option<String>, login: Option<LoginRef>) -> Self {
        Self { path: path.map(|path| digest(&[path])), token, login }
    }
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
        Self { at, cause, site: site.cloned(), attempt: None, signed_out: false, request: None }
    }

    pub(crate) fn making_way_for(self, new: SessionId) -> Self {
        Self { attempt: attempt_of(new), ..self }
    }

    pub(crate) fn made_way_for(&self, new: SessionId) -> bool {
        self.attempt == attempt_of(new)
    }

    /// A mark that cannot be read still retires its id.
    pub(super) fn read(entry: &Entry) -> Self {
        marks::parse(entry).unwrap_or_else(|| Self::new(Cause::Ended, None, Timestamp::default()))
    }

    /// Whether the browser was given something else in this id's place.
    pub(crate) fn has_successor(&self) -> bool {
        matches!(self.cause, Cause::Replaced | Cause::Superseded)
    }

    pub(crate) fn is_recent(&self, now: Timestamp) -> bool {
        now < self.at + GRACE
    }

    /// Whether a logout on `site` has only just written it.
    pub(crate) fn is_recent_logout(&self, site: Option<&Origin>, now: Timestamp) -> bool {
        self.signed_out && self.is_recent(now) && !self.is_from_other_than(site)
    }

    /// Whether the session goes on under another id.
    pub(crate) fn lives_on(&self) -> bool {
        self.cause != Cause::Ended && !self.signed_out
    }

    /// Whether the browser got its next id on another of the sites.
    pub(crate) fn is_from_other_than(&self, site: Option<&Origin>) -> bool {
        site.is_some() && self.site.as_ref().is_some_and(|own| Some(own) != site)
    }

    /// The request that a post to `path` may be a second copy of.
    pub(crate) fn repeated_by(&self, path: Option<&str>, now: Timestamp) -> Option<&FirstRequest> {
        let path = Some(digest(&[path?]));
        self.request.as_deref().filter(|first| first.path == path && self.is_recent(now))
    }

    /// The handle of the device that signed in. A browser which still has only the old id never
    /// heard of it.
    pub(crate) fn unanswered_login(&self) -> Option<&str> {
        Some(&self.request.as_ref()?.login.as_ref()?.handle)
    }
}

fn attempt_of(new: SessionId) -> Option<u64> {
    u64::from_str_radix(&new.digest("attempt")[..16], 16).ok()
}

/// The name of an id's retired mark, off the heap because every load needs it.
pub(super) struct MarkName([u8; PREFIX.len() + 40]);

impl MarkName {
    #[inline(always)]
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
