//! What each browser does once the storm is over, to show that it has not left a dead end.

use crate::{
    history::Phase,
    plan::{Action, Site, Tab, User, Via, Visit},
};

/// One for each browser, so that no other device stands in the way of their login.
const AUDITORS: [User; 2] = ["cy", "di"];

/// Above any item of a plan.
const ITEM: u32 = 1000;

pub(super) fn visits(browser: usize, sites: &[Site], audited: Site) -> Vec<(Phase, Visit)> {
    let visit = |site, action| {
        let tab = Tab { browser, stolen: false, site, number: 0 };
        Visit { tab, action, via: Via::Navigation, mishaps: Vec::new(), seed: 0 }
    };
    let tour = |phase, action| sites.iter().map(move |site| (phase, visit(*site, action)));
    let login = Action::Login { user: AUDITORS[browser % AUDITORS.len()], remember: false };

    // The first tour lets separate sessions meet, which may change what its earlier pages showed.
    let mut visits: Vec<_> = tour(Phase::Calm, Action::Look).collect();
    visits.extend(tour(Phase::Compare, Action::ListDevices));
    for action in [Action::Push(ITEM), login, Action::Logout] {
        visits.push((Phase::Calm, visit(audited, action)));
        visits.extend(tour(Phase::Compare, Action::Look));
    }
    visits
}
