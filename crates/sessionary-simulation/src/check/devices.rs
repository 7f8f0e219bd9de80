//! One browser is one device, however its login was sent.

use super::{
    limits,
    timeline::{GRACE, Timeline},
    verdict::{Fault, Finding, Limit},
};
use crate::{
    history::{Op, Outcome, View},
    plan::Action,
};

/// A user has no more devices than browsers in which they signed in.
pub(super) fn judge_count(timelines: &[Timeline<'_>], op: &Op) -> Finding {
    let (user, devices, fault) = match (op.action, &op.outcome) {
        _ if op.tab.stolen => return Finding::Fine,
        // The one that is allowed, and this one.
        (Action::Login { user, .. }, Outcome::Refused(409)) => (user, 2, Fault::LockedOut),
        (_, Outcome::Done(View { user: Some(user), devices: Some(devices), .. })) => {
            (user.as_str(), *devices, Fault::SurplusDevice)
        }
        _ => return Finding::Fine,
    };
    let is_login = |it: &&Op| {
        it.signs_in() == Some(user) && !op.precedes(it) || it.id == op.id && op.action.is_post()
    };
    let browsers = timelines.iter().map(|it| (it, it.ops().filter(is_login).collect::<Vec<_>>()));
    let browsers: Vec<_> = browsers.filter(|(_, logins)| !logins.is_empty()).collect();
    // A login that is under way, or has just failed, has a place until it is withdrawn.
    let is_pending = |it: &&Op| it.id != op.id && !it.is_done() && op.sent < it.ended + GRACE * 2;
    let is_failure = |it: &&Op| matches!(it.outcome, Outcome::Refused(_));
    let logins = browsers.iter().flat_map(|(_, logins)| logins.iter().copied());
    if devices <= browsers.len() + logins.filter(is_pending).filter(is_failure).count() {
        return Finding::Fine;
    }
    let limit = browsers.iter().find_map(|(timeline, logins)| {
        logins.windows(2).find_map(|pair| second_device(timeline, pair[0], pair[1]))
    });
    Finding::unless(limit, fault, None)
}

/// Why two logins of one browser may count as two devices.
fn second_device(timeline: &Timeline<'_>, first: &Op, second: &Op) -> Option<Limit> {
    // With no id to go by, nothing tells a second click from a second browser.
    let is_unknown = !first.is_done() && !limits::has_session(timeline, first);
    let is_parallel = is_unknown || limits::has_rival(timeline, second);
    limits::lost(timeline, first, second)
        .or(is_parallel.then_some(Limit::ParallelFirstWrites))
        .or_else(|| limits::apart(timeline, first, second).map(|_| Limit::SeparateSession))
        .or_else(|| timeline.may_expire(first, second).then_some(Limit::TimeLimit))
}

/// If a login succeeds unseen and is sent again within the grace, with nothing else going on, the
/// second succeeds too.
pub(super) fn judge_double_click(timeline: &Timeline<'_>, op: &Op) -> Finding {
    if !op.is_repeat || !matches!(op.outcome, Outcome::Refused(_)) {
        return Finding::Fine;
    }
    let is_first = |it: &&Op| timeline.repeat_of(it).is_some_and(|again| again.id == op.id);
    let Some(first) = timeline.logins().find(is_first) else {
        return Finding::Fine;
    };
    let window = first.sent..first.ended.max(op.ended);
    let is_disturbed = timeline.history.store_failures.iter().any(|at| window.contains(at))
        || timeline.between(first, op).next().is_some()
        || timeline.may_be_revoked(first, op)
        || timeline.may_be_attacked(first, op);
    let is_in_grace = op.ended < first.sent + GRACE;
    if first.outcome != (Outcome::Lost { was_done: true }) || !is_in_grace || is_disturbed {
        return Finding::Fine;
    }
    let limit = (!limits::has_session(timeline, first)).then_some(Limit::ParallelFirstWrites);
    Finding::unless(limit, Fault::DoubleClickRefused, Some(first.id))
}
