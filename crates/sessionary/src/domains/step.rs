//! Which step of the handshake a request is, if any.

use bytes::Bytes;
use http::{Method, Response, StatusCode};
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};

use super::{
    customer, hand_off,
    hop::{Hop, MARKER_LASTS},
    hub, kept_form, scripts,
    setup::{Domains, LONGEST_ADDRESS, ROUTES},
    site,
};
use crate::{
    Result, Timestamp,
    cookies::Place,
    flows::present::Presented,
    web::{
        Fetcher, Head, Route,
        response::{redirect, text},
    },
};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum SyncStep {
    /// A person opens a page: check that its site is in step.
    Page,
    /// The browser fetches one ahead of a click, and follows no redirect to another site.
    Prefetch,
    /// htmx, Inertia, Livewire or Turbo fetches one.
    Visit,
    /// Take the hand-off token out of its URL.
    HandOff,
    /// Answer it, for it is for one of our routes.
    Ours { may_sync: bool },
}

impl SyncStep {
    /// `marker` is that of a sync which has failed.
    pub(crate) fn of(
        domains: &Domains,
        head: &Head,
        route: Route,
        marker: Option<Timestamp>,
    ) -> Option<Self> {
        let config = &domains.core.config;
        // Most requests for no session are no pages, and need not pay for finding their site.
        if head.is_page() || head.is_at(&domains.hub) {
            match head.place(config) {
                Place { site: Some(site), .. } if *site == domains.hub => {
                    domains.heartbeat.serving_hub()
                }
                Place { site: None, host, .. } => domains.check_for_lost_port(host),
                _ => {}
            }
        }
        let has_just_failed = marker.is_some_and(|until| {
            let now = domains.core.records.now();
            now < until && until <= now + MARKER_LASTS * 2
        });
        if head.uri.path().starts_with(ROUTES) {
            return Some(Self::Ours { may_sync: !has_just_failed });
        }
        // A target such as `*` is no path, and after an origin it would be part of the host.
        if route.stateless || head.method != Method::GET || !head.uri.path().starts_with('/') {
            return None;
        }
        let step = match () {
            () if head.fetcher().is_some() => Self::Visit,
            () if head.is_prefetched_page() => Self::Prefetch,
            () if !head.is_navigation() => return None,
            () if config.domains.hand_off && head.parameter(hand_off::PARAMETER).is_some() => {
                return (!head.is_crawler()).then_some(Self::HandOff);
            }
            () => Self::Page,
        };
        let fits = head.target().len() <= LONGEST_ADDRESS;
        (route.sync.unwrap_or(!config.domains.on_demand) && !has_just_failed && fits)
            .then_some(step)
    }

    /// Returns the response, or `None` to let the app answer.
    pub(super) async fn run(self, hop: &mut Hop<'_>) -> Result<Option<Response<Bytes>>> {
        match self {
            Self::HandOff if hop.request.customer().is_some() => Ok(None),
            Self::HandOff => Box::pin(hand_off::take(hop)).await.map(Some),
            Self::Ours { may_sync } => Box::pin(route(hop, may_sync)).await.map(Some),
            // A page that does not use the session need not fail with the store. One that does gets
            // the error when it loads.
            Self::Page | Self::Prefetch | Self::Visit => {
                let mut presented = hop.request.present().await;
                let answer = match &presented {
                    Ok(presented) => self.check(hop, presented).await,
                    Err(_) => Ok(None),
                };
                let answer = answer.map_err(|error| presented = Err(error));
                hop.request.preload(presented);
                Ok(answer.ok().flatten())
            }
        }
    }

    async fn check(
        self,
        hop: &mut Hop<'_>,
        presented: &Presented,
    ) -> Result<Option<Response<Bytes>>> {
        if self == Self::Visit {
            return Box::pin(scripts::visit(hop, presented)).await;
        }
        // Crawlers keep no cookies, and must see the page rather than a redirect.
        if !hop.is_behind(presented.live()).await? || hop.request.head.is_crawler() {
            return Ok(None);
        }
        if self == Self::Page {
            return Box::pin(sync(hop, presented)).await;
        }
        // Browsers drop a prefetch that fails, and fetch the page anew at the click.
        let declined =
            || text(StatusCode::SERVICE_UNAVAILABLE, "This page cannot be fetched ahead.");
        Ok(site::would_set_out(hop).await?.then(declined))
    }
}

/// `None` if there is no need to go anywhere, or no way.
async fn sync(hop: &mut Hop<'_>, presented: &Presented) -> Result<Option<Response<Bytes>>> {
    match hop.is_hub() {
        true => hub::page(hop, presented).await,
        false => site::set_out(hop, presented).await,
    }
}

#[derive(Clone, Copy)]
enum Role {
    Hub,
    Site,
    Customer,
}

async fn route(hop: &mut Hop<'_>, may_sync: bool) -> Result<Response<Bytes>> {
    use Role::{Customer, Hub, Site};
    let head = &hop.request.head;
    let role = if hop.is_hub() { Hub } else { hop.request.customer().map_or(Site, |_| Customer) };
    match (head.method.as_str(), head.uri.path().strip_prefix(ROUTES).unwrap_or_default(), role) {
        // Livewire has followed an update's redirect, and will now open this address as a page.
        ("GET", "sync", _) if head.fetcher() == Some(Fetcher::Livewire) => {
            Ok(text(StatusCode::OK, "Open this address as a page."))
        }
        ("GET", "sync", _) if head.parameter("to").is_some() => sync_and_return(hop).await,
        ("GET", "sync", Hub) => hub::sync(hop).await,
        ("GET", "merge", Hub) => hub::merge(hop).await,
        ("GET", "beacon", Hub) => Ok(hub::beacon(hop).await),
        ("POST", "join", Hub) => customer::consent(hop).await,
        ("GET", "offer", Site) => site::offer(hop).await,
        ("GET", "beacon", Site) => site::beacon(hop).await,
        ("GET", "land", Site | Customer) => site::land(hop).await,
        ("GET", "hand-off", Hub | Site) => hand_off::confirm(hop).await,
        ("POST", "hand-off", Hub | Site) => hand_off::redeem(hop).await,
        ("GET", "form", _) => form(hop, may_sync).await,
        ("GET", "state", _) => scripts::state(hop).await,
        ("GET", "script.js", _) => Ok(scripts::script()),
        _ => Ok(text(StatusCode::NOT_FOUND, "Sessionary has no such route on this site.")),
    }
}

/// Syncs, and goes on to the path in `to`. It is for pages that never reach the session layer.
async fn sync_and_return(hop: &mut Hop<'_>) -> Result<Response<Bytes>> {
    const UNSAFE: &AsciiSet = &CONTROLS.add(b' ').add(b'"').add(b'<').add(b'>').add(b'`');
    let to = hop.request.head.parameter("to").unwrap_or_default();
    let to = utf8_percent_encode(&to, UNSAFE).to_string();
    if !to.starts_with('/') || to.starts_with(ROUTES) || to.len() > LONGEST_ADDRESS {
        let problem = "`to` must be the path of a page on this site, of up to 2,048 bytes.";
        return Ok(text(StatusCode::BAD_REQUEST, problem));
    }
    hop.address = to.into();
    let presented = hop.request.present().await?;
    // A guest on a customer's site may be asking to be signed in after all.
    let is_due = hop.request.customer().is_some() || hop.is_behind(presented.live()).await?;
    let flow = hop.new_flow(None, false);
    if !is_due {
        return Ok(redirect(&format!("{}{}", hop.site, hop.address)));
    }
    if !hop.request.head.is_navigation() || hop.request.head.is_crawler() {
        return Ok(hop.give_up(&flow));
    }
    Ok(match sync(hop, &presented).await? {
        Some(answer) => answer,
        None if hop.is_hub() => hop.succeed(&flow),
        None => hop.give_up(&flow),
    })
}

async fn form(hop: &mut Hop<'_>, may_sync: bool) -> Result<Response<Bytes>> {
    let presented = hop.request.present().await?;
    if may_sync
        && hop.request.head.is_navigation()
        && hop.is_behind(presented.live()).await?
        && let Some(answer) = sync(hop, &presented).await?
    {
        return Ok(answer);
    }
    kept_form::confirm(hop).await
}
