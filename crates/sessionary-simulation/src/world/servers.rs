//! The processes, and the load balancer in front of them.

use std::{future::ready, sync::Arc};

use bytes::Bytes;
use http::{Request, Response, StatusCode};
use parking_lot::Mutex;
use sessionary::{
    Config, SessionId, Sessions,
    config::{AtMaxDevices, Origin},
};

use super::{
    app,
    scheduler::{Actor, Scheduler},
    store::FlakyStore,
};
use crate::plan::{Process, Settings, Site};

const KEY: &str = "the simulation's key of 32 bytes";

pub(super) struct Servers {
    settings: Settings,
    scheduler: Arc<Scheduler>,
    store: FlakyStore,
    running: Mutex<Vec<(Process, Sessions)>>,
    is_hub_silent: Mutex<bool>,
}

impl Servers {
    pub(super) fn new(settings: Settings, scheduler: Arc<Scheduler>, store: FlakyStore) -> Self {
        Self { settings, scheduler, store, running: Mutex::default(), is_hub_silent: false.into() }
    }

    pub(super) fn is_up(&self, site: Site) -> bool {
        !(site == Site::Hub && *self.is_hub_silent.lock())
            && self.running.lock().iter().any(|(process, _)| process.site == site)
    }

    /// Starts the processes of every site that is down.
    pub(super) async fn start(&self) {
        self.scheduler.between_turns().await;
        *self.is_hub_silent.lock() = false;
        let mut started = Vec::new();
        for process in self.settings.processes.iter().filter(|it| !self.is_up(it.site)) {
            let mut builder = Sessions::builder(self.config(process)).store(self.store.clone());
            if self.settings.customer {
                builder = builder.may_join(|_, user| ready(Ok(user != Settings::BARRED.into())));
            }
            let sessions = builder.clock(self.scheduler.clock.clone()).build().await;
            started.push((*process, sessions.expect("the settings are valid")));
        }
        self.running.lock().extend(started);
    }

    /// Requests under way are still answered. A site with no domains is no hub, and stays up.
    pub(super) fn stop_hub(&self) {
        if self.settings.relayed {
            *self.is_hub_silent.lock() = true;
        } else if self.settings.has_domains() {
            self.running.lock().retain(|(process, _)| process.site != Site::Hub);
        }
    }

    pub(super) async fn add_customer(&self) {
        let (sessions, origin) = self.customer();
        sessions.sites().add(&origin).await.expect("the store fails only for actors");
    }

    pub(super) async fn remove_customer(&self) {
        let (sessions, origin) = self.customer();
        sessions.sites().remove(&origin).await.expect("the store fails only for actors");
    }

    fn customer(&self) -> (Sessions, Origin) {
        let origin = self.settings.origin(Site::Customer).parse().expect("it is an origin");
        (self.running.lock()[0].1.clone(), origin)
    }

    /// Any process that is up, for an operator.
    pub(super) fn any(&self, actor: &Actor) -> Sessions {
        let running = self.running.lock();
        running[actor.choose(running.len())].1.clone()
    }

    pub(super) fn open_cookie(&self, value: &str) -> Option<SessionId> {
        self.running.lock().first()?.1.open_cookie(value).ok()
    }

    /// `None` if the site is down.
    pub(super) async fn serve(
        &self,
        actor: &Actor,
        site: Site,
        request: Request<Bytes>,
    ) -> Option<(Process, Response<Bytes>)> {
        let site = if site == Site::Customer { Site::Shop } else { site };
        if !self.is_up(site) {
            return None;
        }
        let (process, sessions) = {
            let running = self.running.lock();
            let replicas: Vec<_> = running.iter().filter(|(it, _)| it.site == site).collect();
            (*replicas.get(actor.choose(replicas.len().max(1)))?).clone()
        };
        // In a task of its own, so that a panic is a 500 with a seed to its name.
        let served = match process.gateway {
            true => tokio::spawn(app::serve_in_two_calls(sessions, request)),
            false => tokio::spawn(app::serve(sessions, request)),
        };
        Some((process, served.await.unwrap_or(app::bare(StatusCode::INTERNAL_SERVER_ERROR))))
    }

    fn config(&self, process: &Process) -> Config {
        let origin = |site| self.settings.origin(site).parse().expect("it is an origin");
        let mut config = Config::new(KEY);
        config.url = Some(origin(process.site));
        config.lifetime = process.lifetime;
        config.cookie.name = "session".into();
        // The library would draw it from a generator that has no seed.
        config.lottery = (0, 1);
        if self.settings.has_domains() {
            config.domains.sites = self.settings.sites().into_iter().map(origin).collect();
        }
        config.domains.relayed = self.settings.relayed && process.site == Site::Hub;
        config.domains.carry.extend(self.settings.carries.then(|| "cart".into()));
        if self.settings.one_device {
            config.users.max_devices = Some(1);
            config.users.at_max_devices = AtMaxDevices::Refuse;
        }
        config
    }
}
