//! The simulation's tests.

mod checker;
mod determinism;
mod invariants;
