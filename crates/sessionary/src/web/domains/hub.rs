//! The hub's part in the handshake: of all the ids that a browser has, settle on one.

use bytes::Bytes;
use http::Response;

use super::{
    decide::Rank,
    holdings::Candidate,
    hop::{Hop, unreadable},
    messages::{Ask, Flow, Link, Offer},
    mint::MINT_LASTS,
};
use crate::{
    Result, Session, SessionId,
    handle::{Cookie, Start, Visit},
    session::logins,
    users::{RememberToken, handle_of},
    web::loader::Presented,
};

/// Where one step leaves the handshake.
enum Step {
    Settled(SessionId, Flow),
    Answer(Response<Bytes>),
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
                self.settle_and_answer(ticket.flow, Some((ticket.id, offer))).await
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
        let mut holdings = self.holdings(link.as_ref(), &mut flow).await?;
        let (held_login, has_merged) = (holdings.held_login, offered.is_some());
        let mut offered_token = None;
        if let Some((id, offer)) = offered {
            self.judge(id, &offer, &mut holdings, &mut flow).await?;
            offered_token = offer.remember;
        }
        if holdings.awaits_next_id() {
            return Ok(Step::Answer(self.go_round_again(flow)));
        }

        let mut live = holdings.live;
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
            self.keep(winner, &live[1..], link.as_ref(), held_login).await?;
            self.keep_token(winner, offered_token.as_deref()).await?;
        } else if let Some(link) =
            link.filter(|link| !is_last && !flow.beacon && link.asking_since.is_none())
        {
            self.set_link(&Link { asking_since: Some(self.now), ..link });
        }

        Ok(match (flow.to_ask.first().cloned(), live.first()) {
            (Some(site), _) => {
                let ask = Ask { flow, site: site.clone(), nonce: self.set_nonce() };
                Step::Answer(self.send(&site, "offer", &self.domains.sealers.ask.seal(&ask)))
            }
            (None, Some(winner)) => Step::Settled(winner.id, flow),
            (None, None) if !self.may_mint(&flow) => Step::Answer(self.give_up(&flow)),
            (None, None) => Step::Answer(self.mint(flow).await?),
        })
    }

    /// Starts over once, with whatever cookies the browser has got meanwhile.
    fn go_round_again(&self, flow: Flow) -> Response<Bytes> {
        if flow.repeated {
            return self.give_up(&flow);
        }
        let flow = Flow { repeated: true, asked: Vec::new(), to_ask: Vec::new(), ..flow };
        self.send(self.site, "sync", &self.domains.sealers.flow.seal(&flow))
    }

    /// Signs the browser in from the hub's remember-me cookie, if its best id is a guest's.
    async fn recall(&mut self, live: &mut Vec<Candidate>) -> Result<()> {
        let (records, visit) = (
            &self.core().records,
            Visit { url: None, page: true, passive: false, ..self.request.visit() },
        );
        if visit.remember.is_none() || live.first().is_some_and(|best| best.rank == Rank::SignedIn)
        {
            return Ok(());
        }
        let start = live.first().map_or(Start::Fresh(None), |guest| {
            Start::Loaded(guest.id, guest.record.clone().into())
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
            (Cookie::Leave, _) => {}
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
            self.set_link(&Link { held_login, ..self.new_link(winner.id) });
        }
        Ok(())
    }

    /// Once somebody is signed in, the hub holds their device's remember-me token and no other.
    async fn keep_token(&mut self, winner: &Candidate, offered: Option<&str>) -> Result<()> {
        let Some(users) = self.core().users.as_ref().filter(|_| winner.rank == Rank::SignedIn)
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
        match offered.and_then(|cookie| users.open(cookie)).filter(is_winners) {
            Some(token) if users.is_good(&token).await? => self.outgoing.remember(users, &token),
            _ if foreign.is_some() => self.outgoing.clear(&self.request.web.cookies.remember_name),
            _ => {}
        }
        Ok(())
    }

    pub(super) async fn supersede(
        &self,
        loser: &Candidate,
        winner: Option<&Candidate>,
    ) -> Result<()> {
        let winner = winner.map(|winner| (winner.id, &winner.record.payload));
        self.core().users()?.supersede((loser.id, &loser.record.payload), winner, self.site).await
    }
}
