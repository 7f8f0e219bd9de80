//! The hub's part in the handshake: of all the ids that a browser has, settle on one.

use std::time::Duration;

use bytes::Bytes;
use http::Response;
use sessionary_wire::random_alphanumeric;

use super::{
    decide::{History, Rank, offer_wins, preference},
    hop::{Hop, unreadable},
    messages::{Ask, Flow, Link, Mint, Offer},
};
use crate::{
    Result, Session, SessionId,
    handle::{Cookie, Start, Visit},
    lifecycle::{Found, Record, Retirement},
    session::logins,
    users::{RememberToken, handle_of},
    web::loader::Presented,
};

/// How long a minted id waits for its cookie to come back.
const MINT_LASTS: Duration = Duration::from_secs(60);

/// How many mint cookies are looked at; a browser that restores its tabs may have one for each.
const MOST_MINTS: usize = 32;

/// A site that has not answered in this long is down, and is not allowed to hold up the others.
const PATIENCE: Duration = Duration::from_secs(30);

struct Candidate {
    id: SessionId,
    record: Record,
    rank: Rank,
}

/// Where one step leaves the handshake.
enum Step {
    Settled(SessionId, Flow),
    Answer(Response<Bytes>),
}

impl Candidate {
    fn new(id: SessionId, record: Record) -> Self {
        Self {
            id,
            rank: Rank::of(&record.payload),
            record,
        }
    }
}

impl Hop<'_> {
    /// A page of the hub itself. It needs no redirect unless its id changes.
    pub(super) async fn hub_page(
        &mut self,
        presented: &Presented,
    ) -> Result<Option<Response<Bytes>>> {
        let id = presented.live_id();
        if id.is_some_and(|id| self.is_in_step(id, self.link().as_ref())) {
            return Ok(None);
        }
        Ok(match self.settle(self.new_flow(None, false), None).await? {
            Step::Settled(winner, _) if Some(winner) == id => None,
            Step::Settled(_, flow) => Some(self.succeed(&flow)),
            Step::Answer(answer) => Some(answer),
        })
    }

    pub(super) async fn sync(&mut self) -> Result<Response<Bytes>> {
        match self.message(&self.domains.sealers.flow) {
            None => Ok(unreadable()),
            Some(flow) if flow.until <= self.now || !self.may_carry(&flow) => {
                Ok(self.give_up(&flow))
            }
            Some(flow) => self.settle_and_answer(flow, None).await,
        }
    }

    pub(super) async fn merge(&mut self) -> Result<Response<Bytes>> {
        let Some(ticket) = self.message(&self.domains.sealers.ticket) else {
            return Ok(unreadable());
        };
        match (self.redeem(&ticket).await?, ticket.offer) {
            (true, Some(offer)) => {
                self.settle_and_answer(ticket.flow, Some((ticket.id, offer)))
                    .await
            }
            _ => Ok(self.give_up(&ticket.flow)),
        }
    }

    pub(super) async fn settle_and_answer(
        &mut self,
        flow: Flow,
        offered: Option<(Option<SessionId>, Offer)>,
    ) -> Result<Response<Bytes>> {
        let way_back = flow.clone();
        Ok(match self.settle(flow, offered).await {
            Ok(Step::Answer(answer)) => answer,
            Ok(Step::Settled(id, flow)) => match flow.nonce.clone() {
                Some(nonce) => self.send(
                    &way_back.site,
                    "land",
                    &self.ticket(Some(id), &way_back.site, nonce, flow, None),
                ),
                None => self.succeed(&flow),
            },
            // The site may be able to serve its page, whatever is wrong here.
            Err(error) => {
                tracing::warn!(
                    reason = error.name(),
                    "the hub could not settle on a session: {error}"
                );
                self.give_up(&way_back)
            }
        })
    }

    async fn settle(
        &mut self,
        mut flow: Flow,
        offered: Option<(Option<SessionId>, Offer)>,
    ) -> Result<Step> {
        let link = self.link();
        let mut live = self.own_ids(link.as_ref(), &mut flow).await?;
        let held_login = link.as_ref().is_some_and(|link| link.held_login)
            || live.iter().any(|own| own.rank == Rank::SignedIn);

        let has_merged = offered.is_some();
        let mut offered_token = None;
        if let Some((id, offer)) = offered {
            self.judge(id, &offer, held_login, &mut live, &mut flow)
                .await?;
            offered_token = offer.remember;
        }
        let is_news =
            flow.offer.is_some() && flow.offer != live.first().map(|best| best.id.digest("offer"));
        flow.to_ask.extend(is_news.then(|| flow.site.clone()));
        flow.to_ask.retain(|site| {
            !flow.asked.contains(site) && self.core().config.domains.sites[1..].contains(site)
        });

        let is_last = flow.to_ask.is_empty();
        if is_last && !flow.beacon {
            self.recall(&mut live).await?;
        }
        // Until a site has answered, the cookies are the only record of which one to ask.
        if let Some(winner) = live.first().filter(|_| is_last || has_merged) {
            self.keep(winner, &live[1..], link.as_ref(), held_login)
                .await?;
            self.keep_token(winner, offered_token.as_deref()).await?;
        } else if let Some(link) =
            link.filter(|link| !is_last && !flow.beacon && link.asking_since.is_none())
        {
            self.set_link(&Link {
                asking_since: Some(self.now),
                ..link
            });
        }

        Ok(match (flow.to_ask.first().cloned(), live.first()) {
            (Some(site), _) => {
                let ask = Ask {
                    flow,
                    site: site.clone(),
                    nonce: self.set_nonce(),
                };
                Step::Answer(self.send(&site, "offer", &self.domains.sealers.ask.seal(&ask)))
            }
            (None, Some(winner)) => Step::Settled(winner.id, flow),
            (None, None) if flow.minted || flow.beacon => Step::Answer(self.give_up(&flow)),
            (None, None) => Step::Answer(self.mint(flow).await?),
        })
    }

    /// The live ids in the hub's cookies, best first. For one that was replaced on a site, that site
    /// is to be asked: this is how a login made by `fetch()` is found.
    async fn own_ids(&self, link: Option<&Link>, flow: &mut Flow) -> Result<Vec<Candidate>> {
        let (request, records) = (self.request, &self.core().records);
        let prefix = self.cookie_name("new_");
        let mints = request
            .head
            .cookies()
            .filter(|(name, _)| name.starts_with(prefix.as_bytes()))
            .take(MOST_MINTS);
        let mints: Vec<Mint> = mints
            .filter_map(|(_, value)| self.domains.sealers.mint.open(value))
            .collect();
        let held = self.held_ids(link);

        let is_patient = link
            .and_then(|link| link.asking_since)
            .is_none_or(|since| self.now < since + PATIENCE);
        let mut live = Vec::new();
        for id in &held {
            match records.load(*id, self.now).await? {
                Found::Live(record) => live.push(Candidate::new(*id, record)),
                Found::Retired(Retirement {
                    site: Some(site), ..
                }) if is_patient => flow.to_ask.push(site),
                _ => {}
            }
        }
        let minted: Vec<_> = mints
            .iter()
            .map(|mint| mint.id)
            .filter(|id| !held.contains(id))
            .collect();
        live.extend(
            records
                .live_among(&minted)
                .await?
                .into_iter()
                .map(|(id, record)| Candidate::new(id, record)),
        );
        live.sort_by_key(|own| {
            preference(
                own.rank,
                mints
                    .iter()
                    .find(|mint| mint.id == own.id)
                    .map(|mint| (mint.millis, mint.id)),
            )
        });
        Ok(live)
    }

    /// Puts a site's id in its place among `live`.
    async fn judge(
        &self,
        id: Option<SessionId>,
        offer: &Offer,
        held_login: bool,
        live: &mut Vec<Candidate>,
        flow: &mut Flow,
    ) -> Result<()> {
        flow.asked.push(offer.site.clone());
        let Some(id) = id else {
            return Ok(());
        };
        if offer.site == flow.site {
            flow.judged = Some(id.digest("offer"));
        }
        match self.core().records.load(id, self.now).await? {
            Found::Live(record) if live.iter().all(|own| own.id != id) => {
                let offered = Candidate::new(id, record);
                if offer_wins(
                    offered.rank,
                    offer.history,
                    live.first().map(|own| own.rank),
                    held_login,
                ) {
                    live.insert(0, offered);
                } else if offer.history != History::HandedOver {
                    // A handed-over id lives on with its sender, so it is dropped and not ended.
                    self.supersede(&offered, live.first()).await?;
                }
            }
            Found::Retired(Retirement {
                site: Some(site), ..
            }) => flow.to_ask.push(site),
            _ => {}
        }
        Ok(())
    }

    /// Signs the browser in from the hub's remember-me cookie, if its best id is a guest's.
    async fn recall(&mut self, live: &mut Vec<Candidate>) -> Result<()> {
        let (records, visit) = (
            &self.core().records,
            Visit {
                url: None,
                passive: false,
                ..self.request.visit()
            },
        );
        if visit.remember.is_none() || live.first().is_some_and(|best| best.rank == Rank::SignedIn)
        {
            return Ok(());
        }
        let start = live.first().map_or(Start::Fresh(None), |guest| {
            Start::Loaded(guest.id, guest.record.clone())
        });
        let session = Session::new(self.domains.core.clone(), None, visit, start);
        session.recall().await?;
        match (session.outcome(false).remember, &self.core().users) {
            (Cookie::Set(token), Some(users)) => {
                self.outgoing.remember(users, &token);
                if let Some(record) = records.peek(session.id()).await?.live() {
                    live.insert(0, Candidate::new(session.id(), record));
                }
            }
            _ => self.outgoing.clear(&self.request.web.cookies.remember_name),
        }
        Ok(())
    }

    /// Retires the losers and puts the winner into the hub's cookies.
    async fn keep(
        &mut self,
        winner: &Candidate,
        losers: &[Candidate],
        link: Option<&Link>,
        held_login: bool,
    ) -> Result<()> {
        let (request, records) = (self.request, &self.core().records);
        if winner.rank == Rank::Empty && winner.record.entry.expires_at <= self.now + MINT_LASTS {
            records.extend(winner.id, self.now).await?;
        }
        for loser in losers.iter().filter(|loser| loser.id != winner.id) {
            self.supersede(loser, Some(winner)).await?;
        }
        // Only what changes is sent, for this answer may arrive after that of a login.
        if !request
            .web
            .cookies
            .sessions(&request.head, request.config())
            .flatten()
            .any(|cookie| cookie.id == winner.id)
        {
            self.set_session(winner.id, &winner.record.payload);
        }
        let held_login = held_login || winner.rank == Rank::SignedIn;
        if !self.is_in_step(winner.id, link)
            || link.is_some_and(|link| link.held_login != held_login || link.asking_since.is_some())
        {
            self.set_link(&Link {
                held_login,
                ..self.new_link(winner.id)
            });
        }
        Ok(())
    }

    /// Once somebody is signed in, the hub holds their device's remember-me token and no other.
    async fn keep_token(&mut self, winner: &Candidate, offered: Option<&str>) -> Result<()> {
        let Some(users) = self
            .core()
            .users
            .as_ref()
            .filter(|_| winner.rank == Rank::SignedIn)
        else {
            return Ok(());
        };
        let payload = &winner.record.payload;
        let is_winners = |token: &RememberToken| {
            token.handle == handle_of(winner.id, payload)
                && logins(payload).contains(&token.account)
        };
        let foreign = self
            .request
            .visit()
            .remember
            .and_then(|cookie| users.open(&cookie))
            .filter(|token| !is_winners(token));
        if let Some(token) = &foreign {
            users.disown(token).await?;
        }
        match offered
            .and_then(|cookie| users.open(cookie))
            .filter(is_winners)
        {
            Some(token) if users.is_good(&token).await? => self.outgoing.remember(users, &token),
            _ if foreign.is_some() => self.outgoing.clear(&self.request.web.cookies.remember_name),
            _ => {}
        }
        Ok(())
    }

    async fn supersede(&self, loser: &Candidate, winner: Option<&Candidate>) -> Result<()> {
        let winner = winner.map(|winner| (winner.id, &winner.record.payload));
        self.core()
            .users()?
            .supersede((loser.id, &loser.record.payload), winner, self.site)
            .await
    }

    /// Makes an id, and has the browser come back with it and with any that its other tabs made.
    /// One without cookies never does, and the record soon expires.
    async fn mint(&mut self, flow: Flow) -> Result<Response<Bytes>> {
        let (records, id) = (&self.core().records, SessionId::random());
        let expires_at = self.now + MINT_LASTS.min(records.lifetime());
        records
            .create(
                id,
                &records.encode(&records.blank())?,
                expires_at,
                &self.request.head.client(self.request.config()),
            )
            .await?;

        let millis =
            u64::try_from(self.request.web.clock.precise().as_millis()).unwrap_or(u64::MAX);
        let name = self.cookie_name(&format!("new_{}", random_alphanumeric(8)));
        self.outgoing.own(
            &name,
            &self.domains.sealers.mint.seal(&Mint { id, millis }),
            Some(MINT_LASTS),
        );
        Ok(self.send(
            self.site,
            "sync",
            &self.domains.sealers.flow.seal(&Flow {
                minted: true,
                ..flow
            }),
        ))
    }
}
