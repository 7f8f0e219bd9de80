//! What connecting to PostgreSQL and to MySQL have in common.

use std::time::Duration;

use tokio::time::{Instant, timeout_at};

use super::{
    errors,
    pool::{Dial, Pool},
    target::Target,
};
use crate::{config::ConfigError, store::tls::Refused};

/// How long the first connection may take. A database that sleeps when idle needs a while, and so
/// does another process to give back the connections that it does not need.
pub(super) const PATIENCE: Duration = Duration::from_secs(10);

pub(super) const DEFAULT_DATABASE: &str = "laravel";

/// Where a server is, for errors.
pub(super) struct Place {
    pub(super) description: String,
    /// The variables for its address, and for its authority.
    pub(super) setting: &'static str,
    pub(super) ca_setting: &'static str,
}

impl Place {
    /// Makes the first connection, and shows it to `look`.
    pub(super) async fn reach<D: Dial, T>(
        &self,
        pool: &Pool<D>,
        target: &Target,
        look: impl FnOnce(&D::Connection) -> T,
    ) -> Result<T, ConfigError> {
        let (deadline, mut error) = (Instant::now() + PATIENCE, timed_out());
        while let Ok(lease) = timeout_at(deadline, pool.lease()).await {
            let seen = match lease {
                Ok(mut lease) => {
                    let seen = lease.connection().map(|connection| look(connection));
                    lease.end(seen)
                }
                Err(refusal) if errors::is_crowded(&refusal) => {
                    error = refusal;
                    continue;
                }
                Err(refusal) => Err(refusal),
            };
            return seen.map_err(|error| self.blame(target, &error));
        }
        Err(self.blame(target, &error))
    }

    /// Works out which setting is at fault.
    pub(super) fn blame(&self, target: &Target, error: &sqlx::Error) -> ConfigError {
        let failed = format!("cannot connect to {}", self.description);
        if let Some(why) = Refused::behind(error) {
            let cure = match why {
                Refused::Authority => "name the file of the authority that signed it",
                Refused::Name => "use a name that it lists, or the mode verify-ca",
                Refused::Dates => "renew it, or check this machine's clock",
            };
            return ConfigError::new(
                self.ca_setting,
                format!("{failed}: {}; {cure}", why.problem()),
            );
        }
        let text = error.to_string();
        let (setting, cure) = match (errors::state(error).as_deref(), error) {
            _ if errors::is_crowded(error) => ("DB_USERNAME", errors::CROWDED),
            (Some("28000" | "28P01"), _) => ("DB_USERNAME or DB_PASSWORD", ""),
            (Some("3D000" | "42000"), _) => ("DB_DATABASE", ""),
            (_, sqlx::Error::Tls(_)) => ("DB_SSLMODE", ""),
            // A pooler has one SQLSTATE for everything.
            _ if text.contains("unsupported startup parameter") => (
                "DB_SEARCH_PATH or PGOPTIONS",
                "a pooler passes on no options, so name one schema, or set them with ALTER ROLE",
            ),
            _ if text.contains("no such database") => ("DB_DATABASE", ""),
            _ if text.contains("password") || text.contains("authentication") => {
                ("DB_USERNAME or DB_PASSWORD", "")
            }
            _ => (self.setting, ""),
        };
        let separator = if cure.is_empty() { "" } else { "; " };
        target.fault(setting, format!("{failed}: {text}{separator}{cure}"))
    }
}

pub(super) fn timed_out() -> sqlx::Error {
    sqlx::Error::Io(std::io::ErrorKind::TimedOut.into())
}
