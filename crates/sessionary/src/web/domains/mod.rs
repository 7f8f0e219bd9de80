//! One session on several domains, by redirects through a hub.
//!
//! | Step | Route | On | Does |
//! |---|---|---|---|
//! | 1 | any page | a site | Notices that it is out of step, and sets a nonce |
//! | 2 | `sync` | the hub | Looks at the ids that it holds; may mint one and come back |
//! | 3 | `offer` | a site | If the hub asks, sends it a ticket for the site's id |
//! | 4 | `merge` | the hub | Keeps the better id, and retires the other |
//! | 5 | `land` | the first site | Redeems the hub's ticket, and returns to the page |

mod decide;
mod hand_off;
mod heartbeat;
mod holdings;
mod hop;
mod hub;
mod messages;
mod mint;
mod site;

use std::{fmt::Write as _, sync::Arc, time::Duration};

use bytes::Bytes;
use http::{HeaderValue, Method, Response, StatusCode, Uri};
pub(super) use messages::Sealer;
use sessionary_wire::Encrypter;

use self::{heartbeat::Heartbeat, hop::Hop, messages::Sealers};
use super::{
    Route, Web,
    head::{Field, Head, without_parameter},
    loader::Request,
    response::text,
};
use crate::{
    Error, Result, Session, Timestamp,
    config::Origin,
    handle::Core,
    session::{Change, notes},
};

const ROUTES: &str = "/_sessionary/";

/// The query parameter which says that the sync has just failed, and until when not to try again.
const MARKER: &str = "_sessionary";
const MARKER_LASTS: Duration = Duration::from_secs(60);

/// The page's address travels in the handshake's, which has to stay within what proxies accept.
const LONGEST_ADDRESS: usize = 2048;

pub(super) struct Domains {
    core: Arc<Core>,
    hub: Origin,
    sealers: Sealers,
    heartbeat: Heartbeat,
}

/// What the domains want with a request.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Errand {
    /// Check that its site is in step.
    Page,
    /// Take the hand-off token out of its URL.
    HandOff,
    /// Answer it, for it is for one of our routes.
    Ours,
}

impl Domains {
    /// `None` if no sites are configured.
    pub(super) async fn start(core: &Arc<Core>, encrypter: &Encrypter) -> Option<Self> {
        let hub = core.config.domains.sites.first()?.clone();
        Some(Self {
            heartbeat: Heartbeat::start(core, &hub).await,
            core: core.clone(),
            hub,
            sealers: Sealers::new(encrypter),
        })
    }

    pub(super) fn errand(
        &self,
        head: &Head,
        route: Route,
        marker: Option<Timestamp>,
    ) -> Option<Errand> {
        let config = &self.core.config;
        if *head.place(config).site? == self.hub {
            self.heartbeat.serving_hub();
        }
        if head.uri.path().starts_with(ROUTES) {
            return Some(Errand::Ours);
        }
        // A target such as `*` is no path, and after an origin it would be part of the host.
        let is_path = head.uri.path().starts_with('/');
        if route.stateless || !is_path || !head.is_navigation() || head.is_crawler() {
            return None;
        }
        if config.domains.hand_off && head.parameter(hand_off::PARAMETER).is_some() {
            return Some(Errand::HandOff);
        }
        let now = self.core.records.now();
        let has_just_failed =
            marker.is_some_and(|until| now < until && until <= now + MARKER_LASTS * 2);
        let fits = head
            .uri
            .path_and_query()
            .is_some_and(|address| address.as_str().len() <= LONGEST_ADDRESS);
        (route.sync.unwrap_or(!config.domains.on_demand) && !has_just_failed && fits)
            .then_some(Errand::Page)
    }

    /// Returns the response, or `None` to let the app answer. Either way `cookies` go with it.
    pub(super) async fn run(
        &self,
        errand: Errand,
        request: &Request,
        cookies: &mut Vec<HeaderValue>,
    ) -> Result<Option<Response<Bytes>>> {
        let Some(mut hop) = Hop::new(self, request) else {
            return Ok(None);
        };
        let answer = match errand {
            Errand::Page => hop.page().await,
            Errand::HandOff => hop.take_hand_off().await.map(Some),
            Errand::Ours => hop.route().await.map(Some),
        };
        cookies.append(&mut hop.outgoing.headers);
        answer
    }
}

impl Hop<'_> {
    async fn page(&mut self) -> Result<Option<Response<Bytes>>> {
        let presented = self.request.present(&self.core().records, self.now).await;
        let answer = match &presented {
            Ok(presented) if self.is_hub() => self.hub_page(presented).await,
            Ok(presented) => self.site_page(presented).await,
            Err(_) => Ok(None),
        };
        *self.request.preloaded.lock() = Some(Box::new(presented));
        // A page that does not use the session need not fail with the store; one that does, will.
        answer.or_else(|error| {
            *self.request.preloaded.lock() = Some(Box::new(Err(error)));
            Ok(None)
        })
    }

    async fn route(&mut self) -> Result<Response<Bytes>> {
        let head = &self.request.head;
        let name = head.uri.path().strip_prefix(ROUTES).unwrap_or_default();
        match (&head.method, name, self.is_hub()) {
            (&Method::GET, "sync", true) => self.sync().await,
            (&Method::GET, "merge", true) => self.merge().await,
            (&Method::GET, "offer", false) => self.offer().await,
            (&Method::GET, "land", false) => self.land().await,
            (&Method::GET, "beacon", _) => self.beacon().await,
            (&Method::GET, "hand-off", _) => self.confirm_hand_off().await,
            (&Method::POST, "hand-off", _) => self.redeem_hand_off().await,
            _ => Ok(text(StatusCode::NOT_FOUND, "Sessionary has no such route on this site.")),
        }
    }

    /// Whether this request can be a step of a handshake. One that another site embeds cannot, for
    /// it comes without the cookies that the steps decide by.
    fn may_carry(&self, flow: &messages::Flow) -> bool {
        let destination = self.request.head.get(Field::FetchDest);
        self.is_listed(flow) && (flow.beacon || destination.is_none_or(|it| it == "document"))
    }

    /// A flow stays readable for as long as the key, and its site may change hands meanwhile.
    fn is_listed(&self, flow: &messages::Flow) -> bool {
        self.core().config.domains.sites.contains(&flow.site)
    }
}

impl Web {
    pub(crate) async fn is_hub_up(&self) -> Result<bool> {
        match &self.domains {
            Some(domains) => domains.heartbeat.is_up().await,
            None => Ok(false),
        }
    }

    /// One `<img>` for each of the other sites, once for each id.
    pub(crate) fn beacons(&self, session: &Session) -> String {
        let id = session.id().digest("beacons");
        if self.domains.is_none() || session.text(notes::BEACONS).as_ref() == Some(&id) {
            return String::new();
        }
        session.record(Change::put(notes::BEACONS, id));
        let others = self
            .core
            .config
            .domains
            .sites
            .iter()
            .filter(|site| session.visit().site.as_ref() != Some(site));
        others.fold(String::new(), |mut html, site| {
            let _ = write!(
                html,
                r#"<img src="{site}{ROUTES}beacon" alt="" width="1" height="1" hidden>"#
            );
            html
        })
    }

    pub(crate) fn hand_off(&self, session: &Session, url: &str) -> Result<String> {
        let domains = self.domains.as_ref().filter(|_| self.core.config.domains.hand_off);
        domains
            .ok_or(Error::Unsupported("hand-off links are off; set SESSIONARY_HAND_OFF=true"))?
            .hand_off(session, url)
    }
}

/// Takes our marker out of `uri`, and returns it.
pub(crate) fn strip_marker(uri: &mut Uri) -> Option<Timestamp> {
    let value =
        uri.query()?.split('&').find_map(|pair| pair.strip_prefix(MARKER)?.strip_prefix('='))?;
    let until = Timestamp::from_unix(value.parse().unwrap_or_default());
    let mut parts = uri.clone().into_parts();
    parts.path_and_query = Some(without_parameter(uri, MARKER).parse().ok()?);
    *uri = Uri::from_parts(parts).ok()?;
    Some(until)
}
