//! A failing seed, told so that a person can follow it.

use std::fmt;

use crate::{
    check::{Fault, Violation, check},
    plan::Plan,
    shrink::shrink,
    world::{Detail, Run, run},
};

/// The shortest history that was found to break an invariant as its seed does.
#[derive(Debug)]
pub struct Failure {
    seed: u64,
    violation: Violation,
    run: Run,
}

impl Failure {
    /// Shrinks the plan of `seed`, which ends in `fault`, and plays what is left with `detail`.
    ///
    /// # Panics
    ///
    /// If that does not end in `fault` again, for the run is then not deterministic.
    pub fn explain(seed: u64, fault: Fault, detail: Detail) -> Self {
        let violation_in = |run: &Run| check(&run.history).violation.filter(|it| it.fault == fault);
        let fails = |plan: &Plan| violation_in(&run(plan, Detail::Silent)).is_some();
        let run = run(&shrink(Plan::from_seed(seed), fails), detail);
        let violation = violation_in(&run).unwrap_or_else(|| panic!("seed {seed} does not repeat"));
        Self { seed, violation, run }
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Violation { fault, op, promise }, history) = (self.violation, &self.run.history);
        write!(f, "seed {}: {fault} at #{op}", self.seed)?;
        if let Some(promise) = promise {
            write!(f, ", against #{promise}")?;
        }
        writeln!(f, "\n{}", history.settings)?;
        let end = history.ops[..=op].iter().map(|op| op.ended).max().unwrap_or_default();
        let mut lines = self.run.transcript.iter().take_while(|line| line.at <= end);
        lines.try_for_each(|line| writeln!(f, "{line}"))
    }
}
