//! I1, I2 and I4: who an answer may show as signed in.

use super::{
    customer, limits,
    timeline::Timeline,
    verdict::{Fault, Finding, Limit},
};
use crate::{history::Op, plan::Action};

pub(super) fn judge(timeline: &Timeline<'_>, op: &Op) -> Finding {
    match op.user_shown() {
        // The answer to a login or a logout shows what that has just done.
        _ if !op.is_done() || matches!(op.action, Action::Login { .. } | Action::Logout) => {
            Finding::Fine
        }
        Some(user) => judge_user(timeline, op, user),
        None if op.tab.stolen || op.is_customers() => Finding::Fine,
        None => judge_guest(timeline, op),
    }
}

/// Some login of that user must still stand.
fn judge_user(timeline: &Timeline<'_>, op: &Op, user: &str) -> Finding {
    if op.tab.stolen && timeline.attacks().any(|attack| attack.signs_in() == Some(user)) {
        return Finding::Fine;
    }
    let known_by = op.stolen_at.unwrap_or(op.ended);
    let logins = timeline.logins().filter(|it| it.signs_in() == Some(user) && it.sent < known_by);
    let findings: Vec<_> = logins.map(|login| judge_standing(timeline, login, op)).collect();
    let innocent = findings.iter().min().filter(|it| !matches!(it, Finding::Broken(..)));
    let unknown = if op.tab.stolen { Fault::CopyGainsLogin } else { Fault::Stranger };
    *innocent.or(findings.last()).unwrap_or(&Finding::Broken(unknown, None))
}

/// Whether `login` can still stand at `op`.
fn judge_standing(timeline: &Timeline<'_>, login: &Op, op: &Op) -> Finding {
    let fault = |own| if op.tab.stolen { Fault::CopyOutlivesLogout } else { own };
    let is_revoked = timeline.revocations.iter().any(|it| {
        it.is_done
            && login.signs_in() == Some(it.user)
            && login.ended < it.sent
            && it.ended < op.sent
    });
    if is_revoked {
        return Finding::Broken(fault(Fault::UserAfterRevocation), Some(login.id));
    }
    let since = timeline.ops().filter(|later| login.precedes(later) && later.precedes(op));
    let findings = since.map(|later| match later.action {
        Action::Logout if later.is_customers() && !customer::holds_copy(timeline, login, later) => {
            Finding::Fine
        }
        Action::Logout if later.is_done() => {
            let limit = out_of_reach(timeline, login, later);
            let kind = match is_stale(timeline, login, later) {
                true => Fault::UserAfterStaleLogout,
                false => fault(Fault::UserAfterLogout),
            };
            Finding::unless(limit, kind, Some(later.id))
        }
        Action::Logout if !op.tab.stolen && is_shown_signed_out(timeline, login, later, op) => {
            Finding::Broken(Fault::LogoutUndone, Some(later.id))
        }
        Action::Login { .. } if later.is_done() => judge_replaced(timeline, login, later, op),
        _ => Finding::Fine,
    });
    findings.max().unwrap_or(Finding::Fine)
}

/// Why `logout` may have been unable to end `login`.
fn out_of_reach(timeline: &Timeline<'_>, login: &Op, logout: &Op) -> Option<Limit> {
    let is_separate = |it: &Op| !logout.precedes(it) && timeline.is_separate_at(it, logout.sent);
    let is_here = |it: &Op| it.tab.site == logout.tab.site;
    let ended_another =
        timeline.logins().any(|it| it.id != login.id && is_here(it) && is_separate(it));
    if is_separate(login) && !is_here(login) || ended_another {
        Some(Limit::SeparateSession)
    } else if !is_here(login) && limits::unheard(timeline, login, logout) {
        Some(Limit::HubLostTrack)
    } else {
        limits::has_rival(timeline, login).then_some(Limit::ParallelFirstWrites)
    }
}

/// Whether the site of `logout` may hold none but an earlier id of the session of `login`.
fn is_stale(timeline: &Timeline<'_>, login: &Op, logout: &Op) -> bool {
    let here = timeline.ops().filter(|it| it.tab.site == logout.tab.site && it.precedes(logout));
    timeline.between(login, logout).chain([login]).any(|change| {
        let is_heard = here.clone().any(|page| page.is_synced() && change.precedes(page));
        change.changes_id() && change.tab.site != logout.tab.site && !is_heard
            || timeline.may_forget(change, logout)
    })
}

/// Whether a guest was shown between `logout` and `op`, with no other cause than that attempt.
fn is_shown_signed_out(timeline: &Timeline<'_>, login: &Op, logout: &Op, op: &Op) -> bool {
    let shown = timeline.ops().filter(|it| logout.id < it.id && it.precedes(op) && it.is_done());
    shown.filter(|it| it.user_shown().is_none() && !it.is_customers()).any(|guest| {
        let is_apart = |from, to| limits::apart(timeline, from, to).is_some();
        let follows_logout =
            guest.tab.site == logout.tab.site && timeline.is_unbroken(logout, guest);
        (!is_apart(login, guest) || follows_logout && !is_apart(login, logout))
            && limits::in_flight(timeline, guest).or(limits::lost(timeline, login, guest)).is_none()
    })
}

/// Whether `login` can still stand at `op`, after the login `later`.
fn judge_replaced(timeline: &Timeline<'_>, login: &Op, later: &Op, op: &Op) -> Finding {
    let separation =
        limits::lost(timeline, login, later).or_else(|| limits::apart(timeline, login, later));
    if op.tab.stolen {
        // The copy may have kept alive a session that the browser had let go.
        let expiry = timeline.may_expire(login, later).then_some(Limit::TimeLimit);
        return Finding::unless(separation.or(expiry), Fault::CopyGainsLogin, Some(later.id));
    }
    if later.signs_in() == login.signs_in() {
        return Finding::Fine;
    }
    // Of two separate logins the later wins, provided that it lives to meet the other.
    let limit = separation.and_then(|_| {
        let since = if timeline.goes_unheard(login) { later } else { login };
        let meetings = timeline.next_sync(login.tab.site, since).zip(timeline.meeting(later));
        let met = meetings.map(|(one, other)| if one.id < other.id { other } else { one });
        let met = met.filter(|page| page.precedes(op)).unwrap_or(op);
        let is_gone = may_be_ended(timeline, later, met) || timeline.may_expire(later, met);
        limits::missed(timeline, later, op).or(is_gone.then_some(Limit::SeparateSession))
    });
    Finding::unless(limit, Fault::EarlierUser, Some(later.id))
}

/// The latest login must have ended, whichever of those in doubt that is.
fn judge_guest(timeline: &Timeline<'_>, op: &Op) -> Finding {
    let Some(sure) = timeline.logins().filter(|it| it.is_done() && it.precedes(op)).last() else {
        return Finding::Fine;
    };
    let latest = timeline.logins().filter(|it| !it.precedes(sure) && !op.precedes(it));
    if latest.clone().any(|login| may_be_ended(timeline, login, op)) {
        return Finding::Fine;
    }
    let limit = latest.into_iter().find_map(|login| {
        let is_expired = timeline.may_expire(login, op) && !is_recallable(login, op);
        is_expired.then_some(Limit::TimeLimit).or_else(|| limits::missed(timeline, login, op))
    });
    let has_failed =
        timeline.history.store_failures.iter().any(|at| (sure.sent..op.ended).contains(at));
    let fault = if has_failed { Fault::LoginLostToOutage } else { Fault::LoginLost };
    Finding::unless(limit, fault, Some(sure.id))
}

/// Whether somebody tried to end `login` before `op`.
fn may_be_ended(timeline: &Timeline<'_>, login: &Op, op: &Op) -> bool {
    let is_revoked = timeline
        .revocations
        .iter()
        .any(|it| login.signs_in() == Some(it.user) && login.sent < it.ended && it.sent < op.ended);
    let ends = |it: &Op| it.action == Action::Logout || timeline.revokes_itself(it);
    is_revoked || timeline.between(login, op).any(ends)
}

/// Whether `op` is sure to carry the remember-me cookie of `login`.
fn is_recallable(login: &Op, op: &Op) -> bool {
    matches!(login.action, Action::Login { remember: true, .. })
        && login.is_done()
        && login.tab.site == op.tab.site
}
