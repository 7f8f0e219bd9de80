//! Tests of the real binary, on real stores and in real browsers.

mod key;
mod support;
