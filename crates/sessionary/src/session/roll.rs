//! Going through everybody who is signed in.

use std::{fmt, sync::Arc};

use super::devices::Devices;
use crate::{Result, flows::Core, store::Kind};

/// The users of one realm who have a list of devices, in no order. Get it from
/// [`Sessions::users`](crate::Sessions::users).
///
/// It reads the whole store a page at a time, so it is for commands and jobs. A user whose devices
/// have all expired may still come up, and one may come up twice if the store grows meanwhile.
///
/// ```
/// # async fn job(sessions: sessionary::Sessions) -> sessionary::Result<()> {
/// let mut users = sessions.users();
/// while let Some(devices) = users.next().await? {
///     println!("{} has {} devices", devices.user(), devices.list().await?.len());
/// }
/// # Ok(()) }
/// ```
#[must_use]
pub struct Users {
    core: Arc<Core>,
    /// The names of marks that are left of the last page.
    names: Vec<String>,
    cursor: Option<String>,
    has_more: bool,
}

impl Users {
    pub(crate) fn new(core: Arc<Core>) -> Self {
        Self { core, names: Vec::new(), cursor: None, has_more: true }
    }

    /// As [`Devices::discover`], for every user.
    pub async fn discover(&self, progress: impl FnMut(usize)) -> Result<()> {
        self.core.indexes()?.discover(None, progress).await
    }

    /// The next user's devices. After an error it can be called again, and goes on.
    pub async fn next(&mut self) -> Result<Option<Devices>> {
        let indexes = self.core.indexes()?;
        loop {
            while let Some(name) = self.names.pop() {
                if let Some(user) = indexes.user_in(&name)
                    && let (Some(index), _) = indexes.read_by_digest(user).await?
                {
                    return Ok(Some(Devices::new(self.core.clone(), index.account)));
                }
            }
            if !self.has_more {
                return Ok(None);
            }
            self.names = indexes.records.scan(Kind::Mark, &mut self.cursor).await?;
            self.has_more = self.cursor.is_some();
        }
    }
}

impl fmt::Debug for Users {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Users").finish_non_exhaustive()
    }
}
