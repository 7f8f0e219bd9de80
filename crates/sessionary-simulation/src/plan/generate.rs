//! From a seed to a plan.
//!
//! Each seed turns on its own subset of steps and mishaps (swarm testing). With all of them on at
//! once they would crowd each other out: a session never grows old among frequent logouts.

use std::{collections::BTreeSet, time::Duration};

use fastrand::Rng;

use super::{
    settings::{Process, Settings, Site},
    step::{Action, Mishap, Step, StoreFault, Tab, User, Via, Visit},
};

const USERS: [User; 2] = ["ada", "bo"];
const ATTACKER: User = "mallory";
const LIFETIMES: [u64; 3] = [600, 1800, 7200];

/// Everything that decides a run.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Plan {
    /// The deployment.
    pub settings: Settings,
    /// What happens in it, before the closing audit.
    pub steps: Vec<Step>,
    /// The site on which the audit writes, signs in and signs out.
    pub audited: Site,
}

impl Plan {
    /// The plan that `seed` stands for.
    pub fn from_seed(seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        let settings = settings(&mut rng);
        let (length, audited) = (rng.usize(8..40), pick(&mut rng, &settings.sites()));
        let mut generator = Generator::new(rng, &settings);
        while generator.steps.len() < length {
            let step = pick(&mut generator.rng, &generator.moves)(&mut generator);
            generator.steps.push(step);
        }
        Self { steps: generator.steps, settings, audited }
    }
}

type Move = fn(&mut Generator) -> Step;
type Trouble = fn(&mut Rng) -> Vec<Mishap>;

/// Every kind of step, with its weight.
const MOVES: [(usize, Move); 18] = [
    (4, |it| it.visit(Action::Look)),
    (1, |it| it.visit(Action::ListDevices)),
    (4, |it| it.visit(it.new_item())),
    (4, Generator::login),
    (4, Generator::logout),
    (2, Generator::tour),
    (1, Generator::race),
    (2, Generator::stumble),
    (1, Generator::overtake),
    (1, Generator::leave_behind),
    (1, |it| it.visit(Action::Regenerate)),
    (1, |it| {
        let user = pick(&mut it.rng, &USERS);
        it.visit(Action::RevokeOthers(user))
    }),
    (1, |it| Step::Revoke(pick(&mut it.rng, &USERS), it.mishaps())),
    (3, Generator::attack),
    (3, |it| Step::Wait(Duration::from_secs(pick(&mut it.rng, &[1, 3, 11, 11, 35, 65, 700])))),
    (1, |it| Step::Wait(it.about_a_lifetime())),
    (3, |it| Step::KeepUsing(it.calm_visit(Action::Look), it.about_a_lifetime())),
    (2, Generator::toggle_hub),
];

/// Those that need a customer's site.
const CUSTOMER_MOVES: [(usize, Move); 7] = [
    (6, |it| it.visit_customer(Action::Look)),
    (2, |it| it.visit_customer(it.new_item())),
    (1, |it| it.visit_customer(Action::Logout)),
    (2, Generator::sign_in_twice),
    (1, |it| {
        let look = it.customer_visit(Action::Look);
        Step::Visit(Visit { tab: Tab { stolen: true, ..look.tab }, ..look })
    }),
    (2, |it| {
        let push = it.new_item();
        let action = pick(&mut it.rng, &[Action::Look, Action::Logout, push]);
        Step::Replay(it.calm_visit(action))
    }),
    (1, |_| Step::AddAgain),
];

/// Every kind of mishap.
const TROUBLES: [Trouble; 9] = [
    |rng| vec![Mishap::Overlap(millis(rng, &[0, 0, 80, 200, 400]))],
    |rng| {
        let late = Mishap::Late(mostly_small(rng, 7), millis(rng, &[600, 2000, 5000, 14_000]));
        vec![late, Mishap::Overlap(millis(rng, &[0, 400, 1000]))]
    },
    |rng| vec![Mishap::Lost(mostly_small(rng, 7))],
    |rng| vec![Mishap::SentTwice(millis(rng, &[40, 120, 240, 600]))],
    |rng| vec![Mishap::Lost(0), Mishap::SentTwice(millis(rng, &[1000, 6000, 12_000]))],
    |rng| {
        let stall = Mishap::Store(mostly_small(rng, 20), StoreFault::Stalls);
        vec![stall, Mishap::Overlap(millis(rng, &[0, 200, 600]))]
    },
    |rng| vec![Mishap::Store(mostly_small(rng, 20), StoreFault::Fails)],
    |rng| vec![Mishap::Store(mostly_small(rng, 20), StoreFault::TimesOut)],
    |rng| {
        let outage = StoreFault::Outage(millis(rng, &[500, 500, 3000, 13_000]));
        vec![Mishap::Store(mostly_small(rng, 20), outage)]
    },
];

struct Generator {
    rng: Rng,
    settings: Settings,
    browsers: usize,
    tabs_per_site: usize,
    moves: Vec<Move>,
    troubles: Vec<Trouble>,
    trouble_odds: f64,
    script_odds: f64,
    remember_odds: f64,
    steps: Vec<Step>,
    opened: BTreeSet<Tab>,
    stolen: BTreeSet<usize>,
    is_hub_down: bool,
    may_be_signed_in: bool,
}

impl Generator {
    fn new(mut rng: Rng, settings: &Settings) -> Self {
        let for_customer = CUSTOMER_MOVES.into_iter().filter(|_| settings.customer);
        let chosen = MOVES.into_iter().chain(for_customer).filter(|_| rng.f64() < 0.6);
        // Without logins and looks there is little to judge.
        let staples = [(2, MOVES[0].1), (1, Self::login as Move)];
        let moves = chosen.chain(staples).flat_map(|(weight, it)| vec![it; weight]).collect();
        Self {
            settings: settings.clone(),
            browsers: pick(&mut rng, &[1, 1, 1, 2]),
            tabs_per_site: rng.usize(1..=2),
            moves,
            troubles: TROUBLES.into_iter().filter(|_| rng.f64() < 0.3).collect(),
            trouble_odds: pick(&mut rng, &[0.1, 0.3, 0.6]),
            script_odds: pick(&mut rng, &[0.0, 0.3, 0.7]),
            remember_odds: pick(&mut rng, &[0.0, 0.5, 1.0]),
            steps: Vec::new(),
            opened: BTreeSet::new(),
            stolen: BTreeSet::new(),
            is_hub_down: false,
            may_be_signed_in: false,
            rng,
        }
    }

    fn calm_visit(&mut self, action: Action) -> Visit {
        let tab = Tab {
            browser: self.rng.usize(..self.browsers),
            stolen: false,
            site: pick(&mut self.rng, &self.settings.sites()),
            number: self.rng.usize(..self.tabs_per_site),
        };
        let via = if self.rng.f64() < self.script_odds { Via::Script } else { Via::Navigation };
        Visit { tab, action, via, mishaps: Vec::new(), seed: self.rng.u64(..) }
    }

    fn visit(&mut self, action: Action) -> Step {
        let visit = self.calm_visit(action);
        // Most tabs begin with a page of the app, and the rest with a static one.
        if self.opened.insert(visit.tab) && self.rng.f64() < 0.8 {
            let open = Visit { action: Action::Look, via: Via::Navigation, ..visit.clone() };
            let mishaps = self.mishaps();
            self.steps.push(Step::Visit(Visit { mishaps, seed: self.rng.u64(..), ..open }));
        }
        let mishaps = self.mishaps();
        if mishaps.is_empty() || self.rng.bool() {
            return Step::Visit(Visit { mishaps, ..visit });
        }
        // After trouble, people look at what has become of it.
        self.steps.push(Step::Visit(Visit { mishaps, ..visit.clone() }));
        Step::Visit(Visit { action: Action::Look, seed: self.rng.u64(..), ..visit })
    }

    fn customer_visit(&mut self, action: Action) -> Visit {
        let visit = self.calm_visit(action);
        Visit { tab: Tab { site: Site::Customer, ..visit.tab }, ..visit }
    }

    fn visit_customer(&mut self, action: Action) -> Step {
        let visit = self.customer_visit(action);
        if action.is_post() && self.rng.bool() {
            let open = Visit { action: Action::Look, via: Via::Navigation, ..visit.clone() };
            self.steps.push(Step::Visit(open));
        }
        Step::Visit(Visit { mishaps: self.mishaps(), ..visit })
    }

    /// The customer's cookies are copied between two logins, and used after the second.
    fn sign_in_twice(&mut self) -> Step {
        let (first, second) = (self.any_login(), self.any_login());
        let look = Visit { via: Via::Navigation, ..self.calm_visit(Action::Look) };
        let there = Visit { tab: Tab { site: Site::Customer, ..look.tab }, ..look.clone() };
        let login = |action| Visit { action, ..look.clone() };
        self.steps.extend([look.clone(), login(first), there.clone()].map(Step::Visit));
        self.steps.extend([Step::Steal(look.tab.browser), Step::Visit(login(second))]);
        Step::Visit(Visit { tab: Tab { stolen: true, ..there.tab }, ..there })
    }

    /// After a pause, two tabs of one site act, and the second is answered first.
    fn race(&mut self) -> Step {
        let pause = pick(&mut self.rng, &[Duration::from_secs(65), Duration::from_secs(7300)]);
        let push = self.new_item();
        let (slow, login) = (pick(&mut self.rng, &[Action::Look, push]), self.any_login());
        let late = Mishap::Late(0, millis(&mut self.rng, &[2000, 5000]));
        let mishaps = vec![late, Mishap::Overlap(Duration::from_millis(400))];
        let slow = Visit { mishaps, ..self.calm_visit(slow) };
        let fast = pick(&mut self.rng, &[login, login, Action::Logout, Action::Regenerate]);
        let mut fast = self.calm_visit(fast);
        fast.tab = Tab { number: fast.tab.number, ..slow.tab };
        self.steps.extend([Step::Wait(pause), Step::Visit(slow)]);
        Step::Visit(fast)
    }

    /// The store fails in the middle of a change of id, and the person reloads.
    fn stumble(&mut self) -> Step {
        let (first, second) = (self.any_login(), self.any_login());
        let action = pick(&mut self.rng, &[Action::Logout, Action::Logout, second]);
        let outage = StoreFault::Outage(Duration::from_millis(500));
        let fault = pick(&mut self.rng, &[StoreFault::Fails, StoreFault::TimesOut, outage]);
        let mishaps = vec![Mishap::Store(self.rng.usize(..14), fault)];
        let look = Visit { via: Via::Navigation, ..self.calm_visit(Action::Look) };
        let login = Visit { action: first, ..look.clone() };
        let change = Visit { action, mishaps, ..look.clone() };
        self.steps.extend([look.clone(), login, change].map(Step::Visit));
        Step::Visit(look)
    }

    /// A login overtakes a write that has loaded the session, and has yet to commit.
    fn overtake(&mut self) -> Step {
        let (push, login) = (self.new_item(), self.any_login());
        let stall = Mishap::Store(self.rng.usize(1..4), StoreFault::Stalls);
        let mishaps = vec![stall, Mishap::Overlap(Duration::from_millis(400))];
        let slow = Visit { mishaps, ..self.calm_visit(push) };
        let calm =
            |action| Visit { action, via: Via::Navigation, mishaps: Vec::new(), ..slow.clone() };
        self.steps.extend([calm(Action::Look), slow.clone(), calm(login)].map(Step::Visit));
        Step::Visit(calm(Action::Look))
    }

    /// Somebody signs out from a tab that has missed a logout and a login on another site.
    fn leave_behind(&mut self) -> Step {
        let (first, second) = (self.any_login(), self.any_login());
        let old = self.calm_visit(Action::Logout);
        let site = pick(&mut self.rng, &self.settings.sites());
        let look = Visit { tab: Tab { site, ..old.tab }, action: Action::Look, ..old.clone() };
        let stay = Step::KeepUsing(look, self.about_a_lifetime());
        let on = |site, action| {
            let tab = Tab { site, ..old.tab };
            Step::Visit(Visit { tab, action, via: Via::Navigation, ..old.clone() })
        };
        self.steps.extend([
            on(site, Action::Look),
            on(site, first),
            on(old.tab.site, Action::Look),
        ]);
        self.steps.extend([on(site, Action::Logout), on(site, second)]);
        self.steps.extend([stay, Step::Visit(old.clone())]);
        on(site, Action::Look)
    }

    fn new_item(&self) -> Action {
        Action::Push(self.steps.len() as u32)
    }

    fn any_login(&mut self) -> Action {
        let (user, remember) = (pick(&mut self.rng, &USERS), self.rng.f64() < self.remember_odds);
        Action::Login { user, remember }
    }

    fn login(&mut self) -> Step {
        let login = self.any_login();
        self.may_be_signed_in = true;
        self.visit(login)
    }

    /// A guest's page has no such button, so that the step would be wasted.
    fn logout(&mut self) -> Step {
        match std::mem::take(&mut self.may_be_signed_in) {
            true => self.visit(Action::Logout),
            false => self.login(),
        }
    }

    /// Opens a page on every site, lets the tabs grow old, and comes back to one.
    fn tour(&mut self) -> Step {
        let (login, push) = (self.any_login(), self.new_item());
        let first = pick(&mut self.rng, &[login, push]);
        let start = self.calm_visit(first);
        self.steps.push(Step::Visit(start.clone()));
        for site in self.settings.sites() {
            let (tab, via) = (Tab { site, ..start.tab }, Via::Navigation);
            self.steps.push(Step::Visit(Visit { tab, via, action: Action::Look, ..start.clone() }));
        }
        let (span, site) = (self.about_a_lifetime(), pick(&mut self.rng, &self.settings.sites()));
        let stay = Step::KeepUsing(Visit { action: Action::Look, ..start.clone() }, span);
        self.steps.push(if self.rng.bool() { stay } else { Step::Wait(span) });
        let action = if first == login { Action::Logout } else { self.new_item() };
        Step::Visit(Visit { tab: Tab { site, ..start.tab }, action, ..start })
    }

    fn attack(&mut self) -> Step {
        let login = Action::Login { user: ATTACKER, remember: false };
        let push = self.new_item();
        let action =
            pick(&mut self.rng, &[Action::Look, Action::Look, Action::Logout, push, login]);
        let mut visit = self.calm_visit(action);
        if self.stolen.insert(visit.tab.browser) || self.rng.f64() < 0.25 {
            return Step::Steal(visit.tab.browser);
        }
        visit.tab.stolen = true;
        Step::Visit(Visit { mishaps: self.mishaps(), ..visit })
    }

    fn toggle_hub(&mut self) -> Step {
        self.is_hub_down = !self.is_hub_down;
        if self.is_hub_down { Step::HubDown } else { Step::HubUp }
    }

    fn mishaps(&mut self) -> Vec<Mishap> {
        let mut mishaps = Vec::new();
        for odds in [self.trouble_odds, self.trouble_odds / 4.0] {
            if !self.troubles.is_empty() && self.rng.f64() < odds {
                mishaps.extend(pick(&mut self.rng, &self.troubles)(&mut self.rng));
            }
        }
        mishaps
    }

    fn about_a_lifetime(&mut self) -> Duration {
        let lifetime = pick(&mut self.rng, &self.settings.processes).lifetime.as_secs();
        Duration::from_secs(lifetime * pick(&mut self.rng, &[60, 95, 105, 120, 230]) / 100)
    }
}

fn settings(rng: &mut Rng) -> Settings {
    let (usual, mixed) = (pick(rng, &LIFETIMES), rng.f64() < 0.2);
    let (gateway_odds, replicas) = (pick(rng, &[0.0, 0.0, 0.5]), rng.usize(1..=2));
    let count = rng.usize(1..=3);
    let sites = Site::ALL[..count].iter().flat_map(|site| vec![*site; replicas]);
    let process = |site| Process {
        site,
        lifetime: Duration::from_secs(if mixed { pick(rng, &LIFETIMES) } else { usual }),
        gateway: rng.f64() < gateway_odds,
    };
    Settings {
        processes: sites.map(process).collect(),
        https: rng.f64() < 0.7,
        one_device: rng.f64() < 0.2,
        evicts: rng.bool(),
        carries: count > 1 && rng.bool(),
        single_page: count > 1 && rng.f64() < 0.3,
        relayed: count > 1 && rng.f64() < 0.25,
        customer: count > 1 && rng.f64() < 0.3,
    }
}

fn pick<T: Copy>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())]
}

fn millis(rng: &mut Rng, choices: &[u64]) -> Duration {
    Duration::from_millis(pick(rng, choices))
}

/// Every step has a first hop and a first call, and few have a tenth.
fn mostly_small(rng: &mut Rng, bound: usize) -> usize {
    (rng.f64().powi(2) * bound as f64) as usize
}
