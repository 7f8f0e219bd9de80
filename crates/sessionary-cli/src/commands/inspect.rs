//! `sessionary inspect`

use anstream::println;
use anyhow::{Context, Result, anyhow};
use serde::Serialize;
use sessionary::{
    Config, Inspection, Refusal, SessionId, Sessions, Timestamp, UserId, store::MemoryStore,
    wire::Value,
};

use super::{pasted, realm::Realm, store};
use crate::{
    app::App,
    terminal::{self, BOLD, printable},
    words,
};

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("session").required(true))]
pub(crate) struct Args {
    /// The session cookie's value, percent-encoded or not, or a whole Cookie header; - reads it
    /// from standard input
    #[arg(group = "session")]
    cookie: Option<String>,
    /// The session's id, in place of a cookie
    #[arg(long, group = "session")]
    id: Option<String>,
    #[command(flatten)]
    realm: Realm,
    /// Print {"id", "user", "data"}; data is null when there is no live record
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Report<'a> {
    id: SessionId,
    user: Option<&'a UserId>,
    data: Option<&'a Value>,
}

impl Args {
    pub(crate) async fn run(self, app: &App) -> Result<()> {
        let config = store::config(app)?;
        let id = match self.id {
            Some(id) => id.trim().parse().context("--id")?,
            None => {
                open(&config, &self.realm, &pasted::text(self.cookie.unwrap_or_default())?).await?
            }
        };
        let found = match store::absence(&config)? {
            Some(absent) => Err(absent.to_string()),
            None => {
                let found = self.realm.of(store::to_read(&config).await?).inspect(id).await?;
                found.map_err(|refusal| refusal.to_string())
            }
        };

        if self.json {
            let live = found.inspect_err(|why| terminal::note(why)).ok();
            terminal::print_json(&Report {
                id,
                user: live.as_ref().and_then(|live| live.user.as_ref()),
                data: live.as_ref().map(|live| &live.data),
            })?;
        } else {
            println!("{BOLD}Id{BOLD:#}       {}", id.as_str());
            match found {
                Ok(live) => show(&live)?,
                Err(why) => println!("No live record: {}.", printable(why)),
            }
        }
        Ok(())
    }
}

/// The id in a cookie. That takes no store, so a bad cookie is told from a store that is down.
async fn open(config: &Config, realm: &Realm, text: &str) -> Result<SessionId> {
    let mut config = config.clone();
    config.domains.serves_hub = Some(false);
    let sessions = Sessions::builder(config).store(MemoryStore::default()).build().await?;
    let sessions = realm.of(sessions);

    let name = sessions.config().cookie.name.as_str();
    let cookies = pasted::cookies(text);
    let cookie = cookies.iter().find(|cookie| cookie.name == Some(name)).or(cookies.first());
    let opened =
        cookie.map_or(Err(Refusal::Malformed), |cookie| sessions.open_cookie(cookie.value));
    opened.map_err(|refusal| {
        anyhow!("{refusal}. `sessionary doctor COOKIE` looks for settings that fit it")
    })
}

fn show(live: &Inspection) -> Result<()> {
    let user = live.user.as_ref().map_or("nobody".to_owned(), printable);
    let left = words::span(live.expires_at.since(Timestamp::now()));
    println!("{BOLD}User{BOLD:#}     {user}");
    println!("{BOLD}Expires{BOLD:#}  in {left}, unless it is used");
    Ok(terminal::print_json(&live.data)?)
}
