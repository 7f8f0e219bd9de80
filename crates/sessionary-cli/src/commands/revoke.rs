//! `sessionary revoke`

use std::io::{self, IsTerminal};

use anstream::{eprint, eprintln, println};
use anyhow::{Context, Result, ensure};
use serde_json::json;
use sessionary::Sessions;

use super::{realm::Realm, search::Search, store};
use crate::{
    app::App,
    terminal::{self, printable},
    words::count,
};

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("whose").required(true))]
pub(crate) struct Args {
    /// The user's id
    #[arg(long, value_name = "ID", group = "whose")]
    user: Option<String>,
    /// Only this device, as `sessionary sessions` names it
    #[arg(long, value_name = "D", conflicts_with = "all")]
    device: Option<String>,
    #[command(flatten)]
    search: Search,
    #[command(flatten)]
    realm: Realm,
    /// Every device of every user of the realm, under every guard; guests keep their sessions
    #[arg(long, group = "whose", conflicts_with_all = ["guard", "no_scan"])]
    all: bool,
    /// Do not ask before --all
    #[arg(long, short)]
    yes: bool,
    /// Print {"revoked": N}
    #[arg(long)]
    json: bool,
}

impl Args {
    pub(crate) async fn run(self, app: &App) -> Result<()> {
        let sessions = self.realm.of(store::to_write(&store::config(app)?).await?);
        let revoked = match &self.user {
            Some(user) => self.revoke_user(&sessions, user).await?,
            None => self.revoke_everyone(&sessions).await?,
        };

        if self.json {
            terminal::print_json(&json!({ "revoked": revoked }))?;
        } else {
            let whose = self.user.map(|user| format!(" of user {}", printable(user)));
            println!("Revoked {}{}.", count(revoked, "device"), whose.unwrap_or_default());
        }
        terminal::note(
            "an unmodified Laravel app still signs people in from its own remember cookie; if one \
             shares these sessions, also change `remember_token` in its users table, or install \
             Sessionary's PHP package",
        );
        Ok(())
    }

    async fn revoke_user(&self, sessions: &Sessions, user: &str) -> Result<usize> {
        let devices = self.search.devices(sessions, user).await?;
        let Some(handle) = &self.device else {
            return Ok(devices.revoke_all().await?);
        };
        let revoked = devices.revoke(handle).await;
        revoked.with_context(|| format!("cannot revoke {handle:?} of user {user:?}"))?;
        Ok(1)
    }

    async fn revoke_everyone(&self, sessions: &Sessions) -> Result<usize> {
        ensure!(self.yes || confirm()?, "nothing was revoked; answer yes, or pass --yes");
        let progress = terminal::progress("sessions and users gone through");
        let revoked = sessions.revoke_everyone(progress).await;
        revoked.context("cannot revoke everyone")
    }
}

fn confirm() -> io::Result<bool> {
    eprint!("Sign every user out of every device? [y/N] ");
    let mut answer = String::new();
    io::stdin().read_line(&mut answer)?;
    // Only a terminal echoes the end of the line.
    if !(io::stdin().is_terminal() && answer.ends_with('\n')) {
        eprintln!();
    }
    Ok(matches!(answer.trim().to_lowercase().as_str(), "y" | "yes"))
}
