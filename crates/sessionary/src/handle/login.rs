//! The terms of a login.

use crate::{UserId, config::Secret};

/// Who signs in, and how. A bare user id converts into one.
///
/// ```
/// # use sessionary::Login;
/// # sessionary::doctest(async |session| {
/// session.login(Login::new(42).remember(true)).await?;
/// # Ok(()) });
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Login {
    pub(super) user: UserId,
    pub(super) remember: bool,
    pub(super) password_hash: Option<Secret>,
    pub(super) from_laravel_cookie: bool,
}

impl Login {
    /// A login of `user` that lasts as long as the session.
    pub fn new(user: impl Into<UserId>) -> Self {
        Self { user: user.into(), remember: false, password_hash: None, from_laravel_cookie: false }
    }

    /// Whether this device signs in again by itself once its session has expired.
    pub fn remember(mut self, remember: bool) -> Self {
        self.remember = remember;
        self
    }

    /// Ties the login to the user's stored password hash, for
    /// [`Guard::verify_password_hash`](crate::Guard::verify_password_hash) and for Laravel's
    /// `AuthenticateSession` middleware.
    pub fn password_hash(mut self, hash: impl Into<Secret>) -> Self {
        self.password_hash = Some(hash.into());
        self
    }

    /// Says that the only proof is Laravel's own remember cookie, which the caller has checked, and
    /// exchanges it for ours. That cookie is the same on all of a user's devices, so the login fails
    /// with [`Error::Refused`](crate::Error::Refused) once the user has logged out or revoked any.
    pub fn from_laravel_cookie(mut self) -> Self {
        (self.from_laravel_cookie, self.remember) = (true, true);
        self
    }
}

impl<U: Into<UserId>> From<U> for Login {
    fn from(user: U) -> Self {
        Self::new(user)
    }
}
