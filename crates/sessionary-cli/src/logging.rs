//! Logs, on standard error.

use std::io::{self, IsTerminal};

use anyhow::{Result, anyhow, bail};
use sessionary::config::Env;
use tracing_subscriber::EnvFilter;

/// Starts logging what `SESSIONARY_LOG` or `RUST_LOG` asks for, or else what `default` does.
/// `SESSIONARY_LOG_FORMAT` is `text` or `json`.
pub(crate) fn start(env: &Env, default: &str) -> Result<()> {
    let chosen =
        ["SESSIONARY_LOG", "RUST_LOG"].into_iter().find_map(|name| Some((name, env.filled(name)?)));
    let filter = match chosen {
        Some((name, text)) => {
            EnvFilter::try_new(text).map_err(|why| anyhow!("{name}: cannot use {text:?}: {why}"))?
        }
        None => EnvFilter::new(default),
    };
    let logs = tracing_subscriber::fmt()
        .with_env_filter(filter)
        .with_writer(io::stderr)
        .with_ansi(io::stderr().is_terminal() && env.filled("NO_COLOR").is_none());
    match env.filled("SESSIONARY_LOG_FORMAT") {
        None | Some("text") => logs.init(),
        Some("json") => logs.json().flatten_event(true).init(),
        Some(other) => bail!("SESSIONARY_LOG_FORMAT: expected text or json, found {other:?}"),
    }
    Ok(())
}
