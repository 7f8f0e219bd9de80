//! How a store fails.

use std::error::Error;

/// Why a store could not do what was asked. Its text never holds an id, a payload or a password.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum StoreError {
    /// The store is down, slow or busy, and may come back. Requests are answered with 503.
    #[error("the session store is unavailable: {0}")]
    Unavailable(Box<dyn Error + Send + Sync>),
    /// A setting, table or column is wrong. The text names it and says what to do.
    #[error("{0}")]
    Misconfigured(String),
    /// The store will not file a session under its user, who does not exist there. A user who has
    /// been deleted is then signed out.
    #[error("{0}")]
    UnknownUser(String),
    /// The value is more than the store can hold under one key.
    #[error("the session is too large for its store: {0}")]
    TooLarge(String),
    /// What is stored is not in the form that the driver's settings describe.
    #[error("a stored entry cannot be read: {0}")]
    Unreadable(String),
    /// The driver lacks an optional ability.
    #[error("this session driver cannot {0}")]
    Unsupported(&'static str),
}

impl StoreError {
    /// The store is [`Unavailable`](Self::Unavailable) because of `cause`.
    pub fn unavailable(cause: impl Into<Box<dyn Error + Send + Sync>>) -> Self {
        Self::Unavailable(cause.into())
    }

    /// The store is [`Unavailable`](Self::Unavailable) for a write because it has no room, and did
    /// not apply it. Reading and deleting still work, so this does not stop start-up.
    pub fn full(cause: impl Into<Box<dyn Error + Send + Sync>>) -> Self {
        Self::unavailable(Full(cause.into()))
    }

    pub(crate) fn is_full(&self) -> bool {
        matches!(self, Self::Unavailable(cause) if cause.is::<Full>())
    }
}

#[derive(Debug, thiserror::Error)]
#[error("{0}")]
struct Full(Box<dyn Error + Send + Sync>);
