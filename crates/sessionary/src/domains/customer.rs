//! The handshake for a customer's site, which gets a copy of the session and gives nothing back.

use std::time::Duration;

use bytes::Bytes;
use http::{Response, StatusCode};
use sessionary_wire::Payload;

use super::{
    decide::Candidate,
    hop::{Cargo, Hop, unreadable},
    messages::{Consent, Flow, Nonce, Ticket},
    setup::{ROUTES, sync_address},
};
use crate::{
    Error, Result,
    cookies::Link,
    customers::Customer,
    data::{Account, user_under},
    flows::{commit::save, copy::copy},
    id::digest,
    time::LONGEST_COOKIE,
    web::{
        Field,
        page::{Button, Page},
        response::see_other,
    },
};

/// How long the user has to make up their mind.
const QUESTION_LASTS: Duration = Duration::from_secs(3600);

/// On the hub: sends the site a ticket, once it is known whether the user may be signed in there.
pub(super) async fn admit(
    hop: &mut Hop<'_>,
    winner: &Candidate,
    nonce: Nonce,
    flow: Flow,
) -> Result<Response<Bytes>> {
    let is_admitted = match (account_of(hop, &winner.record.payload), &hop.core.hooks.may_join) {
        (None, _) => false,
        (Some(_), None) if flow.declined => false,
        (Some(account), Some(may_join)) => may_join(flow.site.clone(), account.user).await?,
        (Some(account), None) => {
            match hop.core.records.marks.flags([&consent_mark(&account, &flow)]).await? {
                [true] => true,
                [false] => return Ok(ask(hop, winner, &account, flow)),
            }
        }
    };
    // Only the browser that has the hub's cookie can keep the shared session, and so its copy, alive.
    if is_admitted {
        save(&hop.context(Some(winner))).await?;
    }
    Ok(hop.send_ticket(Some(winner.id), nonce, flow, Cargo::Copy { is_admitted }))
}

fn ask(hop: &Hop<'_>, winner: &Candidate, account: &Account, flow: Flow) -> Response<Bytes> {
    let (sealers, until, site) =
        (&hop.domains.sealers, hop.now + QUESTION_LASTS, flow.site.host().to_owned());
    let no = sealers.flow.seal(&Flow { declined: true, until, ..flow.clone() });
    let yes = sealers.consent.seal(&Consent { id: winner.id, flow, until });
    let page = Page {
        title: &format!("Sign in to {site}?"),
        text: &format!(
            "You are signed in to {} as user {}. Whoever runs {site} will know that, and can act as you on that site. You are asked only once.",
            hop.site.host(),
            account.user
        ),
        button: Some(Button {
            label: "Sign in",
            action: &format!("{ROUTES}join?m={yes}"),
            token: None,
        }),
        link: ("Continue as a guest", &format!("{ROUTES}sync?m={no}")),
    };
    page.respond(StatusCode::OK)
}

/// On the hub: the user has said yes. Only our own page, in this session, has the message.
pub(super) async fn consent(hop: &mut Hop<'_>) -> Result<Response<Bytes>> {
    let Some(Consent { id, flow, until }) = hop.message(&hop.domains.sealers.consent) else {
        return Ok(unreadable(hop));
    };
    if hop.request.head.get(Field::FetchSite).is_some_and(|relation| relation != "same-origin") {
        return Err(Error::CsrfOrigin);
    }
    if !hop.may_carry(&flow).await? {
        return Ok(hop.give_up(&flow));
    }
    // If the page was out of date, the handshake asks again.
    let presented = hop.request.present().await?;
    if let Some((_, record)) = presented.live().filter(|(own, _)| *own == id && hop.now < until)
        && let Some(account) = account_of(hop, &record.payload)
    {
        let name = consent_mark(&account, &flow);
        hop.core.records.marks.raise_flag(&name, hop.now + LONGEST_COOKIE).await?;
    }
    Ok(see_other(&format!("{}{}", flow.site, sync_address(&flow.address))))
}

/// On the site: makes its copy, or brings that up to date. The shared id goes no further than the
/// site's sealed link, by which its pages notice a change.
pub(super) async fn land(
    hop: &mut Hop<'_>,
    site: &Customer,
    shared: &Candidate,
    ticket: &Ticket,
) -> Result<Response<Bytes>> {
    let own = hop.request.present().await?;
    let context = hop.context(own.live().map(|(id, it)| Candidate::new(id, it.clone())).as_ref());
    let copied = copy(&context, &site.tag, (shared.id, &shared.record), ticket.admitted).await;
    *hop.cookies = context.take_cookies().unwrap_or_default().after(std::mem::take(hop.cookies));
    match copied {
        Ok(()) => {
            let id = context.state().id;
            let link = context.peek(|payload| Link::new(hop.site, id, payload, hop.now));
            hop.set_link(Link { copy_of: Some(shared.id), ..link });
        }
        // Another tab got there first, and the page goes round again.
        Err(Error::Ended) => {}
        Err(error) => return Err(error),
    }
    Ok(hop.succeed(&ticket.flow))
}

/// Only the default guard's login reaches a customer's site.
fn account_of(hop: &Hop<'_>, session: &Payload) -> Option<Account> {
    let guard = hop.core.config.users.guard.clone();
    user_under(session, &guard).map(|user| Account { guard, user })
}

fn consent_mark(account: &Account, flow: &Flow) -> String {
    let site = flow.customer.as_deref().unwrap_or_default();
    format!("consent-{}", digest(&[&account.digest(), site]))
}
