//! Which id wins. These are pure functions of what the cookies and the store say.

use std::{cmp::Reverse, time::Duration};

use sessionary_wire::Payload;

use super::messages::{Flow, History, Mint};
use crate::{
    SessionId, Timestamp,
    config::Origin,
    cookies::Link,
    data::{LoginStamp, has_data, has_held_login, logins, notes::Notes},
    records::{Cause, Found, Record, Retirement},
};

/// A site that has not answered in this long is down, and is not allowed to hold up the others.
const PATIENCE: Duration = Duration::from_secs(30);

/// How many ids one handshake may make.
const MOST_ROUNDS: u8 = 3;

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

/// A live id.
pub(super) struct Candidate {
    pub(super) id: SessionId,
    pub(super) record: Record,
    pub(super) rank: Rank,
    /// That of whoever is signed in.
    pub(super) login: LoginStamp,
    /// The site that offered it, unless it is the hub's own.
    pub(super) from: Option<Origin>,
    /// A hand-off link brought it, so it may be somebody else's.
    is_handed_over: bool,
}

impl Candidate {
    pub(super) fn new(id: SessionId, record: Record) -> Self {
        let rank = Rank::of(&record.payload);
        let login = Notes::of(&record.payload).login_stamp().filter(|_| rank == Rank::SignedIn);
        Self { id, record, rank, login, from: None, is_handed_over: false }
    }
}

/// What the hub has seen of logins in this browser, whether or not they still hold.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Past {
    pub(super) held_login: bool,
    pub(super) last_login: LoginStamp,
}

impl Past {
    pub(super) fn of(link: &Link) -> Self {
        Self { held_login: link.held_login, last_login: link.last_login }
    }

    pub(super) fn with(self, seen: &Candidate) -> Self {
        let held_login = self.held_login || seen.rank == Rank::SignedIn;
        Self { held_login, last_login: self.last_login.max(seen.login) }
    }
}

/// What the hub knows at one step.
pub(super) struct Facts<'a> {
    pub(super) now: Timestamp,
    /// The hub first.
    pub(super) sites: &'a [Origin],
    pub(super) link: Option<&'a Link>,
    /// The ids in its session cookies.
    pub(super) in_cookies: Vec<SessionId>,
    /// Those and the one in its link, with what the store says of each.
    pub(super) held: Vec<(SessionId, Found)>,
    /// The ids that it has just made for this browser's tabs.
    pub(super) mints: &'a [Mint],
    /// The live ones among those, unless they are held.
    pub(super) minted: Vec<(SessionId, Record)>,
    pub(super) offered: Option<Offered>,
}

/// A site's answer to the hub.
pub(super) struct Offered {
    pub(super) site: Origin,
    pub(super) history: History,
    pub(super) id: Option<(SessionId, Found)>,
}

/// What the hub is to do.
pub(super) struct Decision {
    /// The live ids, best first. All but the first are to end.
    pub(super) live: Vec<Candidate>,
    pub(super) past: Past,
    /// The offered id, if it has lost and is to end.
    pub(super) beaten: Option<Candidate>,
    pub(super) next: Next,
}

pub(super) enum Next {
    /// The answer to a login may be on its way, which an empty id must not displace.
    Wait,
    /// This site may have a better id.
    Ask(Origin),
    Settle,
}

/// Puts the browser's ids in order, and notes in `flow` which sites have been and are to be asked.
pub(super) fn decide(facts: Facts<'_>, flow: &mut Flow) -> Decision {
    let Facts { now, sites, link, in_cookies, held, mints, minted, offered } = facts;
    let is_just_replaced = |mark: &Retirement, on: &Origin| {
        mark.cause != Cause::Superseded && mark.is_recent(now) && mark.site.as_ref() == Some(on)
    };

    // The hub's own ids. One that was replaced on a site leads there: this is how a login made by
    // `fetch()` is found.
    let is_patient = link.and_then(|link| link.asking_since).is_none_or(|it| now < it + PATIENCE);
    let (mut live, mut is_late) = (Vec::new(), false);
    for (id, found) in held {
        match found {
            Found::Live(record) => live.push(Candidate::new(id, *record)),
            Found::Retired(mark) => {
                // A logout clears the session cookie, but leaves the id in the link.
                is_late |= is_just_replaced(&mark, &sites[0]) && in_cookies.contains(&id);
                flow.to_ask.extend(mark.site.filter(|_| is_patient));
            }
            Found::Gone(_) => {}
        }
    }
    live.extend(minted.into_iter().map(|(id, record)| Candidate::new(id, record)));
    live.sort_by_key(|own| preference(own, mints));
    let past = live.iter().fold(link.map(Past::of).unwrap_or_default(), Past::with);

    // The id that a site offers.
    let mut beaten = None;
    if let Some(Offered { site, history, id }) = offered {
        if site == flow.site {
            flow.judged = id.as_ref().map(|(id, _)| id.digest("offer")).or(flow.judged.take());
        }
        match id {
            Some((id, Found::Live(record))) if live.iter().all(|own| own.id != id) => {
                let offer = Candidate {
                    from: Some(site.clone()),
                    is_handed_over: history == History::HandedOver,
                    ..Candidate::new(id, *record)
                };
                let worth = |it: &Candidate| (it.rank, it.login);
                if offer_wins(worth(&offer), history, live.first().map(worth), past) {
                    live.insert(0, offer);
                } else if history != History::HandedOver {
                    // A handed-over id lives on with its sender, so it is dropped and not ended.
                    beaten = Some(offer);
                }
            }
            Some((_, Found::Retired(mark))) => {
                is_late |= is_just_replaced(&mark, &site);
                flow.to_ask.extend(mark.site);
            }
            _ => {}
        }
        flow.asked.push(site);
    }

    // Who else has to be heard.
    if flow.offer.is_some() && flow.offer != live.first().map(|best| best.id.digest("offer")) {
        flow.to_ask.push(flow.site.clone());
    }
    flow.to_ask.retain(|site| !flow.asked.contains(site) && sites[1..].contains(site));
    let next = match flow.to_ask.first() {
        _ if is_late && live.iter().all(|own| own.rank == Rank::Empty) => Next::Wait,
        Some(site) => Next::Ask(site.clone()),
        None => Next::Settle,
    };
    Decision { live, past, beaten, next }
}

/// Orders the hub's own ids, best first. Tabs that minted at the same time all prefer the oldest,
/// and an id that was not just minted is older than any that was.
fn preference(own: &Candidate, mints: &[Mint]) -> impl Ord + use<> {
    let mint = mints.iter().find(|mint| mint.id == own.id);
    (Reverse((own.rank, own.login)), mint.map(|mint| (mint.millis, *mint.id.as_bytes())))
}

/// Whether the id that a site offers beats the hub's, which is `None` if that is dead.
fn offer_wins(
    offer: (Rank, LoginStamp),
    history: History,
    own: Option<(Rank, LoginStamp)>,
    past: Past,
) -> bool {
    match (offer, history) {
        (_, History::HandedOver) => Some(offer.0) > own.map(|own| own.0),
        // Of two logins the later wins, even if that has ended since.
        ((Rank::SignedIn, login @ Some(_)), _) if login != past.last_login => {
            login > past.last_login
        }
        // The hub has moved on from that id, and if a logout was why, going back would undo it.
        ((Rank::SignedIn, None), History::Agreed) if past.held_login => false,
        ((rank, _), _) => match own {
            Some((own, _)) => rank > own || rank == own && history == History::Changed,
            None => true,
        },
    }
}

/// Whether the loser's data may go into the winner: never one person's into another's.
pub(super) fn may_carry_over(loser: &Candidate, winner: &Candidate) -> bool {
    !has_held_login(&loser.record.payload) && !loser.is_handed_over && !winner.is_handed_over
}

/// If the last id came back dead, it lost to another tab's, whose cookie the next round brings.
/// If it did not come back, the browser refuses cookies.
pub(super) fn may_mint(flow: &Flow, mints: &[Mint]) -> bool {
    !flow.beacon && (flow.minted == 0 || flow.minted < MOST_ROUNDS && !mints.is_empty())
}

/// Whether a site leaves its session cookie as it is when the hub's id lands: it has that id
/// already, or one that is worth keeping and that the hub has not seen.
pub(super) fn keeps_own(own: Option<(SessionId, &Record)>, hubs: SessionId, flow: &Flow) -> bool {
    own.is_some_and(|(id, record)| {
        let is_judged = flow.judged == Some(id.digest("offer"));
        id == hubs || !is_judged && Rank::of(&record.payload) > Rank::Empty
    })
}

#[cfg(test)]
mod tests {
    use super::{History::*, Rank::*, *};

    const NEW: Past = Past { held_login: false, last_login: None };
    const SEEN: Past = Past { held_login: true, last_login: Some(5) };
    const ADA: Option<(Rank, LoginStamp)> = Some((SignedIn, Some(5)));

    #[test]
    fn the_higher_rank_wins_and_a_tie_goes_to_the_newer_id() {
        assert!(offer_wins((SignedIn, None), Unlinked, Some((HasData, None)), SEEN));
        assert!(offer_wins((Empty, None), Unlinked, None, NEW));
        assert!(!offer_wins((HasData, None), Changed, ADA, SEEN));
        assert!(offer_wins((SignedIn, None), Changed, ADA, SEEN));
        assert!(!offer_wins((SignedIn, None), Unlinked, ADA, SEEN));
    }

    #[test]
    fn the_later_login_wins_even_once_it_has_ended() {
        assert!(offer_wins((SignedIn, Some(6)), Unlinked, ADA, SEEN));
        assert!(!offer_wins((SignedIn, Some(4)), Changed, ADA, SEEN));
        assert!(!offer_wins((SignedIn, Some(4)), Changed, None, SEEN));
    }

    #[test]
    fn an_agreed_login_of_unknown_age_wins_only_at_a_hub_that_has_lost_its_cookies() {
        assert!(offer_wins((SignedIn, None), Agreed, None, NEW));
        assert!(!offer_wins((SignedIn, None), Agreed, None, SEEN));
    }

    #[test]
    fn a_handed_over_id_never_beats_a_login() {
        assert!(!offer_wins((SignedIn, Some(6)), HandedOver, ADA, SEEN));
        assert!(offer_wins((SignedIn, Some(4)), HandedOver, Some((HasData, None)), SEEN));
    }
}
