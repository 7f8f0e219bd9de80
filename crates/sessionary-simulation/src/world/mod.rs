//! Plays a plan against the real library.

mod app;
mod audit;
mod browser;
mod jar;
mod network;
mod recorder;
mod run;
mod scheduler;
mod servers;
mod store;

pub use self::{
    recorder::{Detail, Line},
    run::{Run, run},
};
