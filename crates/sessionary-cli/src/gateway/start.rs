//! Making a [`Gateway`] from the settings: at start-up, and again on each SIGHUP.
//!
//! A reload builds a whole new gateway beside the running one. Only if that works do new requests go
//! to it; those in flight finish on the old one, which closes its connections when they have.

use std::sync::Arc;

use anyhow::Result;
use metrics::counter;
use sessionary::{
    Config, Sessions,
    config::Env,
    store::{self, AnyStore},
};
use tokio::sync::watch;

use super::{
    Gateway, audit::Audit, bounds::Bounds, health::Metrics, listen::Service, router,
    settings::Settings, summary,
};
use crate::{
    app::App,
    logging::{Log, Style},
    server::Hangups,
    terminal::printable,
};

pub(super) const LOG_LEVEL: &str = "info";

/// The running gateway, and what outlasts a reload.
pub(super) struct Running {
    gateway: Arc<Gateway>,
    service: watch::Sender<Service>,
    /// The `memory` driver's store once it has been in use, and its limit.
    memory: Option<(AnyStore, usize)>,
}

impl Running {
    pub(super) async fn start(env: &Env) -> Result<Self> {
        let (settings, config) = read(env)?;
        // Before the store is opened, since that is what most often fails.
        summary::log("starting", env, &config, &settings);
        summary::warn(env, &config, &settings);
        let (metrics, audit, mut memory) = (Metrics::install()?, Audit::new(), None);
        for outcome in ["ok", "failed"] {
            counter!("sessionary_gateway_reloads_total", "outcome" => outcome).absolute(0);
        }
        let sessions = open(config, &audit, &mut memory).await?;
        let bounds = Bounds::new(&settings);
        let gateway = Arc::new(Gateway { sessions, settings, bounds, metrics, audit });
        Ok(Self { service: watch::Sender::new(service(&gateway)), gateway, memory })
    }

    /// Whichever gateway is the running one.
    pub(super) fn service(&self) -> watch::Receiver<Service> {
        self.service.subscribe()
    }

    pub(super) async fn reload_on(mut self, mut hangups: Hangups, app: App, log: Log) {
        loop {
            hangups.next().await;
            let reloaded = self.reload(&app, &log).await;
            let outcome = if reloaded.is_ok() { "ok" } else { "failed" };
            counter!("sessionary_gateway_reloads_total", "outcome" => outcome).increment(1);
            if let Err(error) = reloaded {
                let error = printable(format_args!("{error:#}"));
                tracing::error!("cannot reload, so the settings stay as they were: {error}");
            }
        }
    }

    async fn reload(&mut self, app: &App, log: &Log) -> Result<()> {
        // Reading files and evaluating PHP must not hold up the requests on this thread.
        let (env, style, (settings, mut config)) = tokio::task::block_in_place(|| {
            let env = app.env()?;
            anyhow::Ok((env.clone(), Style::read(&env, LOG_LEVEL)?, read(&env)?))
        })?;
        let old = self.gateway.clone();
        // One that learnt it from a request would let the hub's heartbeat lapse until the next.
        let is_same_hub =
            config.domains.sites.first() == old.sessions.config().domains.sites.first();
        if is_same_hub && old.sessions.serves_hub() {
            config.domains.serves_hub.get_or_insert(true);
        }
        let sessions = open(config, &old.audit, &mut self.memory).await?;
        let (bounds, metrics, audit) =
            (Bounds::new(&settings), old.metrics.clone(), old.audit.clone());
        self.gateway = Arc::new(Gateway { sessions, settings, bounds, metrics, audit });
        self.service.send_replace(service(&self.gateway));

        log.restyle(style);
        let (config, settings) = (self.gateway.sessions.config(), &self.gateway.settings);
        summary::warn(&env, config, settings);
        warn_of_lost_sessions(old.sessions.config(), config);
        tokio::task::block_in_place(|| warn_of_hidden_lines(&env));
        summary::log("reloaded", &env, config, settings);
        Ok(())
    }
}

/// Does what a start or a reload would, short of serving.
pub(super) async fn check(env: &Env) -> Result<()> {
    let (settings, mut config) = read(env)?;
    summary::log("checking", env, &config, &settings);
    summary::warn(env, &config, &settings);
    // Otherwise the sites would send people to a hub that may be down.
    config.domains.serves_hub = Some(false);
    Sessions::builder(config).build().await?;
    Ok(())
}

fn read(env: &Env) -> Result<(Settings, Config)> {
    let (settings, mut config) = (Settings::read(env)?, Config::read(env)?);
    config.domains.relayed = true;
    Ok((settings, config))
}

async fn open(
    config: Config,
    audit: &Arc<Audit>,
    memory: &mut Option<(AnyStore, usize)>,
) -> Result<Sessions> {
    let (driver, cache) = (&*config.store.driver, config.store.session_store.as_deref());
    let is_in_memory =
        matches!((driver, cache), ("memory" | "array", _) | ("apc", None | Some("apc")));
    let mut builder = audit.listen_to(Sessions::builder(config.clone()));
    if is_in_memory {
        // Opening one checks its settings, even where we go on with the one that has the sessions.
        let empty = (store::open(&config).await?, config.store.memory.limit);
        let (store, limit) = memory.get_or_insert(empty);
        if *limit != config.store.memory.limit {
            tracing::warn!("the new SESSIONARY_MEMORY_LIMIT needs a restart");
        }
        builder = builder.store(store.clone());
    }
    let sessions = builder.build().await?;
    if !is_in_memory {
        *memory = None;
    }
    Ok(sessions)
}

fn service(gateway: &Arc<Gateway>) -> Service {
    Service {
        router: router(gateway.clone()),
        sessions: gateway.sessions.clone(),
        idle: gateway.settings.timeout,
    }
}

fn warn_of_lost_sessions(old: &Config, new: &Config) {
    let (from, to) = (summary::store(old), summary::store(new));
    if from != to {
        tracing::warn!(
            from,
            to,
            "the store has changed; `sessionary copy` brings the sessions over"
        );
    }
    if old.key != new.key && !new.previous_keys.contains(&old.key) {
        tracing::warn!("the old APP_KEY is not in APP_PREVIOUS_KEYS, so everybody is signed out");
    }
    if old.cookie.name != new.cookie.name {
        tracing::warn!("SESSION_COOKIE has changed, so everybody is signed out");
    }
}

/// A process keeps the environment that it started with, and that wins over `.env`. Where it was
/// made from the same file, an edit would otherwise seem to have been taken.
fn warn_of_hidden_lines(env: &Env) {
    let Ok(files) = Env::load_files(env.dir()) else { return };
    let names = std::env::vars_os().filter_map(|(name, _)| name.into_string().ok());
    let mut hidden: Vec<_> =
        names.filter(|name| files.contains(name) && files.get(name) != env.get(name)).collect();
    hidden.sort();
    if !hidden.is_empty() {
        tracing::warn!(
            names = hidden.join(","),
            "the environment overrides the app's files here, and only a restart changes it"
        );
    }
}
