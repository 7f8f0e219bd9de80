//! What can go wrong while serving a request.

use std::{fmt::Display, sync::Arc, time::Duration};

use sessionary_wire::{DecodeError, EncodeError};

use crate::{Refusal, store::StoreError};

/// A result whose error is [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What can go wrong while serving a request. Handlers can return it: it becomes a fitting response.
///
/// Its text never holds an id, a token or a stored value.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The store failed. Nobody is logged out by it.
    #[error(transparent)]
    Store(Arc<StoreError>),
    /// A value does not have the type that was asked for, or cannot be stored.
    #[error("session key {key:?}: {problem}")]
    #[non_exhaustive]
    Value {
        /// The key that was read or written.
        key: String,
        /// What is wrong with its value.
        problem: String,
    },
    /// The session cannot be written in its serialization. What was stored is unchanged.
    #[error("the session cannot be stored: {0}")]
    Unstorable(String),
    /// The stored record cannot be read. It is left as it is, until its user signs in or out.
    #[error("the session's record cannot be read: {0}")]
    Unreadable(String),
    /// Something is past its limit. What was stored is unchanged.
    #[error("{what} is past its limit of {limit} ({setting})")]
    #[non_exhaustive]
    TooLarge {
        /// What was measured.
        what: &'static str,
        /// The most that is allowed.
        limit: usize,
        /// The setting that raises the limit.
        setting: &'static str,
    },
    /// The session was ended or replaced by another request, so this one's changes are dropped.
    #[error(
        "This page has expired, because you signed in or out meanwhile. Reload it and try again."
    )]
    Ended,
    /// What was asked for needs a session or a credential that was refused.
    #[error(transparent)]
    Refused(Refusal),
    /// The CSRF token is missing or wrong.
    #[error(
        "This page has expired: its CSRF token is missing or out of date. Go back, reload the page and try again."
    )]
    CsrfToken,
    /// Only same-origin requests are accepted, and this is not one.
    #[error("This request came from another site, so it was refused.")]
    CsrfOrigin,
    /// A trusted proxy's forwarding headers make no sense.
    #[error("This request's forwarding headers cannot be used: {0}.")]
    Forwarding(String),
    /// A blocking route could not get the session's lock in time.
    #[error("another request held the session's lock for longer than {0:?}")]
    LockTimeout(Duration),
    /// Nobody is signed in.
    #[error("You need to sign in.")]
    #[non_exhaustive]
    Unauthenticated {
        /// The login page, if the request is one for a page.
        redirect: Option<String>,
    },
    /// The user has not confirmed their password recently enough.
    #[error("You need to confirm your password.")]
    #[non_exhaustive]
    PasswordUnconfirmed {
        /// The confirmation page, if the request is one for a page.
        redirect: Option<String>,
    },
    /// The login was refused, because the user has as many sessions as are allowed.
    #[error(
        "This account is already signed in on {0} device(s), which is its limit. Sign out of one first."
    )]
    TooManyDevices(usize),
    /// The user has no device with that handle.
    #[error("the user has no such device")]
    UnknownDevice,
    /// There is no current request.
    #[error(
        "there is no session here: mount the session layer on this route, and pass a clone of the `Session` to any task that you spawn"
    )]
    NoRequest,
    /// It takes a cookie, and the response's head has gone already.
    #[error(
        "the response's head has been sent, so the browser cannot be given a cookie: start the session, sign in or change the id before the handler returns"
    )]
    HeadSent,
    /// The settings or the driver rule this out.
    #[error("{0}")]
    Unsupported(&'static str),
    /// One of the app's own hooks failed.
    #[error("a session hook failed: {0}")]
    Hook(Arc<dyn std::error::Error + Send + Sync>),
}

impl Error {
    /// Wraps an error of your own, to return it from a hook.
    pub fn hook(error: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Self {
        Self::Hook(error.into().into())
    }

    /// A short name that never changes, such as `csrf_token`. Errors that become responses count
    /// under it in the metric `sessionary_errors_total`.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Store(error) => match **error {
                StoreError::Unavailable(_) => "store_unavailable",
                StoreError::Misconfigured(_) | StoreError::UnknownUser(_) => "store_misconfigured",
                StoreError::TooLarge(_) => "too_large",
                StoreError::Unreadable(_) => "unreadable",
                StoreError::Unsupported(_) => "unsupported",
            },
            Self::Value { .. } => "value",
            Self::Unstorable(_) => "unstorable",
            Self::Unreadable(_) => "unreadable",
            Self::TooLarge { .. } => "too_large",
            Self::Ended => "ended",
            Self::Refused(refusal) => refusal.name(),
            Self::CsrfToken => "csrf_token",
            Self::CsrfOrigin => "csrf_origin",
            Self::Forwarding(_) => "forwarding",
            Self::LockTimeout(_) => "lock_timeout",
            Self::Unauthenticated { .. } => "unauthenticated",
            Self::PasswordUnconfirmed { .. } => "password_unconfirmed",
            Self::TooManyDevices(_) => "too_many_devices",
            Self::UnknownDevice => "unknown_device",
            Self::NoRequest => "no_request",
            Self::HeadSent => "head_sent",
            Self::Unsupported(_) => "unsupported",
            Self::Hook(_) => "hook",
        }
    }

    /// Whether the store is away for now. A write that fails so may or may not have taken effect.
    pub(crate) fn is_outage(&self) -> bool {
        matches!(self, Self::Store(error) if matches!(**error, StoreError::Unavailable(_)))
    }

    /// Whether a write was refused because the session or its store has no room.
    pub(crate) fn is_lack_of_room(&self) -> bool {
        self.is_too_large() || matches!(self, Self::Store(error) if error.is_full())
    }

    /// Whether the store refused a session because its user does not exist.
    pub(crate) fn is_unknown_user(&self) -> bool {
        matches!(self, Self::Store(error) if matches!(**error, StoreError::UnknownUser(_)))
    }

    /// Whether it is about what one entry holds, while the store itself works.
    pub(crate) fn is_about_one_entry(&self) -> bool {
        self.is_unreadable() || self.is_too_large()
    }

    pub(crate) fn is_unreadable(&self) -> bool {
        self.name() == "unreadable"
    }

    pub(crate) fn is_too_large(&self) -> bool {
        self.name() == "too_large"
    }

    pub(crate) fn value(key: &str, problem: impl Display) -> Self {
        Self::Value { key: key.to_owned(), problem: problem.to_string() }
    }
}

/// The limits behind [`Error::TooLarge`].
#[derive(Clone, Copy)]
pub(crate) enum Limit {
    Payload,
    Depth,
    CookieHeader,
    CsrfBody,
}

impl Limit {
    pub(crate) fn exceeded(self, limit: usize) -> Error {
        let (what, setting) = self.names();
        Error::TooLarge { what, limit, setting }
    }

    pub(crate) fn is_cause_of(self, error: &Error) -> bool {
        matches!(error, Error::TooLarge { setting, .. } if *setting == self.names().1)
    }

    fn names(self) -> (&'static str, &'static str) {
        match self {
            Self::Payload => ("the session's size in bytes", "SESSIONARY_MAX_PAYLOAD"),
            Self::Depth => ("the session's nesting", "SESSIONARY_MAX_DEPTH"),
            Self::CookieHeader => {
                ("the Cookie header's size in bytes", "SESSIONARY_MAX_COOKIE_HEADER")
            }
            Self::CsrfBody => {
                ("the number of bytes before the form's `_token` field", "SESSIONARY_CSRF_MAX_BODY")
            }
        }
    }
}

impl From<StoreError> for Error {
    fn from(error: StoreError) -> Self {
        Self::Store(Arc::new(error))
    }
}

impl From<EncodeError> for Error {
    fn from(error: EncodeError) -> Self {
        match error {
            EncodeError::TooLarge { limit } => Limit::Payload.exceeded(limit),
            EncodeError::TooDeep { limit } => Limit::Depth.exceeded(limit),
            other => Self::Unstorable(other.to_string()),
        }
    }
}

impl From<DecodeError> for Error {
    fn from(error: DecodeError) -> Self {
        match error {
            DecodeError::TooLarge { limit } => Limit::Payload.exceeded(limit),
            DecodeError::TooDeep { limit } => Limit::Depth.exceeded(limit),
            other => Self::Unreadable(other.to_string()),
        }
    }
}
