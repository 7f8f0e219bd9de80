//! The ids that the hub chooses among: those in its own cookies, and those that sites offer.

use std::time::Duration;

use super::{
    decide::{History, Rank, offer_wins, preference},
    hop::Hop,
    messages::{Flow, Link, Offer},
};
use crate::{
    Result, SessionId,
    config::Origin,
    lifecycle::{Cause, Found, Record, Retirement},
};

/// A site that has not answered in this long is down, and is not allowed to hold up the others.
const PATIENCE: Duration = Duration::from_secs(30);

pub(super) struct Candidate {
    pub(super) id: SessionId,
    pub(super) record: Record,
    pub(super) rank: Rank,
}

pub(super) struct Holdings {
    /// Best first.
    pub(super) live: Vec<Candidate>,
    /// Whether anybody was ever signed in, as far as the hub knows.
    pub(super) held_login: bool,
    /// A site's cookie has an id which that site has only just replaced.
    is_late: bool,
}

impl Candidate {
    pub(super) fn new(id: SessionId, record: Record) -> Self {
        Self { id, rank: Rank::of(&record.payload), record }
    }
}

impl Holdings {
    /// Whether the answer to a login may be on its way, which an empty id must not displace.
    pub(super) fn awaits_next_id(&self) -> bool {
        self.is_late && self.live.iter().all(|own| own.rank == Rank::Empty)
    }
}

impl Hop<'_> {
    /// What the hub's cookies lead to. For an id that was replaced on a site, that site is to be
    /// asked: this is how a login made by `fetch()` is found.
    pub(super) async fn holdings(&self, link: Option<&Link>, flow: &mut Flow) -> Result<Holdings> {
        let (records, held) = (&self.core().records, self.held_ids(link));
        let is_patient =
            link.and_then(|link| link.asking_since).is_none_or(|since| self.now < since + PATIENCE);
        let (mut live, mut is_late) = (Vec::new(), false);
        for id in &held {
            match records.load(*id, self.now).await? {
                Found::Live(record) => live.push(Candidate::new(*id, *record)),
                Found::Retired(mark) => {
                    // A logout clears the session cookie, but leaves the id in the link.
                    is_late |=
                        self.is_just_replaced(&mark, self.site) && self.held_ids(None).contains(id);
                    flow.to_ask.extend(mark.site.filter(|_| is_patient));
                }
                Found::Gone(_) => {}
            }
        }

        let mints = self.mints();
        let minted: Vec<_> =
            mints.iter().map(|mint| mint.id).filter(|id| !held.contains(id)).collect();
        let minted = records.live_among(&minted).await?.into_iter();
        live.extend(minted.map(|(id, record)| Candidate::new(id, record)));
        live.sort_by_key(|own| {
            let mint = mints.iter().find(|mint| mint.id == own.id);
            preference(own.rank, mint.map(|mint| (mint.millis, mint.id)))
        });

        let held_login = link.is_some_and(|link| link.held_login)
            || live.iter().any(|own| own.rank == Rank::SignedIn);
        Ok(Holdings { live, held_login, is_late })
    }

    /// Puts a site's id in its place among the hub's.
    pub(super) async fn judge(
        &self,
        id: Option<SessionId>,
        offer: &Offer,
        holdings: &mut Holdings,
        flow: &mut Flow,
    ) -> Result<()> {
        flow.asked.push(offer.site.clone());
        let Some(id) = id else {
            return Ok(());
        };
        if offer.site == flow.site {
            flow.judged = Some(id.digest("offer"));
        }
        // A login that is only remembered has no rank yet, but is not to be replaced either.
        if offer.history == History::HandedOver && self.is_remembered().await? {
            return Ok(());
        }
        let Holdings { live, held_login, is_late } = holdings;
        match self.core().records.load(id, self.now).await? {
            Found::Live(record) if live.iter().all(|own| own.id != id) => {
                let (offered, own) = (Candidate::new(id, *record), live.first());
                if offer_wins(offered.rank, offer.history, own.map(|own| own.rank), *held_login) {
                    live.insert(0, offered);
                } else if offer.history != History::HandedOver {
                    // A handed-over id lives on with its sender, so it is dropped and not ended.
                    self.supersede(&offered, own).await?;
                }
            }
            Found::Retired(mark) => {
                *is_late |= self.is_just_replaced(&mark, &offer.site);
                flow.to_ask.extend(mark.site);
            }
            _ => {}
        }
        Ok(())
    }

    fn is_just_replaced(&self, mark: &Retirement, on: &Origin) -> bool {
        mark.cause != Cause::Superseded
            && mark.is_recent(self.now)
            && mark.site.as_ref() == Some(on)
    }
}
