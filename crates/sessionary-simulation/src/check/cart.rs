//! I3: what a cart must hold.

use super::{
    limits,
    timeline::Timeline,
    verdict::{Fault, Finding, Limit},
};
use crate::{history::Op, plan::Action};

pub(super) fn judge(timeline: &Timeline<'_>, op: &Op) -> Finding {
    let Some(view) = op.view().filter(|_| !op.tab.stolen && op.action != Action::Logout) else {
        return Finding::Fine;
    };
    if op.is_customers() {
        return Finding::Fine;
    }
    let missing = timeline.ops().filter(|write| {
        let is_missing = matches!(write.action, Action::Push(item) if !view.cart.contains(&item));
        is_missing && !write.is_customers() && write.is_done() && write.precedes(op)
    });
    missing.map(|write| judge_missing(timeline, write, op)).max().unwrap_or(Finding::Fine)
}

/// What a cart must not hold. The customer's site has a cart of its own.
pub(super) fn judge_items(timeline: &Timeline<'_>, op: &Op) -> Finding {
    let cart = op.view().map_or(&[][..], |view| &view.cart);
    let sent = timeline.ops().chain(timeline.attacks()).filter(|it| !op.precedes(it));
    let sent: Vec<_> = sent.filter(|it| it.is_customers() == op.is_customers()).collect();
    let judge = |item: &u32| {
        let writes = sent.iter().filter(|it| it.action == Action::Push(*item));
        // However often its button is pressed, a kept form counts once.
        let added = writes.clone().filter(|it| !it.is_resent).count();
        let is_anothers = |write: &&Op| {
            let signs_in_over = |it: &&Op| {
                it.signs_in().is_some_and(|user| op.user_shown() == Some(user))
                    && !it.precedes(write)
            };
            write.user_shown().is_some_and(|user| op.user_shown() != Some(user))
                && !sent.iter().any(signs_in_over)
        };
        if cart.iter().filter(|other| *other == item).count() > added {
            Finding::Broken(Fault::SurplusItem, None)
        } else if writes.filter(|it| it.may_have_acted()).all(is_anothers) {
            Finding::Broken(Fault::ItemLeaked, None)
        } else {
            Finding::Fine
        }
    };
    cart.iter().map(judge).max().unwrap_or(Finding::Fine)
}

fn judge_missing(timeline: &Timeline<'_>, write: &Op, op: &Op) -> Finding {
    let ends = |it: &Op| it.action == Action::Logout || timeline.revokes_itself(it);
    if timeline.between(write, op).any(ends) || timeline.may_be_revoked(write, op) {
        return Finding::Fine;
    }
    let limit = (timeline.may_expire(write, op).then_some(Limit::TimeLimit))
        .or_else(|| limits::missed(timeline, write, op))
        .or_else(|| may_lose_merge(timeline, write, op).then_some(Limit::SeparateSession));
    Finding::unless(limit, Fault::WriteLost, Some(write.id))
}

/// Whether the session of `write` may have met another that had data or a login.
fn may_lose_merge(timeline: &Timeline<'_>, write: &Op, op: &Op) -> bool {
    // A session that has held a login loses only to another login, and any other is carried over.
    let logins = timeline.logins().filter(|it| !op.precedes(it));
    let is_remembered = |it: &Op| matches!(it.action, Action::Login { remember: true, .. });
    if timeline.history.settings.carries
        && logins.clone().count() < 2
        && !logins.clone().any(is_remembered)
    {
        return false;
    }
    let is_worth_keeping = |it: &Op| {
        it.signs_in().is_some() || matches!(it.action, Action::Push(_)) && it.may_have_acted()
    };
    let rivals = timeline.ops().chain(timeline.attacks());
    let mut rivals = rivals.filter(|it| it.id != write.id && !op.precedes(it));
    rivals.any(|rival| {
        let (first, second) = if rival.id < write.id { (rival, write) } else { (write, rival) };
        is_worth_keeping(rival)
            && !rival.is_customers()
            && (timeline.is_separate_at(first, second.sent) || timeline.is_out_of_step(second))
            && limits::apart(timeline, first, second).is_some()
    })
}
