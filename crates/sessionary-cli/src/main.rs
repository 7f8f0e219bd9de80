//! The `sessionary` binary.

// Until `demo` and `serve` use them.
#![allow(dead_code)]

mod app;
mod commands;
mod logging;
mod server;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::app::App;

/// One session across requests, apps and domains.
#[derive(Parser)]
#[command(name = "sessionary", version)]
struct Cli {
    #[command(flatten)]
    app: App,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Make a key for APP_KEY
    Key(commands::key::Args),
}

#[tokio::main]
async fn main() -> ExitCode {
    match run(Cli::parse()).await {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}

async fn run(Cli { app, command }: Cli) -> anyhow::Result<()> {
    match command {
        Command::Key(args) => args.run(&app),
    }
}
