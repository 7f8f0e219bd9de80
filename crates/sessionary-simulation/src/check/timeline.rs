//! One browser's ops, and what they tell of the session that each site holds.
//!
//! A page that syncs puts its site *in step*. The site stays so until something may have ended or
//! replaced that session without its knowing. The cookie's own expiry is no such thing.

use std::time::Duration;

use crate::{
    history::{History, Op, Outcome, Revocation},
    plan::{Action, Site},
};

/// How long after a change of id the library still expects the old cookie, less the second that
/// its clock rounds away.
pub(super) const GRACE: Duration = Duration::from_secs(9);

/// How long the hub goes on asking a site that has not answered, less that second too.
const PATIENCE: Duration = Duration::from_secs(29);

/// How soon after a page that did not use the session its next request has to.
const AT_ONCE: Duration = Duration::from_secs(5);

pub(super) struct Timeline<'h> {
    pub(super) history: &'h History,
    pub(super) has_domains: bool,
    /// Those by an operator, and those from other browsers.
    pub(super) revocations: Vec<Revocation>,
    own: Vec<&'h Op>,
    attacks: Vec<&'h Op>,
    /// By op id.
    out_of_step: Vec<bool>,
}

impl<'h> Timeline<'h> {
    pub(super) fn new(history: &'h History, browser: usize) -> Self {
        let (here, elsewhere): (Vec<_>, Vec<_>) =
            history.ops.iter().partition(|op| op.tab.browser == browser);
        let (attacks, own) = here.into_iter().partition(|op| op.tab.stolen);
        let by_others = elsewhere.into_iter().filter_map(|op| match op.action {
            Action::RevokeOthers(user) if op.may_have_acted() => {
                Some(Revocation { user, sent: op.sent, ended: op.ended, is_done: op.is_done() })
            }
            _ => None,
        });
        let mut timeline = Self {
            history,
            has_domains: history.settings.has_domains(),
            revocations: by_others.chain(history.revocations.iter().copied()).collect(),
            own,
            attacks,
            out_of_step: vec![false; history.ops.len()],
        };
        if timeline.has_domains {
            // In order, for each answer builds on those for earlier ops.
            for op in timeline.own.clone() {
                let agreed = timeline.agreement(op);
                timeline.out_of_step[op.id] = agreed.is_none_or(|page| {
                    timeline.ops().any(|change| {
                        (page.id..=op.id).contains(&change.id) && timeline.goes_unheard(change)
                    })
                });
            }
        }
        timeline
    }

    pub(super) fn ops(&self) -> impl DoubleEndedIterator<Item = &'h Op> + Clone {
        self.own.iter().copied()
    }

    pub(super) fn attacks(&self) -> impl Iterator<Item = &'h Op> {
        self.attacks.iter().copied()
    }

    pub(super) fn logins(&self) -> impl Iterator<Item = &'h Op> + Clone {
        self.ops().filter(|op| op.signs_in().is_some())
    }

    pub(super) fn between(&self, first: &Op, last: &Op) -> impl Iterator<Item = &'h Op> {
        self.ops().filter(move |op| op.may_fall_between(first, last))
    }

    pub(super) fn is_out_of_step(&self, op: &Op) -> bool {
        self.out_of_step[op.id]
    }

    /// The page by which `op`'s site is in step, which may be `op` itself.
    pub(super) fn agreement(&self, op: &Op) -> Option<&'h Op> {
        let is_before = |page: &Op| page.id == op.id || page.precedes(op);
        let mut pages = self.ops().filter(|page| page.is_synced() && page.tab.site == op.tab.site);
        let page = pages.rfind(|page| is_before(page))?;
        (self.is_unbroken(page, op) && (page.id == op.id || !self.is_raced(page))).then_some(page)
    }

    /// Whether a write that left before `page` had synced may have put its own cookie over it.
    fn is_raced(&self, page: &Op) -> bool {
        self.ops().any(|write| {
            let is_rival = write.action.is_post() && write.tab.site == page.tab.site;
            is_rival && write.overlaps(page) && self.is_out_of_step(write)
        })
    }

    /// The first page that took the session of `op` to the hub.
    pub(super) fn meeting(&self, op: &Op) -> Option<&'h Op> {
        self.next_sync(op.tab.site, op)
    }

    pub(super) fn next_sync(&self, site: Site, after: &Op) -> Option<&'h Op> {
        self.ops().find(|page| page.is_synced() && page.tab.site == site && after.precedes(page))
    }

    /// Whether `op` may have started a session that the hub had not met by `time`.
    pub(super) fn is_separate_at(&self, op: &Op, time: Duration) -> bool {
        self.is_out_of_step(op) && self.meeting(op).is_none_or(|page| time < page.ended)
    }

    /// Whether `last` is sure to find on its site the session that `first` left there.
    pub(super) fn is_unbroken(&self, first: &Op, last: &Op) -> bool {
        let displaces = |op: &Op| {
            let is_elsewhere = op.tab.site != last.tab.site;
            op.action == Action::Logout
                || self.strands(op)
                || self.revokes_itself(op)
                || is_elsewhere && (op.changes_id() || self.may_merge(op) || self.may_recall(first))
        };
        !self.between(first, last).any(displaces)
            && !self.may_be_revoked(first, last)
            && !self.may_expire(first, last)
            && !self.may_be_attacked(first, last)
            && !self.between(first, last).chain([first]).any(|it| self.may_forget(it, last))
    }

    /// Whether the site of `op` may have lost the id that `change` gave it, because its cookie
    /// expired before a page had agreed on that id with the hub.
    pub(super) fn may_forget(&self, change: &Op, op: &Op) -> bool {
        let is_here = |it: &Op| it.tab.site == op.tab.site;
        self.has_domains && change.changes_id() && is_here(change) && {
            let until = self.meeting(change).filter(|page| page.precedes(op)).unwrap_or(op);
            self.has_lull(change, until, is_here)
        }
    }

    /// Whether `change` left the browser without the session's new id.
    pub(super) fn strands(&self, change: &Op) -> bool {
        let is_made_good = || {
            let again = self.repeat_of(change).filter(|_| change.signs_in().is_some());
            again.is_some_and(|again| again.is_done() && again.ended < change.sent + GRACE)
        };
        change.changes_id() && matches!(change.outcome, Outcome::Lost { .. }) && !is_made_good()
    }

    pub(super) fn repeat_of(&self, first: &Op) -> Option<&'h Op> {
        let same = |op: &&Op| op.id > first.id && (op.tab, op.action) == (first.tab, first.action);
        self.ops().filter(|op| !op.is_resent).find(same).filter(|op| op.is_repeat)
    }

    /// Whether the first page to sync after `change` came too late for the hub to follow it.
    pub(super) fn goes_unheard(&self, change: &Op) -> bool {
        let is_too_late = |page: &Op| {
            page.ended - change.sent >= self.idle_limit(page)
                || page.tab.site != change.tab.site && self.hub_may_give_up(page)
        };
        change.changes_id()
            && self.ops().find(|it| it.is_synced() && change.precedes(it)).is_some_and(is_too_late)
    }

    /// Whether a handshake was cut short so long before `page` that the hub has stopped asking.
    fn hub_may_give_up(&self, page: &Op) -> bool {
        let handshakes = self.ops().rev().filter(|it| it.id < page.id && it.redirects > 0);
        handshakes.take_while(|it| !it.is_synced()).any(|cut| cut.sent + PATIENCE <= page.ended)
    }

    /// Whether `op` ends the user's other devices while one of them may be this browser.
    pub(super) fn revokes_itself(&self, op: &Op) -> bool {
        let Action::RevokeOthers(user) = op.action else { return false };
        let logins = self.logins().filter(|it| it.signs_in() == Some(user) && !op.precedes(it));
        logins.clone().count() > 1 && logins.into_iter().any(|login| self.is_out_of_step(login))
    }

    /// Whether any user who may be signed in from `first` on may be revoked before `last`.
    pub(super) fn may_be_revoked(&self, first: &Op, last: &Op) -> bool {
        self.revocations.iter().any(|revocation| {
            let is_hit = |login: &Op| {
                login.signs_in() == Some(revocation.user) && login.sent < revocation.ended
            };
            first.sent < revocation.ended
                && revocation.sent < last.ended
                && self.logins().any(is_hit)
        })
    }

    /// Whether the session of `first` may have gone unused for too long before `last`.
    pub(super) fn may_expire(&self, first: &Op, last: &Op) -> bool {
        self.has_lull(first, last, |op| match self.is_separate_at(first, op.sent) {
            true => op.tab.site == first.tab.site,
            false => !self.is_out_of_step(op),
        })
    }

    /// Whether a lifetime may have passed between `first` and `last` with no op that `counts`.
    fn has_lull(&self, first: &Op, last: &Op, counts: impl Fn(&Op) -> bool) -> bool {
        let limit = self.idle_limit(last);
        let since = self.ops().filter(|op| first.id < op.id && op.id < last.id && op.is_done());
        let mut active = first.sent;
        let mut uses = since.filter(|op| counts(op)).chain([last]);
        // A sync alone is no activity, and may have found a session that is about to end.
        let is_left = first.outcome == Outcome::Landed
            && first.id != last.id
            && uses.clone().next().is_some_and(|next| first.ended + AT_ONCE < next.ended);
        is_left
            || uses
                .any(|op| op.ended.saturating_sub(std::mem::replace(&mut active, op.sent)) >= limit)
    }

    /// Whether an attacker may have ended or replaced the session with cookies that were still
    /// good. On the way through the hub even a look can do that.
    pub(super) fn may_be_attacked(&self, first: &Op, last: &Op) -> bool {
        self.attacks().any(|attack| {
            let outdates_copy = |login: &Op| {
                login.is_done() && attack.stolen_at < Some(login.sent) && login.precedes(attack)
            };
            attack.may_fall_between(first, last)
                && (self.has_domains || attack.changes_id() || attack.action == Action::Logout)
                && !self.logins().any(outdates_copy)
        })
    }

    /// Whether `page` may have brought the hub a separate session, which can displace the others.
    pub(super) fn may_merge(&self, page: &Op) -> bool {
        page.is_page()
            && self.ops().any(|op| {
                let site = if page.is_customers() { Site::Hub } else { page.tab.site };
                let is_on_site = op.tab.site == site && !page.precedes(op);
                is_on_site && !op.is_synced() && self.is_separate_at(op, page.sent)
            })
    }

    /// Whether `op` showed a guest while some site may hold a good remember-me cookie.
    fn may_recall(&self, op: &Op) -> bool {
        let is_signed_out = |login: &Op| {
            self.ops().any(|logout| {
                let is_done = logout.action == Action::Logout && logout.is_done();
                is_done
                    && logout.tab.site == login.tab.site
                    && login.precedes(logout)
                    && logout.precedes(op)
            })
        };
        let is_remembered =
            |login: &Op| matches!(login.action, Action::Login { remember: true, .. });
        op.user_shown().is_none()
            && self.logins().any(|it| it.id < op.id && is_remembered(it) && !is_signed_out(it))
    }

    /// How long a session is sure to last unused, as of `op`.
    fn idle_limit(&self, op: &Op) -> Duration {
        let served = self.ops().chain(self.attacks()).filter(|other| other.sent <= op.ended);
        let shortest = served.map(|other| other.lifetime).min().unwrap_or(Duration::MAX);
        let longest = self.history.settings.processes.iter().map(|it| it.lifetime).max();
        let interval = (longest.unwrap_or_default() / 100).min(Duration::from_secs(60));
        // The library's clock has whole seconds.
        shortest.saturating_sub(interval + Duration::from_secs(1))
    }
}
