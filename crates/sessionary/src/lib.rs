//! Web sessions: one session across requests, apps and domains.

pub mod config;
pub mod store;
mod time;

pub use time::{Clock, Timestamp};
