//! When each known limit applies. `promise` is a login or a write, and `op` should have seen it.

use super::{
    timeline::{GRACE, Timeline},
    verdict::Limit,
};
use crate::{
    history::{Op, Outcome},
    plan::Action,
};

/// Why `op` may miss the session of `promise`, even though that has not ended.
pub(super) fn missed(timeline: &Timeline<'_>, promise: &Op, op: &Op) -> Option<Limit> {
    in_flight(timeline, op)
        .or_else(|| lost(timeline, promise, op))
        .or_else(|| apart(timeline, promise, op))
}

pub(super) fn in_flight(timeline: &Timeline<'_>, op: &Op) -> Option<Limit> {
    let overlaps = timeline.ops().filter(|it| it.changes_id()).any(|change| {
        change.overlaps(op)
            || timeline.repeat_of(change).is_some_and(|again| op.may_fall_between(change, again))
    });
    overlaps.then_some(Limit::OldCookieInFlight)
}

/// Why the browser may have lost its hold on the session of `promise` before `op`.
pub(super) fn lost(timeline: &Timeline<'_>, promise: &Op, op: &Op) -> Option<Limit> {
    let misses_grace = |change: &Op| {
        let past_grace = change.sent + GRACE;
        let is_overtaken = |other: &Op| other.overlaps(change) && past_grace < other.ended;
        let has_given_up = change.outcome == Outcome::Refused(503);
        past_grace <= change.ended && (has_given_up || timeline.ops().any(is_overtaken))
    };
    let mut changes = timeline.between(promise, op).chain([promise]).filter(|it| it.changes_id());
    changes
        .any(|change| timeline.strands(change) || misses_grace(change))
        .then_some(Limit::LostChangeOfId)
        .or_else(|| has_rival(timeline, promise).then_some(Limit::ParallelFirstWrites))
        .or_else(|| timeline.may_be_attacked(promise, op).then_some(Limit::StolenCookie))
}

/// Why the site of `op` may hold another session than that of `promise`.
pub(super) fn apart(timeline: &Timeline<'_>, promise: &Op, op: &Op) -> Option<Limit> {
    let is_same_site = promise.tab.site == op.tab.site;
    if !timeline.has_domains || is_same_site && timeline.is_unbroken(promise, op) {
        return None;
    }
    if unheard(timeline, promise, op) {
        return Some(Limit::HubLostTrack);
    }
    let Some(agreement) = timeline.agreement(op) else {
        return Some(Limit::NotSynced);
    };
    let is_meeting = timeline.meeting(promise).is_some_and(|page| page.id == agreement.id);
    (timeline.is_separate_at(promise, agreement.sent) && !is_meeting)
        .then_some(Limit::SeparateSession)
}

/// Whether the session of `promise` had an id at the time of `op` that the hub lost track of.
pub(super) fn unheard(timeline: &Timeline<'_>, promise: &Op, op: &Op) -> bool {
    timeline.has_domains
        && timeline.between(promise, op).chain([promise]).any(|it| timeline.goes_unheard(it))
}

/// Whether `op`, or a change of id beside it, raced a request that gave its site a first session.
pub(super) fn has_rival(timeline: &Timeline<'_>, op: &Op) -> bool {
    let beside = timeline.ops().filter(|it| it.changes_id() && it.overlaps(op)).chain([op]);
    timeline.ops().filter(|rival| rival.tab.site == op.tab.site).any(|rival| {
        let is_race = beside.clone().any(|it| rival.overlaps(it));
        is_race && may_start_session(rival) && !has_session(timeline, rival)
    })
}

/// Whether `op` is sure to find a live session on its site.
pub(super) fn has_session(timeline: &Timeline<'_>, op: &Op) -> bool {
    let left_one = |earlier: &&Op| {
        let is_stored = may_start_session(earlier) || earlier.user_shown().is_some();
        earlier.is_done() && is_stored && earlier.tab.site == op.tab.site && earlier.precedes(op)
    };
    let earlier = timeline.ops().rfind(left_one);
    earlier.is_some_and(|it| !may_be_throwaway(timeline, it) && timeline.is_unbroken(it, op))
}

/// Whether `op` may have left no session, for it raced a handshake or came with an id that had just
/// been retired.
fn may_be_throwaway(timeline: &Timeline<'_>, op: &Op) -> bool {
    let disturbs = |it: &Op| {
        let retires = it.changes_id() || it.action == Action::Logout;
        let is_unseen = !it.is_done() && it.precedes(op) && op.sent < it.ended + GRACE * 2;
        it.overlaps(op) && (retires || it.redirects > 0) || retires && is_unseen
    };
    op.user_shown().is_none() && timeline.ops().any(disturbs)
}

/// A script that only reads stores nothing, and a recall joins its device's one session.
fn may_start_session(op: &Op) -> bool {
    let is_recall = op.user_shown().is_some() && op.signs_in().is_none() && op.redirects == 0;
    (op.is_page() || matches!(op.action, Action::Push(_) | Action::Login { .. })) && !is_recall
}
