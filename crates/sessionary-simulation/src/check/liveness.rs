//! I5: no state is a dead end.

use super::verdict::{Fault, Finding};
use crate::history::{History, Op, Outcome, Phase};

/// Spreading a login takes five, and each further site that the hub has to ask takes two.
const MOST_CALM_REDIRECTS: usize = 10;

pub(super) fn judge(history: &History, op: &Op) -> Finding {
    let is_calm = op.phase != Phase::Storm;
    let fault = match op.outcome {
        Outcome::Refused(500) => Fault::ServerError,
        Outcome::Looped => Fault::RedirectLoop,
        _ if is_calm && op.redirects > MOST_CALM_REDIRECTS => Fault::RedirectLoop,
        _ if is_calm && !(op.is_done() && op.could_sync) => Fault::DeadEnd,
        _ => return judge_agreement(history, op),
    };
    Finding::Broken(fault, None)
}

fn judge_agreement(history: &History, op: &Op) -> Finding {
    let previous = history.ops[..op.id].last().filter(|previous| {
        [previous.phase, op.phase] == [Phase::Compare; 2] && previous.tab.browser == op.tab.browser
    });
    match previous.and_then(Op::view).zip(op.view()) {
        Some((one, other)) if (&one.user, &one.cart) != (&other.user, &other.cart) => {
            Finding::Broken(Fault::SitesDisagree, previous.map(|previous| previous.id))
        }
        _ => Finding::Fine,
    }
}
