//! Which step of the handshake a request is, if any.

use bytes::Bytes;
use http::{Method, Response, StatusCode, Uri};

use super::{
    hand_off,
    hop::{Hop, MARKER, MARKER_LASTS},
    hub,
    setup::{Domains, LONGEST_ADDRESS, ROUTES},
    site,
};
use crate::{
    Result, Timestamp,
    cookies::CookiePlan,
    web::{Head, Request, Route, response::text, without_parameter},
};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum SyncStep {
    /// Check that its site is in step.
    Page,
    /// Take the hand-off token out of its URL.
    HandOff,
    /// Answer it, for it is for one of our routes.
    Ours,
}

impl SyncStep {
    pub(crate) fn of(
        domains: &Domains,
        head: &Head,
        route: Route,
        marker: Option<Timestamp>,
    ) -> Option<Self> {
        let config = &domains.core.config;
        if *head.place(config).site? == domains.hub {
            domains.heartbeat.serving_hub();
        }
        if head.uri.path().starts_with(ROUTES) {
            return Some(Self::Ours);
        }
        // A target such as `*` is no path, and after an origin it would be part of the host.
        let is_path = head.uri.path().starts_with('/');
        if route.stateless || !is_path || !head.is_navigation() || head.is_crawler() {
            return None;
        }
        if config.domains.hand_off && head.parameter(hand_off::PARAMETER).is_some() {
            return Some(Self::HandOff);
        }
        let now = domains.core.records.now();
        let has_just_failed =
            marker.is_some_and(|until| now < until && until <= now + MARKER_LASTS * 2);
        let fits = head.target().len() <= LONGEST_ADDRESS;
        (route.sync.unwrap_or(!config.domains.on_demand) && !has_just_failed && fits)
            .then_some(Self::Page)
    }
}

/// Returns the response, or `None` to let the app answer. Either way `cookies` go with it.
pub(crate) async fn run(
    domains: &Domains,
    step: SyncStep,
    request: &Request,
    cookies: &mut CookiePlan,
) -> Result<Option<Response<Bytes>>> {
    let Some(hop) = &mut Hop::new(domains, request, cookies) else {
        return Ok(None);
    };
    match step {
        SyncStep::Page => Ok(page(hop).await),
        SyncStep::HandOff => hand_off::take(hop).await.map(Some),
        SyncStep::Ours => route(hop).await.map(Some),
    }
}

/// A page that does not use the session need not fail with the store. One that does gets the error
/// when it loads.
async fn page(hop: &mut Hop<'_>) -> Option<Response<Bytes>> {
    let mut presented = hop.request.present().await;
    let answer = match &presented {
        Ok(presented) if hop.is_hub() => hub::page(hop, presented).await,
        Ok(presented) => site::page(hop, presented).await,
        Err(_) => Ok(None),
    };
    let answer = answer.map_err(|error| presented = Err(error));
    *hop.request.preloaded.lock() = Some(Box::new(presented));
    answer.ok().flatten()
}

async fn route(hop: &mut Hop<'_>) -> Result<Response<Bytes>> {
    let head = &hop.request.head;
    let name = head.uri.path().strip_prefix(ROUTES).unwrap_or_default();
    match (&head.method, name, hop.is_hub()) {
        (&Method::GET, "sync", true) => Ok(hub::sync(hop).await),
        (&Method::GET, "merge", true) => hub::merge(hop).await,
        (&Method::GET, "beacon", true) => Ok(hub::beacon(hop).await),
        (&Method::GET, "offer", false) => site::offer(hop).await,
        (&Method::GET, "land", false) => site::land(hop).await,
        (&Method::GET, "beacon", false) => site::beacon(hop).await,
        (&Method::GET, "hand-off", _) => hand_off::confirm(hop).await,
        (&Method::POST, "hand-off", _) => hand_off::redeem(hop).await,
        _ => Ok(text(StatusCode::NOT_FOUND, "Sessionary has no such route on this site.")),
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
