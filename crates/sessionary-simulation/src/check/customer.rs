//! What holds for a customer's site alone. The rules on who may be shown apply to it as well.

use super::{
    timeline::{GRACE, Timeline},
    verdict::{Fault, Finding},
};
use crate::{history::Op, plan::Settings};

pub(super) fn judge(timeline: &Timeline<'_>, op: &Op) -> Finding {
    match op.user_shown().filter(|_| op.is_customers()) {
        Some(Settings::BARRED) => Finding::Broken(Fault::BarredUser, None),
        Some(_) if has_old_cookies(timeline, op) => {
            Finding::Broken(Fault::CookieOutlivesSite, None)
        }
        _ => Finding::Fine,
    }
}

/// Whether the browser has not been through the hub since the site was removed.
fn has_old_cookies(timeline: &Timeline<'_>, op: &Op) -> bool {
    timeline.history.removals.iter().rfind(|at| **at < op.sent).is_some_and(|removal| {
        let mut since = timeline.ops().chain(timeline.attacks()).filter(|it| *removal < it.sent);
        !since.any(|it| it.is_customers() && it.redirects > 0 && !op.precedes(it))
    })
}

/// Whether `logout`, on the customer's site, is sure to have found its copy of `login`.
pub(super) fn holds_copy(timeline: &Timeline<'_>, login: &Op, logout: &Op) -> bool {
    let is_only = timeline.logins().all(|it| it.id == login.id || logout.precedes(it));
    let page = timeline.ops().rfind(|it| it.id < logout.id && it.is_customers());
    is_only
        && page.is_some_and(|page| {
            page.user_shown().is_some() && page.precedes(logout) && logout.ended < page.sent + GRACE
        })
}
