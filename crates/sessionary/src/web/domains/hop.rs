//! What every step of the handshake needs: its cookies, its tickets and its ways out.

use std::time::Duration;

use bytes::Bytes;
use http::{Response, StatusCode};
use sessionary_wire::{Payload, Value, random_alphanumeric};
use subtle::ConstantTimeEq;

use super::{
    Domains, MARKER, MARKER_LASTS, ROUTES,
    messages::{Flow, Link, Nonce, Offer, Sealer, Ticket},
};
use crate::{
    Refusal, Result, SessionId, Timestamp,
    config::Origin,
    handle::Core,
    id::digest,
    session::TOKEN,
    time::LONGEST_COOKIE,
    web::{
        cookies::Outgoing,
        head::with_parameter,
        loader::Request,
        response::{answer, redirect, text},
    },
};

const FLOW_LASTS: Duration = Duration::from_secs(120);
const TICKET_LASTS: Duration = Duration::from_secs(30);

/// The query parameter that carries a step's message.
const MESSAGE: &str = "m";

/// A transparent PNG of one pixel.
const PIXEL: &[u8] =
    b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\0\x01\0\0\0\x01\x08\x06\0\0\0\x1f\x15\xc4\x89\
    \0\0\0\nIDATx\x9cc\0\x01\0\0\x05\0\x01\r\n-\xb4\0\0\0\0IEND\xaeB`\x82";

/// One request of a handshake, on one of the sites.
pub(super) struct Hop<'a> {
    pub(super) domains: &'a Domains,
    pub(super) request: &'a Request,
    pub(super) site: &'a Origin,
    pub(super) now: Timestamp,
    pub(super) outgoing: Outgoing<'a>,
}

impl<'a> Hop<'a> {
    pub(super) fn new(domains: &'a Domains, request: &'a Request) -> Option<Self> {
        let (place, now) = (request.place(), domains.core.records.now());
        let outgoing = Outgoing::new(&request.web.cookies, request.config(), place, now);
        Some(Self { domains, request, site: place.site?, now, outgoing })
    }

    pub(super) fn core(&self) -> &'a Core {
        &self.domains.core
    }

    pub(super) fn is_hub(&self) -> bool {
        *self.site == self.domains.hub
    }

    /// The name of one of our cookies. On https its prefix keeps a sibling domain from setting it.
    pub(super) fn cookie_name(&self, suffix: &str) -> String {
        let name = &self.core().config.cookie.name;
        let bare = name.strip_prefix("__Host-").or(name.strip_prefix("__Secure-")).unwrap_or(name);
        format!("{}{bare}_{suffix}", if self.site.is_https() { "__Host-" } else { "" })
    }

    pub(super) fn link(&self) -> Option<Link> {
        let name = self.cookie_name("link");
        self.request
            .head
            .cookie(&name)
            .take(4)
            .filter_map(|value| self.domains.sealers.link.open(value))
            .find(|link| link.site == *self.site)
    }

    /// The ids in this site's session cookies, and then the one in its link.
    pub(super) fn held_ids(&self, link: Option<&Link>) -> Vec<SessionId> {
        let request = self.request;
        let cookies = request.web.cookies.sessions(&request.head, request.config()).flatten();
        let mut held: Vec<_> =
            cookies.map(|cookie| cookie.id).chain(link.map(|link| link.id)).collect();
        held.dedup();
        held
    }

    /// Whether `link` says that this site agreed on `id` recently enough not to ask again.
    pub(super) fn is_in_step(&self, id: SessionId, link: Option<&Link>) -> bool {
        let config = &self.core().config;
        let recheck = config.domains.recheck.unwrap_or(config.lifetime);
        link.is_some_and(|link| link.id == id && !link.handed_over && self.now < link.at + recheck)
    }

    pub(super) fn new_link(&self, id: SessionId) -> Link {
        Link {
            site: self.site.clone(),
            id,
            at: self.now,
            handed_over: false,
            held_login: false,
            asking_since: None,
        }
    }

    pub(super) fn set_link(&mut self, link: &Link) {
        let lasts = (!self.core().config.cookie.expire_on_close).then_some(LONGEST_COOKIE);
        self.outgoing.own(&self.cookie_name("link"), &self.domains.sealers.link.seal(link), lasts);
    }

    pub(super) fn set_session(&mut self, id: SessionId, payload: &Payload) {
        self.outgoing.session(id);
        if let Some(token) = payload.get(TOKEN).and_then(Value::as_str) {
            self.outgoing.xsrf(token);
        }
    }

    /// A handshake that starts at this request.
    pub(super) fn new_flow(&self, id: Option<SessionId>, beacon: bool) -> Flow {
        let address =
            self.request.head.uri.path_and_query().map_or("/", |address| address.as_str());
        let (nonce, judged, asked, to_ask) = Default::default();
        let offer = id.map(|id| id.digest("offer"));
        Flow {
            site: self.site.clone(),
            address: address.to_owned(),
            nonce,
            until: self.now + FLOW_LASTS,
            offer,
            judged,
            asked,
            to_ask,
            minted: 0,
            repeated: false,
            beacon,
        }
    }

    pub(super) fn set_nonce(&mut self) -> Nonce {
        let (attempt, secret) = (random_alphanumeric(8), random_alphanumeric(32));
        self.outgoing.own(&self.cookie_name(&format!("try_{attempt}")), &secret, Some(FLOW_LASTS));
        Nonce { attempt, hash: digest(&[&secret]) }
    }

    pub(super) fn message<T: serde::Serialize + serde::de::DeserializeOwned>(
        &self,
        sealer: &Sealer<T>,
    ) -> Option<T> {
        sealer.open(self.request.head.parameter(MESSAGE)?)
    }

    /// A redirect to one of our routes on `site`.
    pub(super) fn send(&self, site: &Origin, route: &str, message: &str) -> Response<Bytes> {
        redirect(&format!("{site}{ROUTES}{route}?{MESSAGE}={message}"))
    }

    pub(super) fn ticket(
        &self,
        id: Option<SessionId>,
        audience: &Origin,
        nonce: Nonce,
        flow: Flow,
        offer: Option<Offer>,
    ) -> String {
        let (serial, until) = (random_alphanumeric(24), self.now + TICKET_LASTS);
        self.domains.sealers.ticket.seal(&Ticket {
            id,
            serial,
            audience: audience.clone(),
            until,
            nonce,
            flow,
            offer,
        })
    }

    /// Burns the ticket, and tells whether it was good for this site and this browser.
    pub(super) async fn redeem(&mut self, ticket: &Ticket) -> Result<bool> {
        let is_first = self.burn(&ticket.serial, ticket.until).await?;
        let name = self.cookie_name(&format!("try_{}", ticket.nonce.attempt));
        let secret = self.request.head.cookie(&name).next().map(String::from_utf8_lossy);
        let is_same_browser = secret.as_ref().is_some_and(|secret| {
            digest(&[secret]).as_bytes().ct_eq(ticket.nonce.hash.as_bytes()).into()
        });
        if secret.is_some() {
            self.outgoing.own(&name, "", Some(Duration::ZERO));
        }
        let is_good = is_first
            && is_same_browser
            && ticket.audience == *self.site
            && self.may_carry(&ticket.flow);
        if !is_good {
            Refusal::Ticket.report();
        }
        Ok(is_good)
    }

    /// True the first time, and only before `until`.
    pub(super) async fn burn(&self, serial: &str, until: Timestamp) -> Result<bool> {
        // The mark outlasts the ticket, in case another server's clock is behind.
        Ok(self.now < until
            && self
                .core()
                .records
                .claim_mark(&format!("ticket-{serial}"), &(), until + FLOW_LASTS)
                .await?)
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
            unreadable()
        }
    }
}

pub(super) fn pixel() -> Response<Bytes> {
    answer(StatusCode::OK, "image/png", Bytes::from_static(PIXEL))
}

/// For a message that is not ours, and so names no page to return to.
pub(super) fn unreadable() -> Response<Bytes> {
    Refusal::Ticket.report();
    text(
        StatusCode::BAD_REQUEST,
        "This link is damaged, or the sites do not share one APP_KEY. Go back to the page and reload it.",
    )
}
