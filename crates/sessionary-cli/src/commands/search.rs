//! Finding all of a user's devices, for `sessions` and `revoke`.

use anyhow::Result;
use sessionary::{Config, Devices, Error, Sessions, Users, store::StoreError};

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
        let files_by_user = matches!(&*config.store.driver, "database" | "mongodb");
        !self.no_scan && (!files_by_user || is_other_guard)
    }

    pub(super) async fn devices(&self, sessions: &Sessions, user: &str) -> Result<Devices> {
        let config = sessions.config();
        let guard = self.guard.as_ref().unwrap_or(&config.users.guard);
        let devices = sessions.devices(user).guard(guard);
        if self.scans(config) {
            tolerate(devices.discover(terminal::progress("sessions read")).await)?;
        }
        Ok(devices)
    }

    /// Whether a search for everybody is to read the whole store first. No index has them all.
    pub(super) fn scans_for_all(&self) -> bool {
        !self.no_scan
    }

    pub(super) async fn users(&self, sessions: &Sessions) -> Result<Users> {
        let users = sessions.users();
        if self.scans_for_all() {
            tolerate(users.discover(terminal::progress("sessions read")).await)?;
        }
        Ok(users)
    }

    /// With no `--guard`, a search for everybody takes all guards.
    pub(super) fn wants(&self, devices: &Devices) -> bool {
        self.guard.as_ref().is_none_or(|guard| guard == devices.guard_name())
    }
}

fn tolerate(scanned: sessionary::Result<()>) -> Result<()> {
    match scanned {
        Err(Error::Store(error)) if cannot_scan(&error) => {
            terminal::note(format!(
                "logins that only a Laravel app has seen are left out: {error}"
            ));
            Ok(())
        }
        result => Ok(result?),
    }
}

/// An outage may pass, and is an error. This will not, and should not keep anyone signed in.
fn cannot_scan(error: &StoreError) -> bool {
    matches!(error, StoreError::Unsupported(_) | StoreError::Misconfigured(_))
}
