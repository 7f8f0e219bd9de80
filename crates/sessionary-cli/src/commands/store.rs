//! Reaching an app's sessions from outside it, without creating a store or passing for its hub.

use std::path::PathBuf;

use anyhow::Result;
use sessionary::{
    Config, Sessions,
    config::{ConfigError, Env},
    store,
};

use crate::{app::App, demo, logging, terminal};

/// Why there are no stored sessions for a command to work on.
#[derive(Debug, thiserror::Error)]
pub(super) enum Absent {
    #[error(
        "SESSION_DRIVER={0} keeps sessions in the app's own memory, where no command can reach them"
    )]
    InMemory(String),
    #[error("SESSION_DRIVER=cookie keeps sessions in the browser, so there are none on the server")]
    InBrowser,
    #[error("SESSION_DRIVER=null keeps no sessions")]
    Nowhere,
    #[error(
        "there are no sessions at {0:?}, which does not exist; check --app, and DB_DATABASE or SESSION_FILES"
    )]
    NotMade(PathBuf),
}

/// The app's variables. Where only the demo has run, those are the demo's. Logs start
/// at `level`.
pub(super) fn env(app: &App, level: &str) -> Result<Env> {
    let env = app.env()?;
    logging::start(&env, level)?;
    let Some(kept) = demo::settings::kept(&env)? else {
        return Ok(env);
    };
    let folder = demo::settings::FOLDER;
    terminal::note(format!("APP_KEY is not set, so this is about the demo in {folder}"));
    Ok(kept)
}

pub(super) fn config(app: &App) -> Result<Config> {
    checked(&env(app, "warn")?)
}

/// The same, and with the demo's sites where it is about the demo. Their port is unknown here, and
/// any will do: a customer's site is told from them by its host.
pub(super) fn config_with_sites(app: &App) -> Result<Config> {
    let (is_demo, env) = (demo::settings::kept(&app.env()?)?.is_some(), env(app, "warn")?);
    checked(&if is_demo { demo::settings::with_sites(env, 80) } else { env })
}

fn checked(env: &Env) -> Result<Config> {
    let config = Config::read(env)?;
    config.check()?;
    Ok(config)
}

pub(super) fn absence(config: &Config) -> Result<Option<Absent>, ConfigError> {
    let (driver, cache) = (&config.store.driver, config.store.session_store.as_deref());
    Ok(match (driver.as_str(), cache) {
        ("memory" | "array", _) | ("apc", None | Some("apc")) => {
            Some(Absent::InMemory(driver.clone()))
        }
        ("cookie", _) => Some(Absent::InBrowser),
        ("null", _) => Some(Absent::Nowhere),
        // A path that cannot be looked at is left for the driver to explain.
        _ => store::path(config)?
            .filter(|path| path.try_exists().is_ok_and(|exists| !exists))
            .map(Absent::NotMade),
    })
}

/// Opens the store as it is: no file is made, and our own table need not be there.
pub(super) async fn to_read(config: &Config) -> Result<Sessions> {
    open(config, false).await
}

/// Opens a store that exists, and checks that it is ready for writing.
pub(super) async fn to_write(config: &Config) -> Result<Sessions> {
    open(config, true).await
}

async fn open(config: &Config, prepare: bool) -> Result<Sessions> {
    if let Some(absent) = absence(config)? {
        return Err(absent.into());
    }
    let mut config = config.clone();
    config.store.prepare = prepare;
    // Otherwise the sites would send people to a hub that may be down.
    config.domains.serves_hub = Some(false);
    Ok(Sessions::builder(config).build().await?)
}
