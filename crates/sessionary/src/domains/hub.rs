//! The hub's part in the handshake: of all the ids that a browser has, settle on one.

use std::time::Duration;

use bytes::Bytes;
use http::Response;
use sessionary_wire::random_alphanumeric;

use super::{
    customer,
    decide::{
        Candidate, Decision, Facts, Next, Offered, Past, Rank, decide, may_carry_over, may_mint,
    },
    hop::{Cargo, Hop, unreadable},
    messages::{Ask, Flow, History, Mint, Offer},
};
use crate::{
    Error, Refusal, Result, SessionId,
    cookies::{Cookie, Link, Successor},
    flows::{logout::supersede, merge::absorb, present::Presented, recall::recall},
    records::{Cause, Found, Retirement},
};

/// How long a minted id waits for its cookie to come back.
const MINT_LASTS: Duration = Duration::from_secs(60);

/// How many mint cookies are looked at; a browser that restores its tabs may have one for each.
const MOST_MINTS: usize = 32;

/// Where one step leaves the handshake.
enum Outcome {
    Settled(Box<Candidate>, Flow),
    Answer(Response<Bytes>),
}

/// A page of the hub itself. It needs no redirect unless its id changes.
pub(super) async fn page(
    hop: &mut Hop<'_>,
    presented: &Presented,
) -> Result<Option<Response<Bytes>>> {
    Ok(match settle(hop, hop.new_flow(None, false), None).await? {
        Outcome::Settled(winner, _) if Some(winner.id) == presented.live_id() => None,
        Outcome::Settled(_, flow) => Some(hop.succeed(&flow)),
        Outcome::Answer(answer) => Some(answer),
    })
}

pub(super) async fn beacon(hop: &mut Hop<'_>) -> Response<Bytes> {
    answer(hop, hop.new_flow(None, true), None).await
}

pub(super) async fn sync(hop: &mut Hop<'_>) -> Result<Response<Bytes>> {
    let Some(flow) = hop.message(&hop.domains.sealers.flow) else {
        return Ok(unreadable(hop));
    };
    if let Err(error) = hop.domains.heartbeat.answer_call().await {
        tracing::warn!(reason = error.name(), "the hub could not note its answer: {error}");
    }
    Ok(match hop.may_carry(&flow).await? && hop.now < flow.until {
        true => answer(hop, flow, None).await,
        false => hop.give_up(&flow),
    })
}

pub(super) async fn merge(hop: &mut Hop<'_>) -> Result<Response<Bytes>> {
    let Some(ticket) = hop.message(&hop.domains.sealers.ticket) else {
        return Ok(unreadable(hop));
    };
    Ok(match (hop.redeem(&ticket).await?, ticket.offer) {
        (true, Some(offer)) => answer(hop, ticket.flow, Some((ticket.id, offer))).await,
        _ => hop.give_up(&ticket.flow),
    })
}

type OfferedId = (Option<SessionId>, Offer);

async fn answer(hop: &mut Hop<'_>, flow: Flow, offered: Option<OfferedId>) -> Response<Bytes> {
    let answer = match Box::pin(settle(hop, flow.clone(), offered)).await {
        Ok(Outcome::Answer(answer)) => Ok(answer),
        Ok(Outcome::Settled(winner, flow)) => match (flow.nonce.clone(), &flow.customer) {
            (Some(nonce), None) => Ok(hop.send_ticket(Some(winner.id), nonce, flow, Cargo::Id)),
            (Some(nonce), Some(_)) => customer::admit(hop, &winner, nonce, flow).await,
            (None, _) => Ok(hop.succeed(&flow)),
        },
        Err(error) => Err(error),
    };
    match answer {
        Ok(answer) => answer,
        // Another tab has changed the id meanwhile, and the page goes round again.
        Err(Error::Ended) => hop.succeed(&flow),
        // A site with no session of its own would show a user as a guest.
        Err(error) if error.is_outage() && flow.offer.is_none() && !flow.beacon => {
            error.to_response()
        }
        // Otherwise it may be able to serve its page, whatever is wrong here.
        Err(error) => {
            tracing::warn!(reason = error.name(), "the hub could not settle on a session: {error}");
            hop.give_up(&flow)
        }
    }
}

/// One step on the hub: gather the facts, decide, and act.
async fn settle(hop: &mut Hop<'_>, mut flow: Flow, offered: Option<OfferedId>) -> Result<Outcome> {
    let mints = mints(hop);
    let facts = gather(hop, &mints, offered.as_ref()).await?;
    let Decision { mut live, past, beaten, next } = decide(facts, &mut flow);
    if let Some(beaten) = &beaten {
        end(hop, beaten, live.first()).await?;
    }

    let offer = offered.map(|(_, offer)| offer);
    let answer = match next {
        // Start over once, with whatever cookies the browser has got meanwhile.
        Next::Wait if flow.repeated => hop.give_up(&flow),
        Next::Wait => {
            hop.send_to_hub(&Flow { repeated: true, asked: Vec::new(), to_ask: Vec::new(), ..flow })
        }
        Next::Ask(site) => {
            // Until a site has answered, the cookies are the only record of which one to ask.
            if offer.is_some() && !live.is_empty() {
                keep(hop, &live, past, offer).await?;
            } else if let Some(link) = hop.link.clone().filter(|it| it.asking_since.is_none())
                && !flow.beacon
            {
                hop.set_link(Link { asking_since: Some(hop.now), ..link });
            }
            let ask = Ask { flow, site, nonce: hop.set_nonce() };
            hop.send(&ask.site, "offer", &hop.domains.sealers.ask.seal(&ask))
        }
        Next::Settle => {
            if !flow.beacon {
                recall_into(hop, &mut live).await?;
            }
            keep(hop, &live, past, offer).await?;
            match live.into_iter().next() {
                Some(winner) => {
                    flow.last_login = past.with(&winner).last_login;
                    return Ok(Outcome::Settled(winner.into(), flow));
                }
                None if may_mint(&flow, &mints) => mint(hop, flow).await?,
                None => hop.give_up(&flow),
            }
        }
    };
    Ok(Outcome::Answer(answer))
}

async fn gather<'a>(
    hop: &'a Hop<'_>,
    mints: &'a [Mint],
    offered: Option<&OfferedId>,
) -> Result<Facts<'a>> {
    let (records, now, ids) = (&hop.core.records, hop.now, hop.held_ids().await?);
    let mut held = Vec::new();
    for id in &ids {
        held.push((*id, records.load(*id, now).await?));
    }
    let minted: Vec<_> = mints.iter().map(|mint| mint.id).filter(|id| !ids.contains(id)).collect();
    let minted = records.live_among(&minted).await?;

    let offered = match offered {
        None => None,
        Some((id, Offer { site, history, .. })) => {
            let id = match *id {
                None => None,
                // A login that is only remembered has no rank yet, but is not to be replaced either.
                Some(id)
                    if *history == History::HandedOver && hop.good_token().await?.is_some() =>
                {
                    Some((id, Found::Gone(Refusal::Ticket)))
                }
                Some(id) => Some((id, records.load(id, now).await?)),
            };
            Some(Offered { site: site.clone(), history: *history, id })
        }
    };
    let (sites, link, in_cookies) = (hop.domains.sites(), hop.link.as_ref(), hop.cookie_ids());
    Ok(Facts { now, sites, link, in_cookies, held, mints, minted, offered })
}

/// Signs the browser in from the hub's remember-me cookie, if its best id is a guest's.
async fn recall_into(hop: &mut Hop<'_>, live: &mut Vec<Candidate>) -> Result<()> {
    let best = live.first();
    if !hop.jar.has(&hop.core.cookies.remember.0)
        || best.is_some_and(|it| it.rank == Rank::SignedIn)
    {
        return Ok(());
    }
    let context = hop.context(best);
    recall(&context).await?;
    let plan = context.take_cookies().unwrap_or_default();
    hop.cookies.remember = plan.remember;
    if let Cookie::Set(id) = plan.session
        && let Some(record) = hop.core.records.peek(id).await?.live()
    {
        live.insert(0, Candidate::new(id, record));
    }
    Ok(())
}

/// Puts the best of `live` into the hub's cookies, and ends the rest.
async fn keep(
    hop: &mut Hop<'_>,
    live: &[Candidate],
    past: Past,
    offer: Option<Offer>,
) -> Result<()> {
    let [winner, losers @ ..] = live else {
        return Ok(());
    };
    if winner.rank == Rank::Empty && winner.record.entry.expires_at <= hop.now + MINT_LASTS {
        hop.core.records.extend(winner.id, hop.now).await?;
    }
    for loser in losers.iter().filter(|loser| loser.id != winner.id) {
        end(hop, loser, Some(winner)).await?;
    }
    // Only what changes is sent, for this answer may arrive after that of a login.
    if !hop.cookie_ids().contains(&winner.id) {
        hop.set_session(winner.id, &winner.record.payload);
        // Another tab's handshake may be minting an id, whose answer must not displace this one.
        if winner.rank > Rank::Empty {
            let at = hop.core.records.clock.micros();
            hop.cookies.successor =
                Some(Successor::new(winner.id, &winner.record.payload, at).into());
        }
    }
    let past = past.with(winner);
    let differs = |link: &Link| Past::of(link) != past || link.asking_since.is_some();
    if !hop.is_in_step(winner.id) || hop.link.as_ref().is_some_and(differs) {
        let (Past { held_login, last_login }, payload) = (past, &winner.record.payload);
        hop.set_link(Link {
            held_login,
            last_login,
            ..Link::new(hop.site, winner.id, payload, hop.now)
        });
    }

    // The hub holds the winner's remember-me token, so that it can recall the device for any site.
    // The site is not asked twice, so an outage must not cost it.
    let ended = hop.end_earlier_logins(winner, past.last_login).await;
    let offered = offer.and_then(|offer| hop.core.cookies.remember.1.open(offer.remember?));
    if let Some(token) = offered.filter(|token| token.is_for(winner.id, &winner.record.payload)) {
        hop.cookies.remember = Cookie::Set(token.into());
    }
    ended
}

/// Its mark names the site that has the winner, in case this answer is lost.
async fn end(hop: &Hop<'_>, loser: &Candidate, winner: Option<&Candidate>) -> Result<()> {
    let site = winner.and_then(|winner| winner.from.as_ref()).unwrap_or(hop.site);
    let losing = (loser.id, &*loser.record.payload);
    match winner {
        Some(winner) if may_carry_over(loser, winner) => {
            let mark = Retirement::new(Cause::Superseded, Some(site), hop.now);
            Box::pin(absorb(&hop.context(Some(winner)), losing, &mark)).await
        }
        _ => supersede(hop.core, losing, winner.map(|it| (it.id, &*it.record.payload)), site).await,
    }
}

fn mints(hop: &Hop<'_>) -> Vec<Mint> {
    let prefix = hop.core.cookies.name_on(hop.site, "new_");
    let cookies = hop.jar.starting_with(&prefix).take(MOST_MINTS);
    cookies.filter_map(|(_, value)| hop.domains.sealers.mint.open(value)).collect()
}

/// Makes an id, and has the browser come back with it and with any that its other tabs made, so
/// that they agree on one. A browser without cookies never does, and the record soon expires.
async fn mint(hop: &mut Hop<'_>, flow: Flow) -> Result<Response<Bytes>> {
    let (records, id) = (&hop.core.records, SessionId::random());
    let (blank, client) =
        (records.encode(&records.blank())?, hop.request.head.caller().to_client());
    records.create(id, &blank, hop.now + MINT_LASTS.min(records.limits.lifetime), &client).await?;

    let millis = records.clock.millis().unsigned_abs();
    let sealed = hop.domains.sealers.mint.seal(&Mint { id, millis });
    hop.set_cookie(&format!("new_{}", random_alphanumeric(8)), sealed, MINT_LASTS);
    Ok(hop.send_to_hub(&Flow { minted: flow.minted + 1, ..flow }))
}
