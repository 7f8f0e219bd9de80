//! Puts every op to every rule.

use super::{
    cart, devices, identity, limits, liveness,
    timeline::Timeline,
    verdict::{Finding, Verdict, Violation},
};
use crate::history::History;

/// Judges `history`, up to its first violation.
pub fn check(history: &History) -> Verdict {
    let browsers = history.ops.iter().map(|op| op.tab.browser + 1).max().unwrap_or_default();
    let timelines: Vec<_> = (0..browsers).map(|browser| Timeline::new(history, browser)).collect();
    let mut verdict = Verdict::default();
    for op in &history.ops {
        let timeline = &timelines[op.tab.browser];
        for finding in [
            identity::judge(timeline, op),
            cart::judge(timeline, op),
            devices::judge_double_click(timeline, op),
            devices::judge_count(&timelines, op),
            liveness::judge(history, op),
        ] {
            let finding = match finding {
                Finding::Broken(fault, promise) if fault.follows_from_split() => {
                    Finding::unless(limits::split(timeline, op), fault, promise)
                }
                other => other,
            };
            match finding {
                Finding::Fine => {}
                Finding::Excused(limit) => *verdict.limits.entry(limit).or_default() += 1,
                Finding::Broken(fault, promise) => {
                    verdict.violation = Some(Violation { fault, op: op.id, promise });
                    return verdict;
                }
            }
        }
    }
    verdict
}
