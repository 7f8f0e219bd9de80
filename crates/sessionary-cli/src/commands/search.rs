//! Finding all of a user's devices, for `sessions` and `revoke`.

use anyhow::Result;
use sessionary::{Config, Devices, Error, Sessions, store::StoreError};

use crate::terminal;

#[derive(clap::Args)]
pub(super) struct Search {
    /// The guard that the user signs in under [default: AUTH_GUARD, or web]
    #[arg(long, value_name = "NAME")]
    guard: Option<String>,
    /// Do not read the whole store for logins that only a Laravel app has seen
    #[arg(long)]
    no_scan: bool,
}

impl Search {
    /// A table has Laravel's logins under `user_id`, but only those of the default guard.
    pub(super) fn scans(&self, config: &Config) -> bool {
        let is_other_guard = self.guard.as_ref().is_some_and(|guard| *guard != config.users.guard);
        !self.no_scan && (config.store.driver != "database" || is_other_guard)
    }

    pub(super) async fn devices(&self, sessions: &Sessions, user: &str) -> Result<Devices> {
        let config = sessions.config();
        let guard = self.guard.as_ref().unwrap_or(&config.users.guard);
        let devices = sessions.devices(user).guard(guard);
        if self.scans(config) {
            let scanned = devices.discover(terminal::progress("sessions read")).await;
            match scanned {
                Err(Error::Store(error)) if cannot_scan(&error) => {
                    terminal::note(format!(
                        "logins that only a Laravel app has seen are left out: {error}"
                    ));
                }
                result => result?,
            }
        }
        Ok(devices)
    }
}

/// An outage may pass, and is an error. This will not, and should not keep anyone signed in.
fn cannot_scan(error: &StoreError) -> bool {
    matches!(error, StoreError::Unsupported(_) | StoreError::Misconfigured(_))
}
