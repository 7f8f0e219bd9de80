//! The session of whichever request is running.

use super::SessionLoader;
use crate::{Error, Result, Session};

tokio::task_local! {
    static CURRENT: SessionLoader;
}

/// A future in which [`session`] finds a request.
pub(crate) type Scoped<F> = tokio::task::futures::TaskLocalFuture<SessionLoader, F>;

/// The current request's session, from anywhere in that request's task.
///
/// Outside a request, or in a task that it spawned, this is [`Error::NoRequest`].
///
/// ```
/// async fn currency() -> sessionary::Result<String> {
///     sessionary::session().await?.get_or("currency", "EUR".to_owned())
/// }
/// # sessionary::doctest(async |_| { assert_eq!(currency().await?, "EUR"); Ok(()) });
/// ```
pub async fn session() -> Result<Session> {
    CURRENT.try_with(SessionLoader::clone).map_err(|_| Error::NoRequest)?.load().await
}

impl SessionLoader {
    pub(crate) fn scoped<F: Future>(&self, future: F) -> Scoped<F> {
        CURRENT.scope(self.clone(), future)
    }
}
