//! Browsers with several tabs each, which note all that they ask and are told.

use std::{
    sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst},
    thread,
    time::Duration,
};

use parking_lot::Mutex;
use rand::{RngExt, SeedableRng, rngs::StdRng, seq::IndexedRandom};
use serde_json::json;
use sessionary_testkit::http::{Client, Request};

use crate::harness::{
    process::{HOST, url},
    routes::history::{Action, Sight},
    wait_for,
};

const TABS: usize = 3;
const COOKIE: &str = "laravel-session";

/// One session, from its first write on, through all its ids.
#[derive(Default)]
pub(super) struct Life {
    pub(super) events: Vec<Event>,
    /// The browser as it was after each change of its cookies.
    browsers: Vec<Client>,
}

#[derive(Clone, Debug)]
pub(super) struct Event {
    pub(super) action: Action,
    /// When it was sent and answered, on a clock that all threads share.
    pub(super) began: u64,
    pub(super) ended: u64,
    pub(super) outcome: Outcome,
    /// Whether it is a login that gave the browser a new id.
    pub(super) changed_cookie: bool,
}

#[derive(Clone, Debug)]
pub(super) enum Outcome {
    Done,
    Saw(Box<Sight>),
    /// 419: the cookie led to no live session.
    Refused,
    Unavailable,
    /// The server died or was not there.
    NoAnswer,
    Unexpected(String),
}

#[derive(Default)]
pub(super) struct Workload {
    ports: Vec<u16>,
    clock: AtomicU64,
    /// How many requests each server has carried out.
    served: Vec<AtomicU64>,
    logouts: AtomicU64,
    last_seen_id: Mutex<String>,
    is_over: AtomicBool,
}

/// Stops the browsers even if the test panics, for their threads are waited for.
pub(super) struct Stop<'a>(&'a Workload);

impl Drop for Stop<'_> {
    fn drop(&mut self) {
        self.0.is_over.store(true, SeqCst);
    }
}

impl Workload {
    pub(super) fn new(ports: Vec<u16>) -> Self {
        let served = ports.iter().map(|_| AtomicU64::new(0)).collect();
        Self { ports, served, ..Self::default() }
    }

    pub(super) fn stop_on_drop(&self) -> Stop<'_> {
        Stop(self)
    }

    /// Waits until every server has carried out some more writes, and there has been a logout.
    pub(super) fn await_service(&self) {
        let goal = |count, more| (count, AtomicU64::load(count, SeqCst) + more);
        let served = self.served.iter().map(|count| goal(count, 20));
        let goals: Vec<_> = served.chain([goal(&self.logouts, 1)]).collect();
        let is_reached = |(count, goal): &(&AtomicU64, u64)| count.load(SeqCst) >= *goal;
        wait_for("service to resume", || goals.iter().all(is_reached));
    }

    /// The id of a session that is in use.
    pub(super) fn busy_id(&self) -> String {
        self.last_seen_id.lock().clone()
    }

    /// Goes through one session after another, until it is stopped.
    pub(super) fn browse(&self, seed: u64) -> Vec<Life> {
        let (mut dice, mut lives) = (StdRng::seed_from_u64(seed), Vec::new());
        while !self.is_over.load(SeqCst) {
            // Few users, so that their lists of devices are fought over too.
            let start = format!("/history/start/{}", dice.random_range(1..=2));
            let (browser, port) = (Client::new(), self.ports.choose(&mut dice).unwrap());
            match send(browser.post(&url(*port, &start))) {
                Outcome::Done => lives.push(self.live(&browser, &mut dice)),
                _ => pause(&mut dice, false),
            }
        }
        lives
    }

    fn live(&self, browser: &Client, dice: &mut StdRng) -> Life {
        let life = Mutex::new(Life { events: Vec::new(), browsers: vec![browser.fork()] });
        let (length, logs_out) = (dice.random_range(5..40), dice.random_bool(0.5));
        thread::scope(|scope| {
            for tab in 0..TABS {
                let (life, dice) = (&life, StdRng::from_rng(dice));
                let logout_at = (logs_out && tab == 0).then_some(length * 3 / 4);
                scope.spawn(move || self.tab(life, dice, length, logout_at));
            }
        });
        life.into_inner()
    }

    fn tab(
        &self,
        life: &Mutex<Life>,
        mut dice: StdRng,
        length: usize,
        mut logout_at: Option<usize>,
    ) {
        for step in (0..length).take_while(|_| !self.is_over.load(SeqCst)) {
            let number = self.tick();
            let action = match dice.random_range(0..20) {
                _ if logout_at.is_some_and(|at| at <= step) => Action::Logout,
                0 => Action::Login,
                1..5 => Action::Look,
                5..10 => Action::Put(number),
                10..15 => Action::Push(number),
                _ => Action::Increment(number),
            };
            // A look may come with any cookie that the browser ever had, as a stolen one would.
            let (is_stale, pick) = (dice.random_ratio(1, 3), dice.random_range(0..1000));
            let sender = match &life.lock().browsers[..] {
                all if is_stale && action == Action::Look => all[pick % all.len()].fork(),
                all => all[all.len() - 1].fork(),
            };
            let event = self.request(&sender, dice.random_range(0..self.ports.len()), action);
            logout_at
                .take_if(|_| action == Action::Logout && matches!(event.outcome, Outcome::Done));
            let is_up = !matches!(event.outcome, Outcome::Unavailable | Outcome::NoAnswer);
            let mut life = life.lock();
            // After a logout the tabs go on with the last cookie, to try to bring the session back.
            if event.changed_cookie {
                life.browsers.push(sender);
            }
            life.events.push(event);
            drop(life);
            pause(&mut dice, is_up);
        }
    }

    /// The last word on a session, once the faults are over.
    pub(super) fn look_with_every_cookie(&self, life: &mut Life) {
        for browser in &life.browsers {
            wait_for("an answer", || {
                let event = self.request(&browser.fork(), 0, Action::Look);
                let is_answered = !matches!(event.outcome, Outcome::Unavailable);
                life.events.extend(is_answered.then_some(event));
                is_answered
            });
        }
    }

    fn request(&self, browser: &Client, server: usize, action: Action) -> Event {
        let (began, port) = (self.tick(), self.ports[server]);
        let cookie = browser.cookie(HOST, COOKIE);
        let outcome = send(match action {
            Action::Look => browser.get(&url(port, "/history/look")),
            _ => browser.post(&url(port, "/history/act")).json(&json!(action)),
        });
        match &outcome {
            Outcome::Done if action == Action::Logout => _ = self.logouts.fetch_add(1, SeqCst),
            Outcome::Done => _ = self.served[server].fetch_add(1, SeqCst),
            Outcome::Saw(sight) => self.last_seen_id.lock().clone_from(&sight.id),
            _ => {}
        }
        let changed_cookie = action == Action::Login && browser.cookie(HOST, COOKIE) != cookie;
        Event { action, began, ended: self.tick(), outcome, changed_cookie }
    }

    fn tick(&self) -> u64 {
        self.clock.fetch_add(1, SeqCst)
    }
}

impl Life {
    /// The looks that came after the faults.
    pub(super) fn last_looks(&self) -> &[Event] {
        &self.events[self.events.len() - self.browsers.len()..]
    }
}

fn send(request: Request) -> Outcome {
    let request = request.header("sec-fetch-site", "same-origin");
    let Ok(response) = request.header("sec-fetch-dest", "empty").try_send() else {
        return Outcome::NoAnswer;
    };
    match response.status {
        200 if response.body.is_empty() => Outcome::Done,
        200 => Outcome::Saw(serde_json::from_value(response.json()).unwrap()),
        419 => Outcome::Refused,
        503 => Outcome::Unavailable,
        status => Outcome::Unexpected(format!("{status} {}", response.body)),
    }
}

/// Longer during an outage, which would otherwise use up sessions without testing them.
fn pause(dice: &mut StdRng, is_up: bool) {
    let longest = if is_up { 10 } else { 100 };
    thread::sleep(Duration::from_millis(dice.random_range(0..longest)));
}
