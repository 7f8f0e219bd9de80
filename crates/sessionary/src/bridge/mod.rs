//! Runs code that was written for tower-sessions, such as axum-login and axum-messages, on Sessionary.
//!
//! Each request gets a `tower_sessions::Session` over a store of its own, which reads the request's
//! [`Session`](crate::Session) and writes the keys that have changed. It serves versions 0.15 and
//! 0.14 at once, because crates that are built on them do not move together.

mod expiry;
mod keys;
mod layer;
mod old;
mod versions;
mod view;

pub use layer::{Bridge, BridgeLayer};
pub use old::{OldSessions, OldStore};
