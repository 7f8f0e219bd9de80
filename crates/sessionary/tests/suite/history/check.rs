//! Holds what each request saw against what earlier ones were told.

use std::collections::{BTreeMap, BTreeSet};

use super::workload::{Event, Life, Outcome};
use crate::harness::routes::history::{Action, Sight};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Promise {
    All,
    /// All that is left when the store itself forgets.
    NothingTwice,
}

/// `at` is when the request that showed it began.
#[derive(Debug, PartialEq)]
pub(super) enum Breach {
    /// A write that had been acknowledged is missing.
    Lost {
        write: u64,
        at: u64,
    },
    Doubled {
        write: u64,
        at: u64,
    },
    /// A write is there that was refused, or never sent to this session.
    Invented {
        write: u64,
        at: u64,
    },
    /// A request's two increments did not take effect together.
    Torn {
        at: u64,
    },
    /// A request found the session after its logout had been acknowledged.
    Revived {
        at: u64,
    },
    /// Two ids of one session are live.
    Forked,
    /// The session is gone, with nothing to account for that.
    Vanished,
    Unexpected(String),
}

impl Event {
    fn write(&self) -> Option<u64> {
        match self.action {
            Action::Put(n) | Action::Push(n) | Action::Increment(n) => Some(n),
            _ => None,
        }
    }

    fn succeeded(&self) -> bool {
        matches!(self.outcome, Outcome::Done | Outcome::Saw(_))
    }

    fn is_in_doubt(&self) -> bool {
        matches!(self.outcome, Outcome::Unavailable | Outcome::NoAnswer)
    }
}

pub(super) fn breaches(life: &Life, promise: Promise) -> Vec<Breach> {
    let mut breaches = in_events(&life.events, promise);
    if promise == Promise::All {
        // The answer to a login is the only way to its new id.
        let may_end = |event: &Event| match event.action {
            Action::Logout => event.succeeded() || event.is_in_doubt(),
            Action::Login => event.is_in_doubt(),
            _ => false,
        };
        // Two logins that race both get the same id.
        let live_ids = life.last_looks().iter().filter_map(|look| match &look.outcome {
            Outcome::Saw(sight) => Some(&sight.id),
            _ => None,
        });
        match live_ids.collect::<BTreeSet<_>>().len() {
            0 if !life.events.iter().any(may_end) => breaches.push(Breach::Vanished),
            0 | 1 => {}
            _ => breaches.push(Breach::Forked),
        }
    }
    breaches
}

fn in_events(events: &[Event], promise: Promise) -> Vec<Breach> {
    let logouts = events.iter().filter(|event| event.action == Action::Logout);
    let logged_out = logouts.filter(|it| it.succeeded()).map(|it| it.ended).min();
    let mut breaches = Vec::new();
    for event in events {
        match &event.outcome {
            Outcome::Saw(sight) => breaches.extend(in_sight(events, event, sight)),
            Outcome::Unexpected(answer) => breaches.push(Breach::Unexpected(answer.clone())),
            _ => {}
        }
        if event.succeeded() && logged_out.is_some_and(|at| at < event.began) {
            breaches.push(Breach::Revived { at: event.began });
        }
    }
    if promise == Promise::NothingTwice {
        breaches.retain(|breach| !matches!(breach, Breach::Lost { .. } | Breach::Revived { .. }));
    }
    breaches
}

fn in_sight(events: &[Event], look: &Event, sight: &Sight) -> Vec<Breach> {
    let (mut found, at, mut breaches) = (sight.writes(), look.began, Vec::new());
    for (event, write) in events.iter().filter_map(|it| Some((it, it.write()?))) {
        let may_be_there = event.began < look.ended && (event.succeeded() || event.is_in_doubt());
        let must_be_there = event.ended < at && event.succeeded() && !was_cut_off(events, event);
        match found.remove(&write) {
            None if must_be_there => breaches.push(Breach::Lost { write, at }),
            Some(2..) => breaches.push(Breach::Doubled { write, at }),
            Some(_) if !may_be_there => breaches.push(Breach::Invented { write, at }),
            _ => {}
        }
    }
    breaches.extend(found.into_keys().map(|write| Breach::Invented { write, at }));
    breaches.extend((sight.total != sight.increments()).then_some(Breach::Torn { at }));
    breaches
}

/// Whether a write ran beside a login that gave up on the store after it had retired the old id.
/// The browser then goes on with the copy from before the outage, which the manual says.
fn was_cut_off(events: &[Event], write: &Event) -> bool {
    events.iter().any(|login| {
        matches!(login.outcome, Outcome::Unavailable)
            && login.changed_cookie
            && login.began < write.ended
            && write.began < login.ended
    })
}

/// How many requests of each kind had each outcome.
pub(super) fn summary(lives: &[Life]) -> String {
    let mut counts = BTreeMap::<_, usize>::new();
    for event in lives.iter().flat_map(|life| &life.events) {
        let kind = match event.action {
            Action::Login if event.changed_cookie && event.is_in_doubt() => "cut-off logins",
            Action::Login => "logins",
            Action::Logout => "logouts",
            Action::Look => "looks",
            _ => "writes",
        };
        let outcome = match event.outcome {
            Outcome::Done | Outcome::Saw(_) => "done",
            Outcome::Refused => "refused",
            _ => "in doubt",
        };
        *counts.entry(format!("{kind} {outcome}")).or_default() += 1;
    }
    format!("{} sessions, {counts:?}", lives.len())
}

#[test]
fn the_check_tells_each_breach_from_what_is_allowed() {
    let check = |action, outcome, seen: &str| {
        let saw = Outcome::Saw(serde_json::from_str(seen).unwrap());
        let event = |action, began, outcome| Event {
            action,
            began,
            ended: began + 1,
            outcome,
            changed_cookie: false,
        };
        in_events(&[event(action, 0, outcome), event(Action::Look, 2, saw)], Promise::All)
    };
    let (write, at, push) = (7, 2, Action::Push(7));
    let (once, twice) = (r#"{"pushes": [7]}"#, r#"{"pushes": [7, 7]}"#);
    assert_eq!(check(push, Outcome::Done, once), []);
    assert_eq!(check(push, Outcome::Unavailable, once), []);
    assert_eq!(check(push, Outcome::Unavailable, "{}"), []);
    assert_eq!(check(push, Outcome::Done, "{}"), [Breach::Lost { write, at }]);
    assert_eq!(check(push, Outcome::Unavailable, twice), [Breach::Doubled { write, at }]);
    assert_eq!(check(push, Outcome::Refused, once), [Breach::Invented { write, at }]);
    assert_eq!(check(push, Outcome::NoAnswer, r#"{"total": 1}"#), [Breach::Torn { at }]);
    assert_eq!(check(Action::Logout, Outcome::Unavailable, "{}"), []);
    assert_eq!(check(Action::Logout, Outcome::Done, "{}"), [Breach::Revived { at }]);
}
