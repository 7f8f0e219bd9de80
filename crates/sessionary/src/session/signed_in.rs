//! The extractor for a signed-in user, apart from any framework.

use super::handle::Session;
use crate::{Result, UserId};

/// Extracts the user who is signed in under the default guard.
///
/// A guest who asked for a page is sent to the login page, from which [`Session::intended`] leads
/// back; any other request gets 401. `Option<SignedIn>` lets guests through.
///
/// ```
/// use sessionary::SignedIn;
///
/// async fn orders(SignedIn(user): SignedIn) -> String {
///     format!("The orders of user {user}")
/// }
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SignedIn(pub UserId);

impl TryFrom<&Session> for SignedIn {
    type Error = crate::Error;

    fn try_from(session: &Session) -> Result<Self> {
        session.user().map_or_else(|| session.auth().require_user(), Ok).map(Self)
    }
}
