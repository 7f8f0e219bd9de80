//! Adding and removing customers' sites.

use std::{fmt, sync::Arc};

use super::registry::Registry;
use crate::{Error, Result, config::Origin};

/// Customers' own domains, kept in the store. Get it from [`Sessions::sites`](crate::Sessions::sites).
///
/// Every process sees a change within 5 seconds. Such a site gets a copy of the user's login, with
/// a record and cookies of its own that are good nowhere else.
///
/// ```
/// async fn connect(sessions: &sessionary::Sessions, domain: &str) -> sessionary::Result<bool> {
///     let origin = format!("https://{domain}").parse().map_err(sessionary::Error::hook)?;
///     sessions.sites().add(&origin).await
/// }
/// ```
#[derive(Clone)]
#[must_use]
pub struct Sites(pub(crate) Option<Arc<Registry>>);

impl Sites {
    /// False if it was there already. An origin that would get the configured sites' cookies is
    /// [`Error::Unsupported`].
    pub async fn add(&self, origin: &Origin) -> Result<bool> {
        self.registry()?.add(origin).await
    }

    /// Ends the site's cookies and its users' consent, which adding it again does not bring back.
    /// False if it was not there.
    pub async fn remove(&self, origin: &Origin) -> Result<bool> {
        self.registry()?.remove(origin).await
    }

    /// All of them, in order. It scans the store, so it is for commands and jobs.
    pub async fn list(&self) -> Result<Vec<Origin>> {
        self.registry()?.list().await
    }

    fn registry(&self) -> Result<&Registry> {
        const OFF: &str = "customers' sites need a hub: set SESSIONARY_SITES";
        self.0.as_deref().ok_or(Error::Unsupported(OFF))
    }
}

impl fmt::Debug for Sites {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Sites").finish_non_exhaustive()
    }
}
