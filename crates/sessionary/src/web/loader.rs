//! How a handler gets at its request's session.

use std::{fmt, sync::Arc};

use super::request::Request;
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

/// Loads its request's session on first use. It is among the request's extensions, for middleware
/// that has no extractors.
///
/// ```
/// # use sessionary::{Error, Session, SessionLoader};
/// async fn session_of<B>(request: &http::Request<B>) -> Result<Session, Error> {
///     SessionLoader::of(request.extensions())?.load().await
/// }
/// ```
#[derive(Clone)]
pub struct SessionLoader(pub(crate) Arc<Request>);

impl SessionLoader {
    /// The loader among a request's extensions.
    #[inline(always)]
    pub fn of(extensions: &http::Extensions) -> Result<&Self> {
        extensions.get().ok_or(Error::NoRequest)
    }

    /// The session. Only the first call reads the store.
    pub async fn load(&self) -> Result<Session> {
        Ok(Session(self.0.load().await?.clone()))
    }

    pub(crate) fn scoped<F: Future>(&self, future: F) -> Scoped<F> {
        CURRENT.scope(self.clone(), future)
    }
}

impl fmt::Debug for SessionLoader {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SessionLoader").finish_non_exhaustive()
    }
}
