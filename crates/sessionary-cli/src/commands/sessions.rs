//! `sessionary sessions`

use anstream::{print, println};
use anyhow::Result;
use serde_json::json;
use sessionary::{Device, Sessions};

use super::{realm::Realm, search::Search, store};
use crate::{
    app::App,
    terminal::{self, BOLD, printable},
    words::ago,
};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The user's id; without it, everybody who is signed in
    #[arg(long, value_name = "ID")]
    user: Option<String>,
    #[command(flatten)]
    search: Search,
    #[command(flatten)]
    realm: Realm,
    /// Print a list, with one object for each device, or for each user
    #[arg(long)]
    json: bool,
}

impl Args {
    pub(crate) async fn run(self, app: &App) -> Result<()> {
        let config = store::config(app)?;
        // A scan adds the logins that it finds to the user's index.
        let scans =
            self.user.as_ref().map_or(self.search.scans_for_all(), |_| self.search.scans(&config));
        let sessions =
            if scans { store::to_write(&config).await? } else { store::to_read(&config).await? };
        let sessions = self.realm.of(sessions);
        match &self.user {
            Some(user) => self.devices(&sessions, user).await,
            None => self.everybody(&sessions).await,
        }
    }

    /// Each is printed as it is found, so the columns cannot be measured first.
    async fn everybody(&self, sessions: &Sessions) -> Result<()> {
        let (mut users, mut listed) = (self.search.users(sessions).await?, 0);
        while let Some(user) = users.next().await? {
            let devices = if self.search.wants(&user) { user.list().await? } else { Vec::new() };
            let Some(last_seen) = devices.iter().map(|device| device.last_seen).max() else {
                continue;
            };
            let (guard, user) = (user.guard_name(), user.user());
            if self.json {
                let entry = json!({ "user": user, "guard": guard, "devices": devices });
                print!("{}\n  {}", if listed == 0 { "[" } else { "," }, printable(entry));
            } else {
                if listed == 0 {
                    println!("{BOLD}DEVICES  LAST SEEN       GUARD     USER{BOLD:#}");
                }
                let (guard, seen) = (printable(guard), ago(last_seen));
                println!("{:<7}  {seen:14}  {guard:8}  {}", devices.len(), printable(user));
            }
            listed += 1;
        }
        match (self.json, listed) {
            (true, 0) => println!("[]"),
            (true, _) => println!("\n]"),
            (false, 0) => println!("Nobody is signed in."),
            (false, _) => {}
        }
        Ok(())
    }

    async fn devices(&self, sessions: &Sessions, user: &str) -> Result<()> {
        let devices = self.search.devices(sessions, user).await?.list().await?;
        if self.json {
            terminal::print_json(&devices)?;
        } else if devices.is_empty() {
            println!("User {} is not signed in anywhere.", printable(user));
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
