//! Logs, on standard error.

use std::io::{self, IsTerminal};

use anyhow::{Result, anyhow, bail};
use sessionary::config::Env;
use tracing_subscriber::{EnvFilter, Layer, Registry, fmt, prelude::*, reload};

/// What to log, and how.
pub(crate) struct Style {
    filter: EnvFilter,
    is_json: bool,
    has_colour: bool,
}

/// The running log.
pub(crate) struct Log {
    filter: reload::Handle<EnvFilter, Registry>,
    is_json: bool,
}

/// Starts logging in the [`Style`] that `env` asks for.
pub(crate) fn start(env: &Env, default: &str) -> Result<Log> {
    let Style { filter, is_json, has_colour } = Style::read(env, default)?;
    let (filter, handle) = reload::Layer::new(filter);
    // It would report a closed terminal or pipe on that same stream, and so panic in a request.
    let lines = fmt::layer().with_writer(io::stderr).log_internal_errors(false);
    let lines = match is_json {
        true => lines.json().flatten_event(true).boxed(),
        false => lines.with_ansi(has_colour).boxed(),
    };
    tracing_subscriber::registry().with(filter).with(lines).init();
    Ok(Log { filter: handle, is_json })
}

impl Style {
    /// What `SESSIONARY_LOG` or `RUST_LOG` asks for, or else what `default` does.
    /// `SESSIONARY_LOG_FORMAT` is `text` or `json`.
    pub(crate) fn read(env: &Env, default: &str) -> Result<Self> {
        let chosen = ["SESSIONARY_LOG", "RUST_LOG"]
            .into_iter()
            .find_map(|name| Some((name, env.filled(name)?)));
        let filter = match chosen {
            Some((name, text)) => EnvFilter::try_new(text)
                .map_err(|why| anyhow!("{name}: cannot use {text:?}: {why}"))?,
            None => EnvFilter::new(default),
        };
        let is_json = match env.filled("SESSIONARY_LOG_FORMAT") {
            None | Some("text") => false,
            Some("json") => true,
            Some(other) => bail!("SESSIONARY_LOG_FORMAT: expected text or json, found {other:?}"),
        };
        let has_colour = io::stderr().is_terminal() && env.filled("NO_COLOR").is_none();
        Ok(Self { filter, is_json, has_colour })
    }
}

impl Log {
    /// Changes what is logged. The format stays, for whatever reads the log expects only one.
    pub(crate) fn restyle(&self, style: Style) {
        // It fails only once the subscriber is gone, and ours is the process's.
        let _ = self.filter.reload(style.filter);
        if style.is_json != self.is_json {
            tracing::warn!("the new SESSIONARY_LOG_FORMAT needs a restart");
        }
    }
}
