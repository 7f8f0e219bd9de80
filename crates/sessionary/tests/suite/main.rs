//! Tests of the public API, a module for each topic.

#[cfg(all(feature = "axum", feature = "testing"))]
mod behaviour;
mod stores;
