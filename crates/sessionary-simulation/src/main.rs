//! Runs seeds until one fails, or the budget is spent.

use std::{process::ExitCode, time::Instant};

use clap::Parser;
use sessionary_simulation::{Failure, Summary, world::Detail};

/// Runs Sessionary in a seeded world that misbehaves, and judges what a person can see.
#[derive(Parser)]
struct Options {
    /// Stop after this many requests
    #[arg(long, default_value_t = 100_000)]
    requests: u64,
    /// Stop after this many minutes instead
    #[arg(long, conflicts_with = "requests")]
    minutes: Option<f64>,
    /// The seed to start from
    #[arg(long, default_value_t = 0)]
    first_seed: u64,
    /// Run this seed alone
    #[arg(long, conflicts_with_all = ["requests", "minutes", "first_seed"])]
    seed: Option<u64>,
    /// Go on after a failure, and tally failures by kind
    #[arg(long)]
    keep_going: bool,
    /// How many failures of each kind to shrink and show
    #[arg(long, default_value_t = 1)]
    show: usize,
    /// Show every hop, cookie and call to the store
    #[arg(long, short)]
    verbose: bool,
}

fn main() -> ExitCode {
    let (options, started) = (Options::parse(), Instant::now());
    let detail = if options.verbose { Detail::Wire } else { Detail::Steps };
    let mut summary = Summary::default();
    for seed in options.seed.map_or(options.first_seed..=u64::MAX, |seed| seed..=seed) {
        let fault = summary.add(seed);
        if let Some(fault) = fault.filter(|fault| summary.failures[fault].len() <= options.show) {
            println!("{}", Failure::explain(seed, fault, detail));
        }
        let is_spent = match options.minutes {
            Some(minutes) => started.elapsed().as_secs_f64() >= minutes * 60.0,
            None => summary.requests >= options.requests,
        };
        if is_spent || fault.is_some() && !options.keep_going {
            break;
        }
    }
    print!("{summary}");
    println!("{:.0} requests a second", summary.requests as f64 / started.elapsed().as_secs_f64());
    if summary.failures.is_empty() { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
