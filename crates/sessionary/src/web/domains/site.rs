//! A site's part in the handshake.

use bytes::Bytes;
use http::Response;

use super::{
    decide::{History, Rank},
    hop::{Hop, pixel, unreadable},
    messages::{Ask, Offer},
};
use crate::{Result, SessionId, lifecycle::Found, web::loader::Presented};

impl Presented {
    pub(super) fn live_id(&self) -> Option<SessionId> {
        match self {
            Self::Id(cookie, Found::Live(_)) => Some(cookie.id),
            _ => None,
        }
    }
}

impl Hop<'_> {
    /// Sends the browser to the hub, unless this site is in step or the hub is down.
    pub(super) async fn site_page(
        &mut self,
        presented: &Presented,
    ) -> Result<Option<Response<Bytes>>> {
        self.set_out(presented, false).await
    }

    /// The same from an `<img>`, which gets somewhere only if third-party cookies are allowed.
    pub(super) async fn beacon(&mut self) -> Result<Response<Bytes>> {
        let presented = self.request.present(&self.core().records, self.now).await?;
        if self.is_hub() {
            return self.settle_and_answer(self.new_flow(None, true), None).await;
        }
        Ok(self.set_out(&presented, true).await?.unwrap_or_else(pixel))
    }

    async fn set_out(
        &mut self,
        presented: &Presented,
        beacon: bool,
    ) -> Result<Option<Response<Bytes>>> {
        let id = presented.live_id();
        if id.is_some_and(|id| self.is_in_step(id, self.link().as_ref()))
            || !self.domains.heartbeat.is_up().await?
        {
            return Ok(None);
        }
        let mut flow = self.new_flow(id, beacon);
        flow.nonce = Some(self.set_nonce());
        Ok(Some(self.send(&self.domains.hub, "sync", &self.domains.sealers.flow.seal(&flow))))
    }

    /// Answers the hub's request for this site's id.
    pub(super) async fn offer(&mut self) -> Result<Response<Bytes>> {
        let Some(Ask { flow, site, nonce }) = self.message(&self.domains.sealers.ask) else {
            return Ok(unreadable());
        };
        if site != *self.site || flow.until <= self.now || !self.may_carry(&flow) {
            return Ok(self.give_up(&flow));
        }
        let id = match self.request.present(&self.core().records, self.now).await? {
            Presented::Id(cookie, _) => Some(cookie.id),
            _ => None,
        };
        let history = id.map_or(History::Unlinked, |id| History::of(id, self.link().as_ref()));
        let offer = Offer {
            site,
            history,
            remember: self.request.visit().remember.filter(|cookie| cookie.len() <= 1024),
        };
        let hub = &self.domains.hub;
        Ok(self.send(hub, "merge", &self.ticket(id, hub, nonce, flow, Some(offer))))
    }

    /// Takes the id that the hub settled on, and returns to the page.
    pub(super) async fn land(&mut self) -> Result<Response<Bytes>> {
        let Some(ticket) = self.message(&self.domains.sealers.ticket) else {
            return Ok(unreadable());
        };
        let (true, Some(id)) = (self.redeem(&ticket).await?, ticket.id) else {
            return Ok(self.give_up(&ticket.flow));
        };
        // Another tab may have signed in or out since the hub decided. The page will then go round
        // again, with the newer facts.
        let records = &self.core().records;
        let Some(record) = records.peek(id).await?.live() else {
            return Ok(self.succeed(&ticket.flow));
        };
        let keeps_own = match self.request.present(records, self.now).await? {
            Presented::Id(own, Found::Live(own_record)) => {
                let is_judged = ticket.flow.judged == Some(own.id.digest("offer"));
                own.id == id || !is_judged && Rank::of(&own_record.payload) > Rank::Empty
            }
            _ => false,
        };
        if !keeps_own {
            self.set_session(id, &record.payload);
        }
        self.set_link(&self.new_link(id));
        Ok(self.succeed(&ticket.flow))
    }
}
