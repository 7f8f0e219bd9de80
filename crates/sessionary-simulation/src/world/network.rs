//! Carries one request to its site, and the answer back, or not.

use std::{sync::Arc, time::Duration};

use bytes::Bytes;
use cookie::Cookie;
use http::{Request, Response, header::COOKIE};
use tokio::time::sleep;

use super::{
    jar::set_cookies,
    recorder::{Detail, Recorder},
    scheduler::{Actor, Scheduler},
    servers::Servers,
};
use crate::plan::{Mishap, Process, Settings, Site};

/// All that lies beyond a browser.
pub(super) struct Network {
    pub(super) settings: Settings,
    pub(super) scheduler: Arc<Scheduler>,
    pub(super) recorder: Arc<Recorder>,
    pub(super) servers: Servers,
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
        let (process, response) = self.servers.serve(actor, site, request).await?;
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
        Some(Answer { process, response, is_lost })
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
