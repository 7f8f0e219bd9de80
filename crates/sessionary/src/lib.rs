//! Web sessions: one session across requests, apps and domains.

pub mod config;
pub mod store;
#[cfg(feature = "testing")]
pub mod testing;
mod time;

pub use time::{Clock, Timestamp};
