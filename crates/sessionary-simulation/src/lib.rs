//! Runs the real library in a seeded world that misbehaves, and judges what a person can see.
//!
//! ```sh
//! cargo run --release -p sessionary-simulation -- --requests 1000000 --keep-going
//! cargo run --release -p sessionary-simulation -- --seed 42 --verbose
//! ```
//!
//! A seed becomes a [`plan`]: settings, and a list of steps with their mishaps. The [`world`] plays
//! the plan and writes a [`history`], which [`check`] judges. A plan that fails is shrunk to the
//! steps that matter, and shown as a [`Failure`].
//!
//! Each [`check::Fault`] breaks one of the invariants in `docs/simulation.md`, and each
//! [`check::Limit`] is a known exception.
//!
//! # Adding an action
//!
//! Add it to [`plan::Action`] and give it odds in `plan/generate.rs`. The compiler then asks for
//! its path and its handler. Say in `check/` what it promises and what it may disturb.

pub mod check;
mod failure;
pub mod history;
pub mod plan;
mod shrink;
mod summary;
pub mod world;

pub use self::{failure::Failure, summary::Summary};
