//! What the checker can say.

use std::{collections::BTreeMap, fmt};

/// The judgement of one history.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Verdict {
    /// The first one. What follows it is not judged, for it may only be a consequence.
    pub violation: Option<Violation>,
    /// How often each exception was needed.
    pub limits: BTreeMap<Limit, u64>,
}

/// A broken invariant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Violation {
    /// How it is broken.
    pub fault: Fault,
    /// The op that shows it.
    pub op: usize,
    /// The op whose promise it breaks, if there is one.
    pub promise: Option<usize>,
}

/// A way of breaking an invariant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fault {
    /// A user is shown after a logout that was done.
    UserAfterLogout,
    /// The same, where the logout's site had not synced since the id last changed, so that none of
    /// its cookies could end the session. Such a logout must go through the hub, or be refused.
    UserAfterStaleLogout,
    /// A user is shown after a revocation that was done.
    UserAfterRevocation,
    /// Somebody tried to sign out and was shown as a guest, and is signed in again.
    LogoutUndone,
    /// Copied cookies show a user after the logout or the revocation.
    CopyOutlivesLogout,
    /// Copied cookies show a user whose login came after the copy.
    CopyGainsLogin,
    /// A user is shown who never signed in on this browser.
    Stranger,
    /// A user is shown after a later login by another.
    EarlierUser,
    /// A guest is shown while a login stands.
    LoginLost,
    /// The second of two clicks on Sign in is refused, though the first succeeded unseen.
    DoubleClickRefused,
    /// A user has more devices than browsers.
    SurplusDevice,
    /// The customer's site shows a user whom the app has refused.
    BarredUser,
    /// The customer's site shows a user by cookies from before its removal.
    CookieOutlivesSite,
    /// An item is in a cart more often than it was added to that cart.
    SurplusItem,
    /// One user's item is shown to another, who has not signed in over them.
    ItemLeaked,
    /// An item is missing from the cart.
    WriteLost,
    /// A guest is shown while a login stands, and the store has failed since.
    LoginLostToOutage,
    /// A login is refused for too many devices, in the user's only browser.
    LockedOut,
    /// A page takes too many redirects.
    RedirectLoop,
    /// A browser is sent to a silent hub again, and cannot see its page.
    SentToSilentHub,
    /// A request is answered with 500.
    ServerError,
    /// All is calm, and yet a page, or a form on a fresh page, does not work.
    DeadEnd,
    /// All is calm, and yet two sites show different sessions.
    SitesDisagree,
}

/// A known exception to the invariants.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Limit {
    /// A script, or a page that could not sync, misses the session on a site that has not synced
    /// since its id changed elsewhere. It never sees a user who was signed out.
    NotSynced,
    /// A login or write on a site that is out of step starts a separate session, which a logout
    /// elsewhere cannot end. Once a page of that site syncs, one of the two loses its data.
    SeparateSession,
    /// Parallel first requests of a browser that has no session start one each.
    ParallelFirstWrites,
    /// The session is lost if the answer to a change of id misses the grace, for the network's fault
    /// or the store's, and the same login is not sent again within it.
    LostChangeOfId,
    /// A request that overlaps a change of id has the old cookie, and sees a throwaway session.
    OldCookieInFlight,
    /// The hub loses track of a change of id if no page syncs for a lifetime, or for 30 seconds
    /// after a handshake was cut short.
    HubLostTrack,
    /// A session may end after the shortest lifetime of any process that served its browser, less
    /// the interval at which activity is recorded.
    TimeLimit,
    /// Copied cookies are as good as the browser's own, until its next login.
    StolenCookie,
}

/// What a rule makes of one op. The earlier variants are the more innocent.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Finding {
    Fine,
    Excused(Limit),
    /// With the op whose promise is broken.
    Broken(Fault, Option<usize>),
}

impl Finding {
    pub(super) fn unless(limit: Option<Limit>, fault: Fault, promise: Option<usize>) -> Self {
        limit.map_or(Self::Broken(fault, promise), Self::Excused)
    }
}

impl Fault {
    /// The invariant that it breaks, from 1 to 5.
    pub fn invariant(self) -> u8 {
        use Fault::*;
        match self {
            UserAfterLogout | UserAfterStaleLogout | UserAfterRevocation => 1,
            LogoutUndone | CopyOutlivesLogout | CookieOutlivesSite => 1,
            CopyGainsLogin | Stranger | EarlierUser | LoginLost => 2,
            DoubleClickRefused | SurplusDevice | BarredUser => 2,
            WriteLost | SurplusItem | ItemLeaked => 3,
            LoginLostToOutage => 4,
            LockedOut | RedirectLoop | ServerError | DeadEnd | SitesDisagree | SentToSilentHub => 5,
        }
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "I{} {self:?}", self.invariant())
    }
}
