//! `sessionary copy`

use std::path::{Path, PathBuf};

use anstream::println;
use anyhow::{Context, Result, ensure};
use serde_json::{Value, json};
use sessionary::{Config, CopyReport, Error, Sessions, Unreadable, config::Env, store::Kind};

use super::store::{self, Absent};
use crate::{
    app::App,
    terminal::{self, printable},
    words::count,
};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A folder with the old settings. Only its files count, not this process's environment
    #[arg(long, value_name = "OLD_APP_DIR")]
    from: PathBuf,
    /// Print the counts, and the entries that could not be read, as JSON
    #[arg(long)]
    json: bool,
}

impl Args {
    pub(crate) async fn run(self, app: &App) -> Result<()> {
        let config = store::config(app)?;
        let old = open_old(&self.from, &config).await;
        let old = old.with_context(|| format!("--from {:?}", self.from))?;
        let new = open_new(&config).await?;
        warn_of_lost_cookies(old.config(), &config);

        let report = match new.copy_from(&old, terminal::progress("entries gone through")).await {
            Err(error @ Error::Unsupported(_)) => return Err(error.into()),
            report => report.context("the copy did not finish, and can safely be run again")?,
        };
        if self.json {
            terminal::print_json(&to_json(&report))?;
        } else {
            print(&report);
        }
        Ok(())
    }
}

async fn open_old(dir: &Path, new: &Config) -> Result<Sessions> {
    ensure!(dir.is_dir(), "it is not a folder");
    // The process environment describes the new store.
    let mut env = Env::load_files(dir)?;
    // A folder that holds only the old `.env` is of the same app.
    if env.filled("LARAVEL_VERSION").is_none() {
        env = env.with("LARAVEL_VERSION", new.laravel);
    }
    let mut old = Config::read(&env)?;
    if old.key.expose().is_empty() {
        (old.key, old.cipher) = (new.key.clone(), new.cipher);
        old.previous_keys.clone_from(&new.previous_keys);
    }
    old.store.timeout = old.store.timeout.max(new.store.timeout);
    store::to_read(&old).await
}

/// Unlike the other commands, this one expects a store that no app has used yet.
async fn open_new(config: &Config) -> Result<Sessions> {
    if let Some(Absent::NotMade(_)) = store::absence(config)? {
        sessionary::store::open(config).await?;
    }
    store::to_write(config).await
}

/// A copied session is of no use to a browser whose cookie this app does not accept.
fn warn_of_lost_cookies(old: &Config, new: &Config) {
    let warn = |cure: String| terminal::note(format!("browsers will lose their sessions: {cure}"));
    if old.key != new.key && !new.previous_keys.contains(&old.key) {
        warn("this app has another APP_KEY; add the old one to APP_PREVIOUS_KEYS".into());
    }
    if old.cipher != new.cipher {
        warn(format!("this app has another cipher; set APP_CIPHER={}", old.cipher));
    }
    if old.cookie.name != new.cookie.name {
        warn(format!("this app's cookie has another name; set SESSION_COOKIE={}", old.cookie.name));
    }
}

fn print(report: &CopyReport) {
    let CopyReport { sessions, devices, marks, ended, skipped, unreadable, .. } = *report;
    let [sessions, devices] = [count(sessions, "session"), count(devices, "device")];
    println!("Copied {sessions}, {devices} and {}.", count(marks, "other mark"));
    if ended > 0 {
        println!("Ended the sessions and devices that had ended in the old store: {ended}.");
    }
    if skipped > 0 {
        println!("Left out {} that this store has, or has ended.", count(skipped, "session"));
    }
    if unreadable > 0 {
        println!("Could not copy {unreadable}:");
    }
    for entry in &report.named {
        println!("  {} {}: {}", noun(entry), printable(&entry.name), printable(&entry.problem));
    }
    if unreadable > report.named.len() {
        println!("  and {} more", unreadable - report.named.len());
    }
}

fn to_json(report: &CopyReport) -> Value {
    let named = |it: &Unreadable| json!({"kind": noun(it), "name": it.name, "problem": it.problem});
    json!({
        "sessions": report.sessions,
        "devices": report.devices,
        "marks": report.marks,
        "ended": report.ended,
        "skipped": report.skipped,
        "unreadable": report.unreadable,
        "named": Vec::from_iter(report.named.iter().map(named)),
    })
}

fn noun(entry: &Unreadable) -> &'static str {
    if entry.kind == Kind::Session { "session" } else { "mark" }
}
