//! Tests of the real binary, on real stores and in real browsers.

mod commands;
mod demo;
mod gateway;
mod support;
