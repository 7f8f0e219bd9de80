//! The simulation's tests.

mod checker;
mod determinism;
