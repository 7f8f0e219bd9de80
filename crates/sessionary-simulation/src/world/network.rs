//! Carries one request to its site, and the answer back, or not.

use std::{sync::Arc, time::Duration};

use bytes::Bytes;
use cookie::Cookie;
use http::{
    Request, Response,
    header::{COOKIE, LOCATION},
};
use parking_lot::Mutex;
use tokio::time::sleep;

use super::{
    jar::set_cookies,
    recorder::{Detail, Recorder},
    scheduler::{Actor, Scheduler},
    servers::Servers,
};
use crate::plan::{Mishap, Process, Settings, Site};

/// How long a browser that the hub has not answered stays away, if the hub is not relayed.
pub(super) const SILENCE: Duration = Duration::from_secs(22);

/// All that lies beyond a browser.
pub(super) struct Network {
    pub(super) settings: Settings,
    pub(super) scheduler: Arc<Scheduler>,
    pub(super) recorder: Arc<Recorder>,
    pub(super) servers: Servers,
    /// When a browser was last sent to the hub, unless one has arrived there since.
    pub(super) called_at: Mutex<Option<Duration>>,
}

/// The requests that follow from one click.
pub(super) struct Connection {
    pub(super) actor: Arc<Actor>,
    /// When a second click makes the browser stop listening.
    pub(super) cancelled_at: Duration,
    pub(super) hops: usize,
}

pub(super) struct Answer {
    pub(super) process: Process,
    pub(super) response: Response<Bytes>,
    pub(super) is_lost: bool,
    /// Whether the site may have taken the hub for silent.
    pub(super) doubts_hub: bool,
}

impl Network {
    /// Sends a request of op `id`. `None` if the site is down.
    pub(super) async fn send(
        &self,
        connection: &mut Connection,
        id: usize,
        site: Site,
        request: Request<Bytes>,
    ) -> Option<Answer> {
        let (actor, hop) = (&connection.actor, connection.hops);
        connection.hops += 1;
        self.recorder.note(Detail::Wire, || format!("    #{id} {}", self.describe(&request)));
        let (began, doubted) = (self.scheduler.now(), self.is_hub_in_doubt());
        let is_arrival = request.uri().query().is_some_and(|query| query.starts_with("m="))
            && request.uri().path() == "/_sessionary/sync";
        let (process, response) = self.servers.serve(actor, site, request).await?;
        let doubts_hub = site != Site::Hub
            && response.status().is_success()
            && (doubted || self.is_hub_in_doubt());
        self.track_call(site, began, is_arrival, &response);
        self.recorder.history().requests += 1;

        for mishap in actor.mishaps() {
            match mishap {
                Mishap::Late(late, by) if *late == hop => sleep(*by).await,
                _ => {}
            }
        }
        self.scheduler.turn(actor).await;
        let is_lost = actor.mishaps().contains(&Mishap::Lost(hop))
            || connection.cancelled_at <= self.scheduler.now();
        self.recorder.note(Detail::Wire, || {
            let (status, fate) = (response.status().as_u16(), if is_lost { " LOST" } else { "" });
            let cookies = self.list(set_cookies(response.headers()));
            format!("    #{id} {status}{fate} sets [{cookies}]")
        });
        Some(Answer { process, response, is_lost, doubts_hub })
    }

    pub(super) fn is_hub_in_doubt(&self) -> bool {
        let is_recent = |at| self.scheduler.now() < at + SILENCE;
        self.called_at.lock().is_some_and(|at| self.settings.relayed || is_recent(at))
    }

    /// Notes what a request that `began` then has told the sites about the hub.
    fn track_call(
        &self,
        site: Site,
        began: Duration,
        is_arrival: bool,
        response: &Response<Bytes>,
    ) {
        let (now, mut history) = (self.scheduler.now(), self.recorder.history());
        let has_failed = history.store_failures.iter().any(|at| began <= *at);
        let next = response.headers().get(LOCATION).and_then(|next| next.to_str().ok());
        let mut called_at = self.called_at.lock();
        if site == Site::Hub {
            history.hub_heard.push(now);
            called_at.take_if(|at| is_arrival && !has_failed && *at <= began);
        } else if has_failed || next.is_some_and(|next| next.contains("/_sessionary/sync?m=")) {
            *called_at = Some(now);
        }
    }

    fn describe(&self, request: &Request<Bytes>) -> String {
        let header = request.headers().get(COOKIE).and_then(|header| header.to_str().ok());
        let cookies = self.list(Cookie::split_parse(header.unwrap_or_default()).flatten());
        let (host, path) = (request.uri().host().unwrap_or_default(), request.uri().path());
        format!("{} {host}{path} with [{cookies}]", request.method())
    }

    /// Names, each with an alias for its value. A session cookie's is that of the id inside.
    fn list<'a>(&self, cookies: impl Iterator<Item = Cookie<'a>>) -> String {
        let one = |cookie: Cookie<'_>| {
            let name = cookie.name().trim_start_matches("__Host-");
            match self.servers.open_cookie(cookie.value()) {
                _ if cookie.max_age().is_some_and(|age| !age.is_positive()) => format!("-{name}"),
                Some(id) => format!("{name}={}", self.recorder.alias('s', id.as_str())),
                None => format!("{name}={}", self.recorder.alias('v', cookie.value())),
            }
        };
        cookies.map(one).collect::<Vec<_>>().join(" ")
    }
}
