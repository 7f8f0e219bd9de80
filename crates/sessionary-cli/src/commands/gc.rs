//! `sessionary gc`

use anstream::println;
use anyhow::Result;
use serde_json::json;

use super::store;
use crate::{app::App, terminal, words::count};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Print {"deleted": N}
    #[arg(long)]
    json: bool,
}

impl Args {
    pub(crate) async fn run(self, app: &App) -> Result<()> {
        let config = store::config(app)?;
        // It adds nothing, so it also serves a table that only Laravel has used.
        let sessions = store::to_read(&config).await?;
        let deleted = sessions.sweep(terminal::progress("deleted")).await?;
        match config.store.driver.as_str() {
            _ if self.json => terminal::print_json(&json!({ "deleted": deleted }))?,
            driver @ ("redis" | "memcached") => {
                println!("Nothing to do: {driver} expires sessions by itself.")
            }
            _ => println!("Deleted {}.", count(deleted, "expired record")),
        }
        Ok(())
    }
}
