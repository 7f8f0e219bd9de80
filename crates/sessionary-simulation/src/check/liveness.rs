//! I5: no state is a dead end.

use std::time::Duration;

use super::verdict::{Fault, Finding};
use crate::{
    history::{History, Op, Outcome, Phase, View},
    plan::Settings,
};

/// Spreading a login takes five, and each further site that the hub has to ask takes two.
const MOST_CALM_REDIRECTS: usize = 10;

pub(super) fn judge(history: &History, op: &Op) -> Finding {
    let is_calm = op.phase != Phase::Storm;
    let fault = match op.outcome {
        Outcome::Refused(500) => Fault::ServerError,
        Outcome::Looped => Fault::RedirectLoop,
        _ if is_calm && op.redirects > MOST_CALM_REDIRECTS => Fault::RedirectLoop,
        Outcome::Unreachable if is_sent_again(history, op) => Fault::SentToSilentHub,
        Outcome::Kept if !op.is_resent => return Finding::Fine,
        Outcome::Landed if op.could_sync => return Finding::Fine,
        _ if is_calm && !(op.is_done() && op.could_sync) => Fault::DeadEnd,
        _ => return judge_agreement(history, op),
    };
    Finding::Broken(fault, None)
}

/// Whether the site has sent this browser to a relayed hub before, which has been silent throughout.
fn is_sent_again(history: &History, op: &Op) -> bool {
    /// Long enough for late answers to arrive, and for the hub to beat.
    const QUIET: Duration = Duration::from_secs(30);
    /// Any sooner, and it may be another tab.
    const BACK: Duration = Duration::from_secs(2);
    let is_sent =
        |it: &Op| it.outcome == Outcome::Unreachable && it.redirects == 1 && !it.tab.stolen;
    history.settings.relayed
        && is_sent(op)
        && history.ops[..op.id].iter().any(|first| {
            let window = first.sent.saturating_sub(QUIET)..op.ended;
            is_sent(first)
                && (first.tab.browser, first.tab.site) == (op.tab.browser, op.tab.site)
                && (first.ended + BACK..first.ended + QUIET * 100).contains(&op.sent)
                && !history.hub_heard.iter().chain(&history.removals).any(|at| window.contains(at))
        })
}

fn judge_agreement(history: &History, op: &Op) -> Finding {
    let previous = history.ops[..op.id].last().filter(|previous| {
        [previous.phase, op.phase] == [Phase::Compare; 2] && previous.tab.browser == op.tab.browser
    });
    let agree = |one: &View, other: &View| match op.is_customers() {
        true => one.user.as_deref().filter(|user| *user != Settings::BARRED) == op.user_shown(),
        false => (&one.user, &one.cart) == (&other.user, &other.cart),
    };
    match previous.and_then(Op::view).zip(op.view()) {
        Some((one, other)) if !agree(one, other) => {
            Finding::Broken(Fault::SitesDisagree, previous.map(|previous| previous.id))
        }
        _ => Finding::Fine,
    }
}
