//! Takes a plan's steps, one after another.

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use tokio::{runtime, task::JoinHandle, time::sleep};

use super::{
    audit,
    browser::{Browser, Click},
    network::{Connection, Network, SILENCE},
    recorder::{Detail, Line, Recorder},
    scheduler::Scheduler,
    servers::Servers,
    store::FlakyStore,
};
use crate::{
    history::{History, Phase, Revocation},
    plan::{Action, Mishap, Plan, Settings, Site, Step, Tab, User, Visit},
};

/// Long enough for the grace to end, for retries to give up, and for the hub to beat once.
const SETTLE: Duration = Duration::from_secs(11);

/// How long every process may take to see a change to the customers' sites.
const SPREAD: Duration = Duration::from_secs(5);

/// What a run leaves behind.
#[derive(Debug)]
pub struct Run {
    /// For the checker.
    pub history: History,
    /// For a person.
    pub transcript: Vec<Line>,
}

/// Plays `plan` and then the audit. The same plan gives the same history.
pub fn run(plan: &Plan, detail: Detail) -> Run {
    let runtime = runtime::Builder::new_current_thread().enable_time().start_paused(true).build();
    runtime.expect("a runtime without I/O starts").block_on(async {
        let mut world = World::start(&plan.settings, detail).await;
        for step in &plan.steps {
            world.take(step).await;
        }
        world.audit(plan.audited).await;
        let recorder = &world.network.recorder;
        Run { history: recorder.history().clone(), transcript: recorder.transcript() }
    })
}

struct World {
    network: Arc<Network>,
    store: FlakyStore,
    browsers: BTreeMap<usize, Arc<Browser>>,
    copies: BTreeMap<usize, Arc<Browser>>,
    under_way: Vec<JoinHandle<()>>,
    replays: usize,
}

impl World {
    async fn start(settings: &Settings, detail: Detail) -> Self {
        let scheduler = Scheduler::start();
        let recorder = Arc::new(Recorder::new(scheduler.clone(), settings.clone(), detail));
        let store = FlakyStore::new(scheduler.clone(), recorder.clone());
        let servers = Servers::new(settings.clone(), scheduler.clone(), store.clone());
        servers.start().await;
        if settings.customer {
            servers.add_customer().await;
        }
        let (settings, called_at) = (settings.clone(), Default::default());
        let network = Network { settings, scheduler, recorder, servers, called_at }.into();
        let (browsers, copies, under_way) = Default::default();
        Self { network, store, browsers, copies, under_way, replays: 0 }
    }

    async fn take(&mut self, step: &Step) {
        self.network.scheduler.between_turns().await;
        self.network.recorder.note(Detail::Steps, || step.to_string());
        match step {
            Step::Visit(visit) => self.visit(visit, Phase::Storm).await,
            Step::KeepUsing(visit, span) => self.keep_using(visit, *span).await,
            Step::Revoke(user, mishaps) => self.revoke(user, mishaps).await,
            Step::Steal(browser) => {
                let copy = self.browser(*browser).steal();
                self.copies.insert(*browser, copy.into());
            }
            Step::Replay(visit) => self.replay(visit).await,
            Step::AddAgain => self.add_again().await,
            Step::Wait(span) => self.wait(*span).await,
            Step::HubDown => self.network.servers.stop_hub(),
            Step::HubUp => self.network.servers.start().await,
        }
    }

    async fn audit(&mut self, site: Site) {
        self.finish_requests().await;
        self.network.servers.start().await;
        // What the library still does in the background can run into one more outage.
        loop {
            let failures = self.network.recorder.history().store_failures.len();
            sleep(self.store.outage_left() + SETTLE).await;
            if failures == self.network.recorder.history().store_failures.len() {
                break;
            }
        }
        self.network.recorder.note(Detail::Steps, || "all is calm, and the audit begins".into());
        if self.network.is_hub_in_doubt() {
            // A relayed hub is back once it has served a request, and said so with its next beat.
            if self.network.settings.relayed {
                self.visit(&audit::visit(0, Site::Hub, Action::Look), Phase::Calm).await;
            }
            sleep(SILENCE).await;
            *self.network.called_at.lock() = None;
        }
        for browser in self.browsers.clone().into_keys() {
            for (phase, visit) in audit::visits(browser, &self.network.settings, site) {
                self.visit(&visit, phase).await;
            }
        }
    }

    /// The attacker counts as a browser of its own, so that nothing it sees or does is excused.
    async fn replay(&mut self, visit: &Visit) {
        let tab = Tab { browser: audit::AUDITORS.len() + self.replays, ..visit.tab };
        self.replays += 1;
        let attacker = self.browser(visit.tab.browser).replay(tab);
        self.browsers.insert(tab.browser, attacker.into());
        self.visit(&Visit { tab, ..visit.clone() }, Phase::Storm).await;
        self.browsers.remove(&tab.browser);
    }

    async fn add_again(&mut self) {
        self.finish_requests().await;
        let Network { scheduler, recorder, servers, .. } = &*self.network;
        recorder.history().removals.push(scheduler.now());
        servers.remove_customer().await;
        sleep(SPREAD).await;
        servers.add_customer().await;
        sleep(SPREAD).await;
    }

    fn browser(&mut self, number: usize) -> Arc<Browser> {
        let new = || Browser::new(self.network.clone()).into();
        self.browsers.entry(number).or_insert_with(new).clone()
    }

    async fn visit(&mut self, visit: &Visit, phase: Phase) {
        let &Visit { tab, action, via, seed, ref mishaps } = visit;
        let browser = match tab.stolen {
            true => self.copies.get(&tab.browser).cloned(),
            false => Some(self.browser(tab.browser)),
        };
        let Some(browser) = browser else { return };
        let Some(click) = browser.prepare(tab, action, via, phase) else { return };

        let scheduler = &self.network.scheduler;
        let spawn = |click: Click, seed, mishaps, after, cancelled_at| {
            let browser = browser.clone();
            scheduler.spawn(seed, mishaps, async move |actor| {
                sleep(after).await;
                browser.click(click, Connection { actor, cancelled_at, hops: 0 }).await;
            })
        };
        let again = mishaps.iter().find_map(|mishap| match mishap {
            Mishap::SentTwice(after) => Some(*after),
            _ => None,
        });
        let cancelled_at = again.map_or(Duration::MAX, |after| scheduler.now() + after);
        let first = spawn(click.clone(), seed, mishaps.clone(), Duration::ZERO, cancelled_at);
        let second =
            again.map(|after| spawn(click.repeated(), !seed, Vec::new(), after, Duration::MAX));
        self.go_on([first].into_iter().chain(second).collect(), mishaps).await;
    }

    async fn revoke(&mut self, user: User, mishaps: &[Mishap]) {
        let network = self.network.clone();
        let task = self.network.scheduler.spawn(0, mishaps.to_vec(), async move |actor| {
            let Network { scheduler, recorder, servers, .. } = &*network;
            scheduler.turn(&actor).await;
            let (sent, devices) = (scheduler.now(), servers.any(&actor).devices(user));
            let result = devices.revoke_all().await.map_err(|error| error.status());
            scheduler.turn(&actor).await;
            recorder.note(Detail::Steps, || format!("  revoking {user} -> {result:?}"));
            let (ended, is_done) = (scheduler.now(), result.is_ok());
            recorder.history().revocations.push(Revocation { user, sent, ended, is_done });
        });
        self.go_on(vec![task], mishaps).await;
    }

    /// Waits until the step that started `tasks` lets the next one begin.
    async fn go_on(&mut self, tasks: Vec<JoinHandle<()>>, mishaps: &[Mishap]) {
        match mishaps.iter().find(|mishap| matches!(mishap, Mishap::Overlap(_))) {
            Some(Mishap::Overlap(after)) => {
                self.under_way.extend(tasks);
                sleep(*after).await;
            }
            _ => join(tasks).await,
        }
    }

    async fn keep_using(&mut self, visit: &Visit, span: Duration) {
        let lifetimes = self.network.settings.processes.iter().map(|process| process.lifetime);
        let pause = lifetimes.min().unwrap_or(span) * 3 / 4;
        let rounds = span.div_duration_f64(pause).ceil() as u32;
        self.visit(visit, Phase::Storm).await;
        for _ in 0..rounds {
            self.wait(span / rounds).await;
            self.visit(visit, Phase::Storm).await;
        }
    }

    /// The middle of a long wait is skipped, for it holds nothing but heartbeats.
    async fn wait(&mut self, span: Duration) {
        if span <= SETTLE * 2 {
            return sleep(span).await;
        }
        self.finish_requests().await;
        sleep(SETTLE).await;
        self.network.scheduler.skip((span - SETTLE * 2).as_secs());
        sleep(SETTLE).await;
        if self.network.settings.evicts {
            self.store.evict().await;
        }
    }

    async fn finish_requests(&mut self) {
        join(std::mem::take(&mut self.under_way)).await;
    }
}

async fn join(tasks: Vec<JoinHandle<()>>) {
    for task in tasks {
        task.await.expect("the simulation's own tasks do not panic");
    }
}
