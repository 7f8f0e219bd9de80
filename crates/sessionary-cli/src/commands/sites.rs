//! `sessionary sites`

use anstream::println;
use anyhow::{Context, Result, ensure};
use serde_json::json;
use sessionary::{Sites, config::Origin};

use super::store;
use crate::{
    app::App,
    terminal::{self, printable},
};

const EXAMPLES: &str = "\
Examples:
  sessionary sites add https://shop.acme.example      Let users be signed in there
  sessionary sites remove https://shop.acme.example   End its sessions
  sessionary sites list --json                        List them for a script";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    #[command(subcommand)]
    action: Action,
    /// Print {"origin", "added"}, {"origin", "removed"}, or a list of origins
    #[arg(long, global = true)]
    json: bool,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Let users be signed in on a customer's site
    Add {
        /// A scheme, a host and perhaps a port, such as `https://shop.acme.example`
        origin: String,
    },
    /// Remove a customer's site, and end its sessions
    Remove {
        /// As it was added, or as `sessionary sites list` shows it
        origin: String,
    },
    /// List the customers' sites, one on each line
    List,
}

impl Args {
    pub(crate) async fn run(self, app: &App) -> Result<()> {
        match &self.action {
            Action::Add { origin } => self.add(&parse(origin)?, app).await,
            Action::Remove { origin } => self.remove(&parse(origin)?, app).await,
            Action::List => self.list(app).await,
        }
    }

    async fn add(&self, origin: &Origin, app: &App) -> Result<()> {
        let added = open(app).await?.add(origin).await;
        match added.with_context(|| format!("cannot add {origin}"))? {
            added if self.json => {
                terminal::print_json(&json!({ "origin": origin, "added": added }))?
            }
            true => println!("Added {origin}. Every app will know it within 5 seconds."),
            false => println!("Nothing changed: {origin} is a customer's site already."),
        }
        Ok(())
    }

    async fn remove(&self, origin: &Origin, app: &App) -> Result<()> {
        let removed = open(app).await?.remove(origin).await;
        match removed.with_context(|| format!("cannot remove {origin}"))? {
            removed if self.json => {
                terminal::print_json(&json!({ "origin": origin, "removed": removed }))?;
            }
            true => println!("Removed {origin}. Its sessions end within 5 seconds."),
            false => println!("Nothing changed: {origin} is not among the customers' sites."),
        }
        Ok(())
    }

    async fn list(&self, app: &App) -> Result<()> {
        let origins = open(app).await?.list().await.context("cannot list the sites")?;
        if self.json {
            terminal::print_json(&origins)?;
        } else if origins.is_empty() {
            terminal::note("there are no customers' sites; add one with `sessionary sites add`");
        } else {
            origins.iter().for_each(|origin| println!("{}", printable(origin)));
        }
        Ok(())
    }
}

/// Not left to clap, which would print the text with its control characters.
fn parse(text: &str) -> Result<Origin> {
    text.parse().with_context(|| format!("{text:?} is not an origin"))
}

async fn open(app: &App) -> Result<Sites> {
    let config = store::config_with_sites(app)?;
    ensure!(
        !config.domains.sites.is_empty(),
        "SESSIONARY_SITES is not set, and customers' sites need a hub to sync through; set it to \
         your own sites, the hub first, as your apps have it"
    );
    Ok(store::to_write(&config).await?.sites())
}
