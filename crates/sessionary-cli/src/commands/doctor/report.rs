//! What the doctor prints.

use std::fmt::Display;

use anstream::println;
use anstyle::Style;
use anyhow::{Result, ensure};

use super::trial::Change;
use crate::{
    terminal::{BOLD, GREEN, RED, YELLOW, printable},
    words::count,
};

/// Prints each finding as it is made, for a step may be slow.
#[derive(Default)]
pub(super) struct Report {
    has_begun: bool,
    failures: usize,
}

impl Report {
    pub(super) fn section(&mut self, title: &str) {
        if std::mem::replace(&mut self.has_begun, true) {
            println!();
        }
        println!("{BOLD}{title}{BOLD:#}");
    }

    pub(super) fn ok(&mut self, finding: impl Display) {
        line(GREEN, "ok", finding);
    }

    /// More about the finding before it.
    pub(super) fn detail(&mut self, detail: impl Display) {
        line(Style::new(), "", detail);
    }

    /// Something that works, but may not be what was meant.
    pub(super) fn warn(&mut self, finding: impl Display) {
        line(YELLOW, "warn", finding);
    }

    pub(super) fn fail(&mut self, finding: impl Display) {
        self.failures += 1;
        line(RED, "FAIL", finding);
    }

    /// A failure, and the settings under which the same step passed.
    pub(super) fn mend(&mut self, finding: impl Display, changes: &[Change]) {
        self.fail(finding);
        for change in changes {
            line(BOLD, "", format!("set {change}"));
        }
    }

    pub(super) fn conclude(&mut self, changes: &[Change]) -> Result<()> {
        if !changes.is_empty() {
            self.section("Settings that fit this cookie");
            for change in changes {
                println!("  {}", printable(change));
            }
        }
        println!();
        ensure!(self.failures == 0, "found {}", count(self.failures, "problem"));
        println!("No problems found.");
        Ok(())
    }
}

fn line(style: Style, mark: &str, finding: impl Display) {
    println!("  {style}{mark:4}{style:#}  {}", printable(finding));
}
