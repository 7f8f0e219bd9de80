//! Tests of the real binary, on real stores and in real browsers.

mod commands;
mod demo;
mod gateway;
mod manual;
mod support;
