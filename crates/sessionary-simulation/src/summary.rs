//! The tally of many seeds.

use std::{collections::BTreeMap, fmt};

use crate::{
    check::{Fault, Limit, check},
    plan::Plan,
    world::{Detail, run},
};

/// What the seeds so far have shown.
#[derive(Debug, Default)]
pub struct Summary {
    /// How many there were.
    pub seeds: u64,
    /// How many requests they served.
    pub requests: u64,
    /// Those that failed, by fault.
    pub failures: BTreeMap<Fault, Vec<u64>>,
    /// How often each exception was needed.
    pub limits: BTreeMap<Limit, u64>,
}

impl Summary {
    /// Runs and judges one more seed, and returns its fault if it has one.
    pub fn add(&mut self, seed: u64) -> Option<Fault> {
        let history = run(&Plan::from_seed(seed), Detail::Silent).history;
        let verdict = check(&history);
        self.seeds += 1;
        self.requests += history.requests;
        for (limit, count) in verdict.limits {
            *self.limits.entry(limit).or_default() += count;
        }
        let fault = verdict.violation?.fault;
        self.failures.entry(fault).or_default().push(seed);
        Some(fault)
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let failed: usize = self.failures.values().map(Vec::len).sum();
        writeln!(f, "{} seeds, {} requests, {failed} failed", self.seeds, self.requests)?;
        for (fault, seeds) in &self.failures {
            let first = &seeds[..seeds.len().min(6)];
            writeln!(f, "{:9}  {fault}, first in seeds {first:?}", seeds.len())?;
        }
        writeln!(f, "exceptions used:")?;
        self.limits.iter().try_for_each(|(limit, count)| writeln!(f, "{count:9}  {limit:?}"))
    }
}
