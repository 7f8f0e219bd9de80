//! Why a request has no session.

use sessionary_wire::CookieError;

/// Why a cookie or a credential did not lead to a session. The request goes on as a guest.
///
/// Each one is also a `tracing` event at debug level, and counts in the metric
/// `sessionary_refusals_total` under its [`name`](Self::name).
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Refusal {
    /// The cookie is not one of Laravel's encrypted envelopes.
    #[error("the cookie is damaged, or is not an encrypted Laravel cookie")]
    Malformed,
    /// No configured key opens the cookie.
    #[error(
        "the cookie was encrypted with another key or cipher; check APP_KEY, APP_PREVIOUS_KEYS and APP_CIPHER"
    )]
    WrongKey,
    /// The cookie's value was made for a cookie of another name.
    #[error("the cookie was made under another name; check SESSION_COOKIE")]
    OtherName,
    /// The cookie is in the form of another Laravel version.
    #[error("the cookie is in the form of another Laravel version; check LARAVEL_VERSION")]
    OtherForm,
    /// What the cookie holds is not a session id.
    #[error("not a session id, which is 40 letters and digits")]
    NotAnId,
    /// The store has no record for the id.
    #[error("the store has no record for this id: it expired, or it is in another store")]
    Expired,
    /// The session passed its own idle limit.
    #[error("the session was idle for longer than its own limit")]
    IdleLimit,
    /// The session passed its absolute limit.
    #[error("the session is older than its absolute limit")]
    AbsoluteLimit,
    /// The id was ended by a logout, a revocation or a change of id.
    #[error("the id was retired by a logout, a revocation or a change of id")]
    Retired,
    /// Another site made the request, so the browser held the cookie back.
    #[error(
        "another site made this request, so the browser held back the session cookie; to start sessions here, give the route `cross_site()`"
    )]
    CrossSite,
    /// The remember-me cookie is forged, expired or revoked.
    #[error("the remember-me cookie is unknown, expired or revoked")]
    RememberToken,
    /// A ticket between domains is forged, expired, used, or meant for another site or browser.
    #[error("the ticket is unknown, expired, used, or meant for another site or browser")]
    Ticket,
    /// The record cannot be read, and the request may be a login or a logout, which need none.
    #[error("the session's record cannot be read")]
    Unreadable,
    /// The request came to a customer's site, whose cookies reach nothing beyond it.
    #[error("this cannot be done on a customer's domain; do it on the main site")]
    CustomerSite,
}

impl Refusal {
    /// A short name that never changes, such as `wrong_key`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Malformed => "malformed",
            Self::WrongKey => "wrong_key",
            Self::OtherName => "other_name",
            Self::OtherForm => "other_form",
            Self::NotAnId => "not_an_id",
            Self::Expired => "expired",
            Self::IdleLimit => "idle_limit",
            Self::AbsoluteLimit => "absolute_limit",
            Self::Retired => "retired",
            Self::CrossSite => "cross_site",
            Self::RememberToken => "remember_token",
            Self::Ticket => "ticket",
            Self::Unreadable => "unreadable",
            Self::CustomerSite => "customer_site",
        }
    }

    pub(crate) fn report(self) {
        tracing::debug!(reason = self.name(), "refused: {self}");
        metrics::counter!("sessionary_refusals_total", "reason" => self.name()).increment(1);
    }
}

impl From<CookieError> for Refusal {
    fn from(error: CookieError) -> Self {
        match error {
            CookieError::WrongKey => Self::WrongKey,
            CookieError::OtherName => Self::OtherName,
            CookieError::OtherForm => Self::OtherForm,
            _ => Self::Malformed,
        }
    }
}
