//! A site's part in the handshake.

use bytes::Bytes;
use http::Response;

use super::{
    decide::{Candidate, keeps_own},
    hop::{Hop, pixel, unreadable},
    messages::{Ask, History, Offer},
    setup::ROUTES,
};
use crate::{
    Result,
    cookies::Link,
    data::{Change, notes},
    flows::{Context, present::Presented},
};

/// The longest remember-me cookie that an offer carries.
const LONGEST_TOKEN: usize = 1024;

/// Sends the browser to the hub, unless this site is in step or the hub is down.
pub(super) async fn page(
    hop: &mut Hop<'_>,
    presented: &Presented,
) -> Result<Option<Response<Bytes>>> {
    set_out(hop, presented, false).await
}

/// The same from an `<img>`, which gets somewhere only if third-party cookies are allowed.
pub(super) async fn beacon(hop: &mut Hop<'_>) -> Result<Response<Bytes>> {
    let presented = hop.request.present().await?;
    Ok(set_out(hop, &presented, true).await?.unwrap_or_else(pixel))
}

async fn set_out(
    hop: &mut Hop<'_>,
    presented: &Presented,
    beacon: bool,
) -> Result<Option<Response<Bytes>>> {
    let id = presented.live_id();
    if id.is_some_and(|id| hop.is_in_step(id)) || !hop.domains.heartbeat.is_up().await? {
        return Ok(None);
    }
    let mut flow = hop.new_flow(id, beacon);
    flow.nonce = Some(hop.set_nonce());
    Ok(Some(hop.send_to_hub(&flow)))
}

/// Answers the hub's request for this site's id.
pub(super) async fn offer(hop: &mut Hop<'_>) -> Result<Response<Bytes>> {
    let Some(Ask { flow, site, nonce }) = hop.message(&hop.domains.sealers.ask) else {
        return Ok(unreadable());
    };
    if site != *hop.site || flow.until <= hop.now || !hop.may_carry(&flow) {
        return Ok(hop.give_up(&flow));
    }
    let id = hop.request.present().await?.id();
    let history = id.map_or(History::Unlinked, |id| History::of(id, hop.link.as_ref()));
    let cookies = &hop.core.cookies;
    let token = hop.core.indexes()?.first_good(cookies.tokens(hop.jar)).await?;
    let remember =
        token.map(|it| cookies.remember.1.seal(&it)).filter(|it| it.len() <= LONGEST_TOKEN);
    Ok(hop.send_ticket(id, nonce, flow, Some(Offer { site, history, remember })))
}

/// Takes the id that the hub settled on, and returns to the page.
pub(super) async fn land(hop: &mut Hop<'_>) -> Result<Response<Bytes>> {
    let Some(ticket) = hop.message(&hop.domains.sealers.ticket) else {
        return Ok(unreadable());
    };
    let (true, Some(id)) = (hop.redeem(&ticket).await?, ticket.id) else {
        return Ok(hop.give_up(&ticket.flow));
    };
    // Another tab may have signed in or out since the hub decided. The page will then go round
    // again, with the newer facts.
    if let Some(record) = hop.core.records.peek(id).await?.live() {
        let (winner, own) = (Candidate::new(id, record), hop.request.present().await?);
        let is_kept = keeps_own(own.live(), id, &ticket.flow);
        if !is_kept || own.live_id() == Some(id) {
            hop.end_earlier_logins(&winner, ticket.flow.last_login).await?;
        }
        if !is_kept {
            hop.set_session(id, &winner.record.payload);
        }
        hop.set_link(Link::new(hop.site, id, &winner.record.payload, hop.now));
    }
    Ok(hop.succeed(&ticket.flow))
}

/// One `<img>` for each of the other sites, once for each id.
pub(crate) fn beacons(context: &Context) -> String {
    let id = context.state().id.digest("beacons");
    if context.peek(|payload| payload.get(notes::BEACONS).and_then(|it| it.as_str()) == Some(&id)) {
        return String::new();
    }
    context.record(Change::put(notes::BEACONS, id));
    let sites = context.core.config.domains.sites.iter();
    sites
        .filter(|site| context.visit.site.as_ref() != Some(site))
        .map(|site| {
            format!(r#"<img src="{site}{ROUTES}beacon" alt="" width="1" height="1" hidden>"#)
        })
        .collect()
}
