//! A site's part in the handshake.

use bytes::Bytes;
use http::Response;

use super::{
    customer,
    decide::{Candidate, keeps_own},
    departure::Departure,
    heartbeat::CALL_LASTS,
    hop::{Cargo, Hop, pixel, unreadable},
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
const LONGEST_TOKEN: usize = 1536;

/// The cookie that says when this browser was sent to the hub, in milliseconds.
const SENT: &str = "sent";

/// A handshake from an `<img>`, which gets somewhere only if third-party cookies are allowed. So its
/// silence says nothing about the hub.
pub(super) async fn beacon(hop: &mut Hop<'_>) -> Result<Response<Bytes>> {
    let presented = hop.request.present().await?;
    if !hop.is_behind(presented.live()).await? || !hop.domains.heartbeat.is_up().await? {
        return Ok(pixel());
    }
    let mut flow = hop.new_flow(presented.live_id(), true);
    flow.nonce = Some(hop.set_nonce());
    Ok(hop.send_to_hub(&flow))
}

/// Sends the browser to the hub, unless that is down or has not answered it.
pub(super) async fn set_out(
    hop: &mut Hop<'_>,
    presented: &Presented,
) -> Result<Option<Response<Bytes>>> {
    let (heartbeat, millis) = (&hop.domains.heartbeat, hop.core.records.clock.millis());
    let (signs, slot) = heartbeat.signs().await?;
    let sent = unanswered_since(hop);
    match signs.departure(sent, millis) {
        Departure::Stay => return Ok(None),
        Departure::Go => {}
        Departure::First(call) => _ = heartbeat.note_call(call, &slot).await?,
        Departure::Probe(call) if heartbeat.note_call(call, &slot).await? => {}
        Departure::Probe(_) => return Ok(None),
    }
    if sent.is_none_or(|sent| !(0..1000).contains(&(millis - sent))) {
        hop.set_cookie(SENT, millis.to_string(), CALL_LASTS);
    }
    let mut flow = hop.new_flow(presented.live_id(), false);
    flow.nonce = Some(hop.set_nonce());
    Ok(Some(hop.send_to_hub(&flow)))
}

/// Whether opening a page would take this browser to the hub.
pub(super) async fn would_set_out(hop: &Hop<'_>) -> Result<bool> {
    if hop.is_hub() {
        return Ok(true);
    }
    let (signs, _) = hop.domains.heartbeat.signs().await?;
    let departure = signs.departure(unanswered_since(hop), hop.core.records.clock.millis());
    Ok(matches!(departure, Departure::Go | Departure::First(_)))
}

/// When the browser was sent to the hub, unless it has landed since.
fn unanswered_since(hop: &Hop<'_>) -> Option<i64> {
    let sent: i64 =
        str::from_utf8(hop.cookie(SENT)?).ok()?.parse().ok().filter(|sent| *sent > 0)?;
    let has_landed = |link: &Link| link.at.unix() >= sent.unsigned_abs() / 1000;
    (!hop.link.as_ref().is_some_and(has_landed)).then_some(sent)
}

/// Answers the hub's request for this site's id.
pub(super) async fn offer(hop: &mut Hop<'_>) -> Result<Response<Bytes>> {
    let Some(Ask { flow, site, nonce }) = hop.message(&hop.domains.sealers.ask) else {
        return Ok(unreadable(hop));
    };
    if !hop.may_carry(&flow).await? || site != *hop.site || flow.until <= hop.now {
        return Ok(hop.give_up(&flow));
    }
    let id = hop.request.present().await?.id();
    let history = id.map_or(History::Unlinked, |id| History::of(id, hop.link.as_ref()));
    let (cookies, token) = (hop.request.cookies(), hop.good_token().await?);
    let remember =
        token.map(|it| cookies.remember.1.seal(&it)).filter(|it| it.len() <= LONGEST_TOKEN);
    Ok(hop.send_ticket(id, nonce, flow, Cargo::Offer(Offer { site, history, remember })))
}

/// Takes the id that the hub settled on, and returns to the page.
pub(super) async fn land(hop: &mut Hop<'_>) -> Result<Response<Bytes>> {
    let Some(ticket) = hop.message(&hop.domains.sealers.ticket) else {
        return Ok(unreadable(hop));
    };
    let (true, Some(id)) = (hop.redeem(&ticket).await?, ticket.id) else {
        return Ok(hop.give_up(&ticket.flow));
    };
    // Another tab may have signed in or out since the hub decided. The page will then go round
    // again, with the newer facts.
    let Some(record) = hop.core.records.peek(id).await?.live() else {
        return Ok(hop.succeed(&ticket.flow));
    };
    let winner = Candidate::new(id, record);
    match (hop.request.customer(), &ticket.flow.customer) {
        (None, None) => {}
        (Some(site), Some(_)) => return customer::land(hop, site, &winner, &ticket).await,
        // The site has changed its kind since the ticket was made.
        _ => return Ok(hop.give_up(&ticket.flow)),
    }
    let own = hop.request.present().await?;
    let is_kept = keeps_own(own.live(), id, &ticket.flow);
    if !is_kept || own.live_id() == Some(id) {
        hop.end_earlier_logins(&winner, ticket.flow.last_login).await?;
    }
    if !is_kept {
        hop.set_session(id, &winner.record.payload);
    }
    hop.set_link(Link::new(hop.site, id, &winner.record.payload, hop.now));
    Ok(hop.succeed(&ticket.flow))
}

/// One `<img>` for each of the other configured sites, once for each id.
pub(crate) fn beacons(context: &Context) -> String {
    let id = context.state().id.digest("beacons");
    let is_done =
        context.peek(|payload| payload.get(notes::BEACONS).and_then(|it| it.as_str()) == Some(&id));
    if is_done || context.visit.customer.is_some() {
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
