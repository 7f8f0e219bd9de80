//! Which id wins. These are pure functions of what the cookies and the store say.

use std::cmp::Reverse;

use serde::{Deserialize, Serialize};
use sessionary_wire::Payload;

use super::messages::Link;
use crate::{
    SessionId,
    session::{has_data, logins},
};

/// How much would be lost with a live id.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Rank {
    Empty,
    HasData,
    SignedIn,
}

impl Rank {
    pub(super) fn of(payload: &Payload) -> Self {
        if !logins(payload).is_empty() {
            Self::SignedIn
        } else if has_data(payload) {
            Self::HasData
        } else {
            Self::Empty
        }
    }
}

/// How a site came by its id.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum History {
    /// It had it before it ever met the hub.
    Unlinked,
    /// It agreed on it with the hub.
    Agreed,
    /// It got it since, as by a login.
    Changed,
    /// A hand-off link brought it, so it may be somebody else's.
    HandedOver,
}

impl History {
    pub(super) fn of(id: SessionId, link: Option<&Link>) -> Self {
        match link {
            None => Self::Unlinked,
            Some(link) if link.id != id => Self::Changed,
            Some(link) if link.handed_over => Self::HandedOver,
            Some(_) => Self::Agreed,
        }
    }
}

/// Orders the hub's own ids, best first. Tabs that minted at the same time all prefer the oldest,
/// and an id that was not just minted is older than any that was.
pub(super) fn preference(rank: Rank, minted: Option<(u64, SessionId)>) -> impl Ord {
    (Reverse(rank), minted.map(|(at, id)| (at, *id.as_bytes())))
}

/// Whether the id that a site offers beats the hub's, which is `None` if that is dead.
pub(super) fn offer_wins(
    offer: Rank,
    history: History,
    own: Option<Rank>,
    hub_held_login: bool,
) -> bool {
    // The hub has moved on from that id, and if a logout was why, going back would undo it.
    if history == History::Agreed && hub_held_login {
        return false;
    }
    Some(offer) > own || Some(offer) == own && history == History::Changed
}

#[cfg(test)]
mod tests {
    use super::{History::*, Rank::*, *};

    #[test]
    fn the_higher_rank_wins_and_a_tie_goes_to_the_newer_id() {
        assert!(offer_wins(SignedIn, Unlinked, Some(HasData), true));
        assert!(offer_wins(Empty, Unlinked, None, false));
        assert!(!offer_wins(HasData, Changed, Some(SignedIn), true));
        assert!(offer_wins(SignedIn, Changed, Some(SignedIn), true));
        assert!(!offer_wins(SignedIn, Unlinked, Some(SignedIn), true));
    }

    #[test]
    fn an_agreed_id_wins_only_at_a_hub_that_has_lost_its_cookies() {
        assert!(offer_wins(SignedIn, Agreed, None, false));
        assert!(!offer_wins(SignedIn, Agreed, None, true));
    }

    #[test]
    fn a_handed_over_id_never_beats_a_login() {
        assert!(!offer_wins(SignedIn, HandedOver, Some(SignedIn), true));
        assert!(offer_wins(SignedIn, HandedOver, Some(HasData), true));
    }
}
