//! The [`Session`] that handlers hold.

use std::{fmt, sync::Arc};

use crate::{Refusal, SessionId, flows::Context, store::Client};

/// One request's view of its session.
///
/// It is loaded by the time you have it, so reading and writing are synchronous. Changes are logged,
/// and merged with those of parallel requests before the response goes out. Keys are dotted, as in
/// Laravel: `cart.items` is `items` inside `cart`. Clones share the same session.
///
/// ```
/// use axum::response::Redirect;
/// use sessionary::Session;
///
/// async fn add(session: Session) -> sessionary::Result<Redirect> {
///     session.push("cart.items", "tea")?;
///     session.flash("status", "Added to your cart")?;
///     Ok(Redirect::to("/cart"))
/// }
/// ```
#[derive(Clone)]
pub struct Session(pub(crate) Arc<Context>);

impl Session {
    /// The session's id. Asking for it does not start a session.
    ///
    /// ```
    /// # sessionary::doctest(async |session| {
    /// assert_eq!(session.id().as_str().len(), 40);
    /// # Ok(()) });
    /// ```
    pub fn id(&self) -> SessionId {
        self.0.state().id
    }

    /// Why the request's cookie did not lead to this session, if it had one that did not.
    pub fn refusal(&self) -> Option<Refusal> {
        self.0.state().refusal
    }

    /// Whether the request came to a [customer's site](crate::Sites), where devices, changes of
    /// password and hand-off links are refused.
    pub fn is_on_customer_site(&self) -> bool {
        self.0.visit.customer.is_some()
    }

    /// The address and user agent behind the request, as far as trusted proxies vouch for them.
    pub fn client(&self) -> &Client {
        self.0.visit.client()
    }
}

impl fmt::Debug for Session {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Session").finish_non_exhaustive()
    }
}
