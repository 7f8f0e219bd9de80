//! Each test plays a sound history, falsifies one answer, and expects the checker to say so.

use std::time::Duration;

use sessionary_simulation::{
    check::{Fault, Limit, check},
    history::{History, Outcome, Phase, View},
    plan::{Action, Plan, Process, Settings, Site, Step, Tab, User, Via, Visit},
    world::{Detail, run},
};

const LIFETIME: Duration = Duration::from_secs(600);
const LOOK: Step = on(Site::Hub, Action::Look);

const fn visit(site: Site, action: Action, stolen: bool) -> Step {
    let tab = Tab { browser: 0, stolen, site, number: 0 };
    Step::Visit(Visit { tab, action, via: Via::Navigation, mishaps: Vec::new(), seed: 0 })
}

const fn on(site: Site, action: Action) -> Step {
    visit(site, action, false)
}

fn by_script(site: Site) -> Step {
    let Step::Visit(look) = on(site, Action::Look) else { unreachable!() };
    Step::Visit(Visit { via: Via::Script, ..look })
}

fn login(user: User) -> Step {
    on(Site::Hub, Action::Login { user, remember: false })
}

fn shows(user: Option<User>, cart: &[u32]) -> Outcome {
    Outcome::Done(View { user: user.map(Into::into), cart: cart.into(), devices: None })
}

/// A sound history on two sites.
fn play(steps: &[Step]) -> History {
    play_with(Settings::default(), steps)
}

fn play_with(settings: Settings, steps: &[Step]) -> History {
    let processes =
        [Site::Hub, Site::Shop].map(|site| Process { site, lifetime: LIFETIME, gateway: false });
    let settings = Settings { processes: processes.into(), https: true, evicts: true, ..settings };
    let plan = Plan { settings, steps: steps.into(), audited: Site::Hub };
    let history = run(&plan, Detail::Silent).history;
    assert_eq!(check(&history).violation, None);
    history
}

/// The fault, had the last op before the audit ended in `outcome`.
fn fault(mut history: History, outcome: Outcome) -> Option<Fault> {
    history.ops.iter_mut().rfind(|op| op.phase == Phase::Storm)?.outcome = outcome;
    check(&history).violation.map(|violation| violation.fault)
}

#[test]
fn a_user_after_a_logout_is_a_fault() {
    let history =
        play(&[login("ada"), on(Site::Hub, Action::Logout), on(Site::Shop, Action::Look)]);
    assert_eq!(fault(history, shows(Some("ada"), &[])), Some(Fault::UserAfterLogout));
}

#[test]
fn a_user_after_a_revocation_is_a_fault() {
    let history = play(&[login("ada"), Step::Revoke("ada", Vec::new()), LOOK]);
    assert_eq!(fault(history, shows(Some("ada"), &[])), Some(Fault::UserAfterRevocation));
}

#[test]
fn an_earlier_user_a_stranger_or_a_guest_after_a_login_is_a_fault() {
    let history = play(&[login("ada"), login("bo"), on(Site::Shop, Action::Look)]);
    assert_eq!(fault(history.clone(), shows(Some("ada"), &[])), Some(Fault::EarlierUser));
    assert_eq!(fault(history.clone(), shows(Some("eve"), &[])), Some(Fault::Stranger));
    assert_eq!(fault(history, shows(None, &[])), Some(Fault::LoginLost));
}

#[test]
fn cookies_that_were_copied_before_a_login_must_not_gain_it() {
    let history = play(&[LOOK, Step::Steal(0), login("ada"), visit(Site::Hub, Action::Look, true)]);
    assert_eq!(fault(history, shows(Some("ada"), &[])), Some(Fault::CopyGainsLogin));
}

#[test]
fn a_missing_item_is_a_fault() {
    let history = play(&[LOOK, on(Site::Hub, Action::Push(1)), on(Site::Shop, Action::Look)]);
    assert_eq!(fault(history, shows(None, &[])), Some(Fault::WriteLost));
}

#[test]
fn an_outage_may_refuse_a_user_but_not_show_a_guest() {
    let mut history = play(&[login("ada"), LOOK]);
    history.store_failures.push(history.ops[1].ended);
    assert_eq!(fault(history.clone(), Outcome::Refused(503)), None);
    assert_eq!(fault(history, shows(None, &[])), Some(Fault::LoginLostToOutage));
}

#[test]
fn a_loop_or_a_refusal_in_the_calm_is_a_fault() {
    let mut history = play(&[LOOK]);
    assert_eq!(fault(history.clone(), Outcome::Looped), Some(Fault::RedirectLoop));
    history.ops[1].outcome = Outcome::Refused(419);
    assert_eq!(check(&history).violation.map(|it| it.fault), Some(Fault::DeadEnd));
}

#[test]
fn a_session_that_runs_out_is_a_named_exception() {
    let history = play(&[login("ada"), Step::Wait(LIFETIME * 2), LOOK]);
    assert!(check(&history).limits.contains_key(&Limit::TimeLimit));
}

#[test]
fn a_kept_form_that_applies_twice_is_a_fault() {
    let mut history = play(&[LOOK]);
    let press = history.ops.iter_mut().find(|op| op.is_resent).expect("the audit keeps a form");
    let Outcome::Done(view) = &mut press.outcome else { panic!("it goes through") };
    view.cart.extend(view.cart.last().copied());
    assert_eq!(check(&history).violation.map(|it| it.fault), Some(Fault::SurplusItem));
}

#[test]
fn a_users_item_after_their_logout_is_a_fault() {
    let push = on(Site::Hub, Action::Push(1));
    let history = play(&[login("ada"), push, on(Site::Hub, Action::Logout), LOOK]);
    assert_eq!(fault(history, shows(None, &[1])), Some(Fault::ItemLeaked));
}

#[test]
fn a_script_that_is_told_of_a_sync_sees_the_user_after_it() {
    let steps = [login("ada"), by_script(Site::Shop)];
    let history = play_with(Settings { single_page: true, ..Settings::default() }, &steps);
    assert_eq!(fault(history, shows(None, &[])), Some(Fault::LoginLost));
}

#[test]
fn a_second_trip_to_a_silent_hub_is_a_fault() {
    let (look, wait) = (on(Site::Shop, Action::Look), Step::Wait(Duration::from_secs(5)));
    let steps = [Step::HubDown, look.clone(), wait, look];
    let mut history = play_with(Settings { relayed: true, ..Settings::default() }, &steps);
    history.ops[1].redirects = 1;
    assert_eq!(fault(history, Outcome::Unreachable), Some(Fault::SentToSilentHub));
}

#[test]
fn a_refused_user_or_an_old_cookie_on_a_customers_site_is_a_fault() {
    let settings = Settings { customer: true, ..Settings::default() };
    let look = on(Site::Customer, Action::Look);
    let history = play_with(settings.clone(), &[login("bo"), look.clone()]);
    assert_eq!(fault(history, shows(Some("bo"), &[])), Some(Fault::BarredUser));

    let steps = [login("ada"), look, Step::AddAgain, by_script(Site::Customer)];
    let history = play_with(settings, &steps);
    assert_eq!(fault(history, shows(Some("ada"), &[])), Some(Fault::CookieOutlivesSite));
}
