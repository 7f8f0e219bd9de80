//! The `sessionary` binary.

use std::{path::PathBuf, process::ExitCode};

use clap::{Parser, Subcommand};
use sessionary::config::Cipher;

/// One session across requests, apps and domains.
#[derive(Parser)]
#[command(name = "sessionary", version)]
struct Cli {
    /// The app's folder: where `.env` is, and the base of relative paths
    #[arg(long, global = true, value_name = "DIR", default_value = ".")]
    app: PathBuf,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Make a key for APP_KEY
    Key,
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

async fn run(cli: Cli) -> anyhow::Result<()> {
    match cli.command {
        Command::Key => println!("{}", Cipher::default().generate_key()),
    }
    Ok(())
}
