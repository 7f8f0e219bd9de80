//! Helpers for your own tests.

pub mod conformance;
