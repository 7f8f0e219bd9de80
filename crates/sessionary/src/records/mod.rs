//! Records, retired marks, locks and sweeping: written once, for every store.

mod access;
mod activity;
mod codec;
mod decoded;
mod lock;
mod marks;
mod queue;
mod reading;
mod realm;
mod retirement;
mod retry;
mod sweep;
mod time_limits;
mod timed;
mod walk;

pub(crate) use access::{Found, Record, Records};
pub(crate) use codec::Encoded;
pub(crate) use lock::{Lock, Locks};
pub(crate) use marks::{Slot, Stored};
pub(crate) use queue::{Commit, CommitQueue, Committed, Draft};
pub(crate) use realm::Realm;
pub(crate) use retirement::{Cause, FirstRequest, RETIRED_PREFIX, Retirement, SLOWEST_REQUEST};
pub(crate) use retry::Retry;
pub(crate) use walk::Walk;
