//! The app that a command works on, and its settings.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use sessionary::{Config, config::Env};

/// The `--app` option, which every command takes.
#[derive(Clone, clap::Args)]
pub(crate) struct App {
    /// The app's folder: where .env and config/ are, and the base of relative paths
    #[arg(long = "app", global = true, value_name = "DIR", default_value = ".")]
    dir: PathBuf,
}

impl App {
    /// The process environment, over the app's `.env`.
    pub(crate) fn env(&self) -> Result<Env> {
        // A mistyped folder would pass for an app with no settings.
        ensure!(self.dir.is_dir(), "--app: {:?} is not a folder", self.dir);
        Ok(Env::load(&self.dir)?)
    }

    pub(crate) fn config(&self) -> Result<Config> {
        Ok(Config::read(&self.env()?)?)
    }
}
