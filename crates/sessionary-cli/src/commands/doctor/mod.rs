//! `sessionary doctor`
//!
//! It follows a request's own path: the settings, the store, the sites, then a cookie to its record.
//! Where a step fails it tries other settings, and goes on with those that worked, so that one run
//! finds them all. It writes only a probe of its own, which it deletes.

mod cookie;
mod hosting;
mod places;
mod record;
mod report;
mod settings;
mod sites;
mod trial;

use anyhow::Result;

use self::{report::Report, trial::Trial};
use super::{pasted, store};
use crate::app::App;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A session cookie from a browser: NAME=VALUE, its value alone, or a whole Cookie header;
    /// - reads it from standard input
    cookie: Option<String>,
    /// Send no requests to the sites of SESSIONARY_SITES
    #[arg(long)]
    no_requests: bool,
}

impl Args {
    pub(crate) async fn run(self, app: &App) -> Result<()> {
        let pasted = self.cookie.map(pasted::text).transpose()?;
        let mut trial = Trial::new(store::env(app, "error")?)?;
        let report = &mut Report::default();

        report.section("Settings");
        settings::check(&trial, report);
        report.section("Store");
        hosting::check(trial.config(), report).await;
        if !trial.config().domains.sites.is_empty() {
            report.section("Sites");
            sites::check(trial.config(), !self.no_requests, report).await;
        }
        if let Some(text) = pasted {
            report.section("Cookie");
            if let Some(id) = cookie::open(&pasted::cookies(&text), &mut trial, report) {
                record::follow(id, &mut trial, report).await;
            }
        }
        report.conclude(trial.changes())
    }
}
