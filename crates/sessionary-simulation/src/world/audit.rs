//! What each browser does once the storm is over, to show that it has not left a dead end.

use crate::{
    history::Phase,
    plan::{Action, Settings, Site, Tab, User, Via, Visit},
};

/// One for each browser, so that no other device stands in the way of their login.
pub(super) const AUDITORS: [User; 2] = ["cy", "di"];

/// Above any item of a plan.
const ITEM: u32 = 1000;

pub(super) fn visit(browser: usize, site: Site, action: Action) -> Visit {
    let tab = Tab { browser, stolen: false, site, number: 0 };
    Visit { tab, action, via: Via::Navigation, mishaps: Vec::new(), seed: 0 }
}

pub(super) fn visits(browser: usize, settings: &Settings, audited: Site) -> Vec<(Phase, Visit)> {
    let sites = settings.sites();
    let tour = |phase, action| {
        let shared = sites.iter().map(move |site| visit(browser, *site, action));
        let customer = settings.customer.then(|| visit(browser, Site::Customer, Action::Look));
        shared.chain(customer).map(move |visit| (phase, visit))
    };
    let login = Action::Login { user: AUDITORS[browser % AUDITORS.len()], remember: false };

    // The first tour lets separate sessions meet, which may change what its earlier pages showed.
    let mut visits: Vec<_> = tour(Phase::Calm, Action::Look).collect();
    visits.extend(tour(Phase::Compare, Action::ListDevices));
    for action in [Action::Push(ITEM), login, Action::Logout] {
        visits.push((Phase::Calm, visit(browser, audited, action)));
        // The login has left the tabs of sites other than the hub behind, so their forms are kept.
        let behind = sites.iter().rfind(|site| **site != audited && action == login);
        visits.extend(
            behind.map(|site| (Phase::Calm, visit(browser, *site, Action::Push(ITEM + 1)))),
        );
        visits.extend(tour(Phase::Compare, Action::Look));
    }
    visits
}
