//! `sessionary sessions`

use anstream::println;
use anyhow::Result;
use sessionary::Device;

use super::{realm::Realm, search::Search, store};
use crate::{
    app::App,
    terminal::{self, printable},
    words::ago,
};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The user's id
    #[arg(long, value_name = "ID")]
    user: String,
    #[command(flatten)]
    search: Search,
    #[command(flatten)]
    realm: Realm,
    /// Print a list, with one object for each device
    #[arg(long)]
    json: bool,
}

impl Args {
    pub(crate) async fn run(self, app: &App) -> Result<()> {
        let config = store::config(app)?;
        // A scan adds the logins that it finds to the user's index.
        let sessions = if self.search.scans(&config) {
            store::to_write(&config).await?
        } else {
            store::to_read(&config).await?
        };
        let sessions = self.realm.of(sessions);
        let devices = self.search.devices(&sessions, &self.user).await?.list().await?;

        if self.json {
            terminal::print_json(&devices)?;
        } else if devices.is_empty() {
            println!("User {} is not signed in anywhere.", printable(&self.user));
        } else {
            let heading = ["DEVICE", "BROWSER", "ADDRESS", "FIRST SEEN", "LAST SEEN", "REMEMBERED"];
            terminal::print_table(heading, devices.iter().map(row));
        }
        Ok(())
    }
}

fn row(device: &Device) -> [String; 6] {
    [
        device.handle.clone(),
        device.to_string(),
        device.address.map_or("unknown".to_owned(), |address| address.to_string()),
        ago(device.first_seen),
        ago(device.last_seen),
        if device.remembered { "yes" } else { "no" }.to_owned(),
    ]
}
