//! What every step of the handshake needs: its cookies, its tickets and its ways out.

use std::{borrow::Cow, sync::Arc, time::Duration};

use bytes::Bytes;
use http::{Response, StatusCode};
use serde::{Serialize, de::DeserializeOwned};
use sessionary_wire::{Payload, random_alphanumeric};
use subtle::ConstantTimeEq;

use super::{
    decide::{Candidate, Rank},
    messages::{Flow, Nonce, Offer, Ticket},
    setup::{Domains, ROUTES},
};
use crate::{
    Refusal, Result, SessionId, Timestamp,
    config::Origin,
    cookies::{Cookie, CookiePlan, Jar, Link, Sealer, Successor},
    data::{LoginStamp, notes::Notes, token_in},
    devices::RememberToken,
    flows::{Context, Core, Start, State, Visit, present::has_taken_over, revoke::revoke_token},
    id::digest,
    records::Record,
    web::{
        Field, Request,
        response::{answer, redirect, text},
        with_parameter,
    },
};

const FLOW_LASTS: Duration = Duration::from_secs(120);
const TICKET_LASTS: Duration = Duration::from_secs(30);

/// The query parameter which says that the sync has just failed, and until when not to try again.
pub(super) const MARKER: &str = "_sessionary";
pub(super) const MARKER_LASTS: Duration = Duration::from_secs(60);

/// The query parameter that carries a step's message.
const MESSAGE: &str = "m";

/// A transparent PNG of one pixel.
const PIXEL: &[u8] =
    b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\0\x01\0\0\0\x01\x08\x06\0\0\0\x1f\x15\xc4\x89\
    \0\0\0\nIDATx\x9cc\0\x01\0\0\x05\0\x01\r\n-\xb4\0\0\0\0IEND\xaeB`\x82";

/// What a ticket is for.
pub(super) enum Cargo {
    /// To offer the hub a site's id.
    Offer(Offer),
    /// To give the site where the flow began the hub's.
    Id,
    /// To have that site, a customer's, make a copy of it.
    Copy { is_admitted: bool },
}

/// One request of a handshake, on one of the sites.
pub(super) struct Hop<'a> {
    pub(super) domains: &'a Domains,
    pub(super) core: &'a Core,
    pub(super) request: &'a Request,
    pub(super) jar: &'a Jar,
    pub(super) site: &'a Origin,
    /// The page that a handshake which starts here returns to.
    pub(super) address: Cow<'a, str>,
    /// The customer's site that this request's flow began on, once that has been looked up.
    vouched: Option<Origin>,
    pub(super) link: Option<Link>,
    pub(super) now: Timestamp,
    pub(super) cookies: &'a mut CookiePlan,
}

impl<'a> Hop<'a> {
    pub(super) fn new(
        domains: &'a Domains,
        request: &'a Request,
        cookies: &'a mut CookiePlan,
    ) -> Option<Self> {
        let (core, jar, site) = (&*domains.core, &request.head.jar, request.place().site?);
        let (link, now) = (request.cookies().link(jar, site), core.records.now());
        let address = request.head.target().into();
        Some(Self { domains, core, request, jar, site, address, vouched: None, link, now, cookies })
    }

    pub(super) fn is_hub(&self) -> bool {
        *self.site == self.domains.hub
    }

    /// A session for the flows to work on, which is `live` or else a new guest's.
    pub(super) fn context(&self, live: Option<&Candidate>) -> Arc<Context> {
        let visit = Visit {
            url: None,
            page: true,
            passive: false,
            cross_site: false,
            ..self.request.visit()
        };
        let start =
            live.map_or(Start::Fresh(None), |it| Start::Loaded(it.id, it.record.clone().into()));
        Arc::new(Context::new(
            self.domains.core.clone(),
            visit,
            State::new(start, &self.core.records),
        ))
    }

    /// Whether the site needs a sync. A customer's site shares no id with the others, so only the
    /// store can tell it of a login or a change of id there.
    pub(super) async fn is_behind(&self, live: Option<(SessionId, &Record)>) -> Result<bool> {
        let Some((_, own)) = live.filter(|(id, it)| self.looks_in_step(*id, &it.payload)) else {
            return Ok(true);
        };
        match self.link.as_ref().and_then(|link| link.copy_of) {
            Some(shared) if !is_local_login(&own.payload) => {
                Ok(self.core.records.peek(shared).await?.live().is_none())
            }
            _ => Ok(false),
        }
    }

    /// The same, as far as the cookies tell.
    pub(super) fn looks_in_step(&self, id: SessionId, payload: &Payload) -> bool {
        if self.request.customer().is_none() {
            return self.is_in_step(id);
        }
        match (Rank::of(payload) == Rank::SignedIn, Notes::of(payload).site()) {
            (false, _) => {
                self.link.as_ref().is_some_and(|link| link.id == id && link.login.is_none())
            }
            // It signed in on the site itself.
            (true, None) => true,
            // A copy lasts a lifetime from its last sync, so it asks well before that.
            (true, Some(_)) => {
                let config = &self.core.config;
                let recheck =
                    config.domains.recheck.unwrap_or(Duration::MAX).min(config.lifetime / 4);
                self.link
                    .as_ref()
                    .is_some_and(|link| self.now < link.at + recheck.max(Duration::from_secs(2)))
            }
        }
    }
}

/// Cookies.
impl<'a> Hop<'a> {
    /// The ids in this site's session cookies.
    pub(super) fn cookie_ids(&self) -> Vec<SessionId> {
        self.request.cookies().sessions(self.jar).flatten().map(|cookie| cookie.id).collect()
    }

    /// The ids in its successors, its session cookies and its link, in that order.
    pub(super) async fn held_ids(&self) -> Result<Vec<SessionId>> {
        let mut ids = Vec::new();
        for Successor { id, in_doubt, .. } in self.request.cookies().successors(self.jar) {
            ids.extend(has_taken_over(&self.core.records, id, in_doubt).await?.then_some(id));
        }
        for id in self.cookie_ids().into_iter().chain(self.link.as_ref().map(|link| link.id)) {
            ids.extend(Some(id).filter(|id| !ids.contains(id)));
        }
        Ok(ids)
    }

    /// Whether this site agreed on `id` recently enough not to ask again.
    pub(super) fn is_in_step(&self, id: SessionId) -> bool {
        let config = &self.core.config;
        let recheck = config.domains.recheck.unwrap_or(config.lifetime);
        let agrees = |link: &Link| link.id == id && !link.handed_over;
        self.link.as_ref().is_some_and(|link| agrees(link) && self.now < link.at + recheck)
    }

    /// This site's remember-me token, if it has one that is good.
    pub(super) async fn good_token(&self) -> Result<Option<RememberToken>> {
        self.core.indexes()?.first_good(self.request.cookies().tokens(self.jar)).await
    }

    /// Ends the devices that this site remembers, if `winner` or a later login has taken their place.
    pub(super) async fn end_earlier_logins(
        &mut self,
        winner: &Candidate,
        last_login: LoginStamp,
    ) -> Result<()> {
        let (indexes, tokens) = (self.core.indexes()?, self.request.cookies().tokens(self.jar));
        let mut left = tokens.len();
        for token in tokens.iter().filter(|token| !token.is_for(winner.id, &winner.record.payload))
        {
            let is_earlier = |login: LoginStamp| login.is_some() && login < last_login;
            if winner.rank == Rank::SignedIn
                || indexes.device_of(token).await?.is_some_and(|it| is_earlier(it.login))
            {
                revoke_token(indexes, token).await?;
                left -= 1;
            }
        }
        if left == 0 && !tokens.is_empty() {
            self.cookies.remember = Cookie::Clear;
        }
        Ok(())
    }

    pub(super) fn set_session(&mut self, id: SessionId, payload: &Payload) {
        (self.cookies.session, self.cookies.token) = (Cookie::Set(id), token_in(payload));
    }

    pub(super) fn set_link(&mut self, link: Link) {
        self.cookies.link = Some(link.into());
    }

    /// One of the handshake's own cookies.
    pub(super) fn cookie(&self, suffix: &str) -> Option<&'a [u8]> {
        self.jar.get(&self.request.cookies().name_on(self.site, suffix)).next()
    }

    pub(super) fn set_cookie(&mut self, suffix: &str, value: String, lasts: Duration) {
        self.cookies.handshake.push((
            self.request.cookies().name_on(self.site, suffix),
            value,
            lasts,
        ));
    }

    pub(super) fn clear_cookie(&mut self, suffix: &str) {
        self.set_cookie(suffix, String::new(), Duration::ZERO);
    }
}

/// Messages and tickets.
impl Hop<'_> {
    /// A handshake that starts at this request.
    pub(super) fn new_flow(&self, id: Option<SessionId>, beacon: bool) -> Flow {
        // A customer's site never offers its id.
        let customer = self.request.customer().map(|customer| customer.tag.clone());
        let id = id.filter(|_| customer.is_none());
        Flow { customer, ..Flow::new(self.site, &self.address, id, self.now + FLOW_LASTS, beacon) }
    }

    pub(super) fn set_nonce(&mut self) -> Nonce {
        let (attempt, secret) = (random_alphanumeric(8), random_alphanumeric(32));
        let hash = digest(&[&secret]);
        self.set_cookie(&format!("try_{attempt}"), secret, FLOW_LASTS);
        Nonce { attempt, hash }
    }

    pub(super) fn message<T: Serialize + DeserializeOwned>(&self, sealer: &Sealer<T>) -> Option<T> {
        sealer.open(self.request.head.parameter(MESSAGE)?)
    }

    /// Whether this request can be a step of `flow`. One that another site embeds cannot, for it
    /// comes without the cookies that the steps decide by.
    pub(super) async fn may_carry(&mut self, flow: &Flow) -> Result<bool> {
        if let (Some(tag), Some(registry)) = (&flow.customer, &self.core.customers) {
            let found = registry.find(flow.site.authority()).await?;
            self.vouched = found.filter(|site| site.tag == *tag).map(|site| site.origin);
        }
        let destination = self.request.head.get(Field::FetchDest);
        Ok(self.is_listed(flow) && (flow.beacon || destination.is_none_or(|it| it == "document")))
    }

    /// A flow stays readable for as long as the key, and its site may change hands meanwhile.
    fn is_listed(&self, flow: &Flow) -> bool {
        match &flow.customer {
            None => self.domains.sites().contains(&flow.site),
            Some(tag) => {
                self.vouched.as_ref() == Some(&flow.site)
                    || self.request.customer().is_some_and(|own| own.tag == *tag)
            }
        }
    }

    /// Burns the ticket, and tells whether it was good for this site and this browser.
    pub(super) async fn redeem(&mut self, ticket: &Ticket) -> Result<bool> {
        let is_first = self.burn(&ticket.serial, ticket.until).await?;
        let name = format!("try_{}", ticket.nonce.attempt);
        let hash = self.cookie(&name).map(|secret| digest(&[&String::from_utf8_lossy(secret)]));
        if hash.is_some() {
            self.clear_cookie(&name);
        }
        let is_good = self.may_carry(&ticket.flow).await?
            && is_first
            && hash.is_some_and(|hash| hash.as_bytes().ct_eq(ticket.nonce.hash.as_bytes()).into())
            && ticket.audience == *self.site;
        if !is_good {
            self.refuse_ticket();
        }
        Ok(is_good)
    }

    pub(super) fn refuse_ticket(&self) {
        self.core.listeners.refuse(self.request.head.caller().address, Refusal::Ticket);
    }

    /// True the first time, and only before `until`.
    pub(super) async fn burn(&self, serial: &str, until: Timestamp) -> Result<bool> {
        // The mark outlasts the ticket, in case another server's clock is behind.
        let (name, lasts) = (format!("ticket-{serial}"), until + FLOW_LASTS);
        Ok(self.now < until && self.core.records.marks.claim(&name, &(), lasts).await?)
    }
}

/// Ways out.
impl Hop<'_> {
    /// To one of our routes on `site`.
    pub(super) fn send(&self, site: &Origin, route: &str, message: &str) -> Response<Bytes> {
        redirect(&format!("{site}{ROUTES}{route}?{MESSAGE}={message}"))
    }

    pub(super) fn send_to_hub(&self, flow: &Flow) -> Response<Bytes> {
        self.send(&self.domains.hub, "sync", &self.domains.sealers.flow.seal(flow))
    }

    pub(super) fn send_ticket(
        &self,
        id: Option<SessionId>,
        nonce: Nonce,
        flow: Flow,
        cargo: Cargo,
    ) -> Response<Bytes> {
        let (audience, route, offer, admitted) = match cargo {
            Cargo::Offer(offer) => (self.domains.hub.clone(), "merge", Some(offer), false),
            Cargo::Id => (flow.site.clone(), "land", None, false),
            Cargo::Copy { is_admitted } => (flow.site.clone(), "land", None, is_admitted),
        };
        let (serial, until) = (random_alphanumeric(24), self.now + TICKET_LASTS);
        let ticket = Ticket { id, serial, audience, until, nonce, flow, offer, admitted };
        self.send(&ticket.audience, route, &self.domains.sealers.ticket.seal(&ticket))
    }

    /// Back to the page. Its origin is a configured one, so no path can lead off the site.
    pub(super) fn succeed(&self, flow: &Flow) -> Response<Bytes> {
        self.leave(flow, &flow.address)
    }

    /// Back to the page, which then does not try again at once.
    pub(super) fn give_up(&self, flow: &Flow) -> Response<Bytes> {
        metrics::counter!("sessionary_syncs_abandoned_total").increment(1);
        self.leave(flow, &with_parameter(&flow.address, MARKER, (self.now + MARKER_LASTS).unix()))
    }

    fn leave(&self, flow: &Flow, address: &str) -> Response<Bytes> {
        if flow.beacon {
            pixel()
        } else if self.is_listed(flow) {
            redirect(&format!("{}{address}", flow.site))
        } else {
            unreadable(self)
        }
    }
}

/// Whether a customer's site's session has a login that was made on that site.
fn is_local_login(payload: &Payload) -> bool {
    Rank::of(payload) == Rank::SignedIn && Notes::of(payload).site().is_none()
}

pub(super) fn pixel() -> Response<Bytes> {
    answer(StatusCode::OK, "image/png", Bytes::from_static(PIXEL))
}

/// For a message that is not ours, and so names no page to return to.
pub(super) fn unreadable(hop: &Hop<'_>) -> Response<Bytes> {
    hop.refuse_ticket();
    text(
        StatusCode::BAD_REQUEST,
        "This link is damaged, or the sites do not share one APP_KEY and realm. Go back to the page and reload it.",
    )
}
