//! A counter and a line of the log for each login, recall, logout, revocation and refused token.
//!
//! What users chose, such as their ids, is logged as a string, which both formats quote and escape.

use std::{
    net::IpAddr,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
    time::Duration,
};

use metrics::{Counter, counter};
use sessionary::{Builder, Event, EventKind, Refusal, RefusedToken};
use tracing::field::display;

const TARGET: &str = "sessionary::audit";

const EVENTS: [(EventKind, &str); 4] = [
    (EventKind::Login, "login"),
    (EventKind::Recall, "recall"),
    (EventKind::Logout, "logout"),
    (EventKind::Revocation, "revocation"),
];

/// Anybody can have a token refused, so each kind gets only this many lines in a [`WINDOW`].
const MOST_LINES: u64 = 20;
const WINDOW: Duration = Duration::from_secs(10);

pub(super) struct Audit {
    events: [(EventKind, &'static str, Counter); 4],
    api: Arc<Refusals>,
    remember: Arc<Refusals>,
    ticket: Arc<Refusals>,
    previous_api_token: Counter,
}

/// Those of one kind of token.
struct Refusals {
    token: &'static str,
    total: Counter,
    in_window: AtomicU64,
}

impl Audit {
    /// Its counters show as 0 from now on, so that a rate can see the first of each.
    pub(super) fn new() -> Arc<Self> {
        let [api, remember, ticket] = ["api", "remember", "ticket"].map(|token| {
            let total = counter!("sessionary_refused_tokens_total", "token" => token);
            Arc::new(Refusals { token, total, in_window: AtomicU64::new(0) })
        });
        let events = EVENTS
            .map(|(kind, name)| (kind, name, counter!("sessionary_events_total", "event" => name)));
        let previous_api_token = counter!("sessionary_gateway_previous_token_calls_total");
        Arc::new(Self { events, api, remember, ticket, previous_api_token })
    }

    pub(super) fn listen_to(self: &Arc<Self>, builder: Builder) -> Builder {
        let [for_events, for_rejoins, for_tokens] = [self; 3].map(Arc::clone);
        builder
            .on_event(move |event| for_events.event(event))
            .on_rejoin(move |event| for_rejoins.event(event))
            .on_refused_token(move |token| for_tokens.refused(token))
    }

    pub(super) fn refused_api_token(&self, peer: Option<IpAddr>, route: Option<&str>) {
        if self.api.count() {
            let (event, token, address) = ("refused_token", "api", peer.map(display));
            tracing::warn!(target: TARGET, event, token, address, route);
        }
    }

    /// Once this count stands still, the previous tokens can go.
    pub(super) fn previous_api_token(&self) {
        self.previous_api_token.increment(1);
    }

    fn event(&self, Event { kind, guard, user, device, realm, address, .. }: &Event) {
        let Some((_, event, total)) = self.events.iter().find(|(known, ..)| known == kind) else {
            return;
        };
        total.increment(1);
        let (user, address) = (user.as_ref().map(ToString::to_string), address.map(display));
        tracing::info!(target: TARGET, event, user, guard, device, realm, address);
    }

    fn refused(&self, RefusedToken { refusal, realm, address, .. }: &RefusedToken) {
        let refusals =
            if *refusal == Refusal::RememberToken { &self.remember } else { &self.ticket };
        if refusals.count() {
            let (event, token, address) = ("refused_token", refusals.token, address.map(display));
            tracing::info!(target: TARGET, event, token, realm, address);
        }
    }
}

impl Refusals {
    /// Counts one more, and says whether it gets a line. The rest get one between them.
    fn count(self: &Arc<Self>) -> bool {
        self.total.increment(1);
        let earlier = self.in_window.fetch_add(1, Relaxed);
        if earlier == 0 {
            let window = Window(self.clone());
            tokio::spawn(async move {
                tokio::time::sleep(WINDOW).await;
                drop(window);
            });
        }
        earlier < MOST_LINES
    }
}

/// It ends on drop, so that the count is also logged when the process stops first.
struct Window(Arc<Refusals>);

impl Drop for Window {
    fn drop(&mut self) {
        let count = self.0.in_window.swap(0, Relaxed).saturating_sub(MOST_LINES);
        if count > 0 {
            let (event, token) = ("more_refused_tokens", self.0.token);
            tracing::warn!(target: TARGET, event, token, count);
        }
    }
}
