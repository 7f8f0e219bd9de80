//! The `sessionary` binary.

mod app;
mod commands;
mod demo;
mod gateway;
mod logging;
mod server;
mod terminal;
mod words;

use std::process::ExitCode;

use anstream::{eprintln, print};
use clap::{CommandFactory, Parser, Subcommand};
use clap_complete::Shell;

use crate::{
    app::App,
    terminal::{RED, printable},
};

const AFTER_HELP: &str = "\
Settings have Laravel's names, and come from the environment or else the app's .env.

Examples:
  sessionary demo                      See one session on three sites
  sessionary doctor 'NAME=VALUE'       Find out why a cookie is not a session
  sessionary sessions --user 42        List a user's devices
  sessionary revoke --user 42          Sign that user out everywhere
  sessionary sites add ORIGIN          Let users be signed in on a customer's domain";

/// One session across requests, apps and domains.
#[derive(Parser)]
#[command(name = "sessionary", version, after_help = AFTER_HELP)]
struct Cli {
    #[command(flatten)]
    app: App,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Serve three sites that share a cart and a login
    ///
    /// With no APP_KEY, it makes a key and a SQLite file in .sessionary-demo, and keeps them.
    Demo(demo::Args),
    /// Run the gateway, through which PHP and any other app share sessions
    ///
    /// Its API needs SESSIONARY_API_TOKEN, and is described at /openapi.json. SIGHUP makes it read
    /// its settings again, without dropping a request.
    Serve(gateway::Args),
    /// Check the settings, the store and the sites, or why a cookie is not a session
    ///
    /// Given a cookie, it names the settings and the values that would make it one. It changes
    /// nothing, and exits with 1 if it finds a problem.
    Doctor(commands::doctor::Args),
    /// Show the session behind a cookie or an id
    ///
    /// It changes nothing, and does not count as activity. It exits with 1 for a cookie that it
    /// cannot accept.
    Inspect(commands::inspect::Args),
    /// List who is signed in or remembered, or one user's devices
    Sessions(commands::sessions::Args),
    /// Sign out a device, a user or everyone, remember-me tokens included
    Revoke(commands::revoke::Args),
    /// Add, remove or list customers' own domains
    ///
    /// They are kept in the store, and every app sees a change within 5 seconds. Your own sites
    /// belong in SESSIONARY_SITES.
    Sites(commands::sites::Args),
    /// Create the tables and indexes that are missing, or print their SQL
    ///
    /// A table that exists, such as Laravel's own, is never altered.
    Migrate(commands::migrate::Args),
    /// Copy another app's sessions into this app's store, so that a change of store logs nobody out
    ///
    /// Run it before the switch, and again soon after. It only reads the old store, overwrites no
    /// session, and brings back nothing that has ended in the new one.
    Copy(commands::copy::Args),
    /// Delete expired sessions now
    ///
    /// Apps also do this by themselves, in the background.
    Gc(commands::gc::Args),
    /// Print a new key for APP_KEY
    Key(commands::key::Args),
    /// Print a shell's completion script
    ///
    /// For bash: source <(sessionary completions bash)
    Completions {
        /// The shell that will run it
        shell: Shell,
    },
}

#[tokio::main]
async fn main() -> ExitCode {
    let outcome = run(Cli::parse()).await;
    #[cfg(feature = "mongodb")]
    overlook_mongodbs_exit();
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("{RED}error:{RED:#} {}", printable(format_args!("{error:#}")));
            ExitCode::FAILURE
        }
    }
}

/// MongoDB's client unwraps the results of its own tasks, and so can panic as the runtime cancels
/// them. Any other panic is still shown.
#[cfg(feature = "mongodb")]
fn overlook_mongodbs_exit() {
    let show = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !panic.location().is_some_and(|place| place.file().contains("mongodb")) {
            show(panic);
        }
    }));
}

async fn run(Cli { app, command }: Cli) -> anyhow::Result<()> {
    match command {
        Command::Demo(args) => args.run(&app).await,
        Command::Serve(args) => args.run(&app).await,
        Command::Doctor(args) => args.run(&app).await,
        Command::Inspect(args) => args.run(&app).await,
        Command::Sessions(args) => args.run(&app).await,
        Command::Revoke(args) => args.run(&app).await,
        Command::Sites(args) => args.run(&app).await,
        Command::Migrate(args) => args.run(&app).await,
        Command::Copy(args) => args.run(&app).await,
        Command::Gc(args) => args.run(&app).await,
        Command::Key(args) => args.run(&app),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "sessionary", &mut script);
            print!("{}", String::from_utf8(script)?);
            Ok(())
        }
    }
}
