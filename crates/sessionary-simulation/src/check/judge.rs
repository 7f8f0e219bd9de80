//! Puts every op to every rule.

use super::{
    cart, customer, devices, identity, liveness,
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
            customer::judge(timeline, op),
            cart::judge(timeline, op),
            cart::judge_items(timeline, op),
            devices::judge_double_click(timeline, op),
            devices::judge_count(&timelines, op),
            liveness::judge(history, op),
        ] {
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
