//! A link that carries a session to a browser which need not be the sender's.
//!
//! Its sender could use it to sign the reader in as themselves, so it is redeemed only once the
//! reader has seen whose account it is and has pressed a button on our own page.

use std::time::Duration;

use bytes::Bytes;
use http::{Response, StatusCode};
use sessionary_wire::random_alphanumeric;
use subtle::ConstantTimeEq;

use super::{
    decide::Rank,
    hop::Hop,
    messages::{HandOff, Pending},
    setup::{Domains, LONGEST_ADDRESS, ROUTES},
};
use crate::{
    Error, Result, Session,
    config::Origin,
    cookies::Link,
    records::{Found, Record},
    web::{
        Field,
        page::{Button, Page, account_in},
        response::{redirect, see_other, text},
        with_parameter, without_parameter,
    },
};

pub(super) const PARAMETER: &str = "session_token";

const COOKIE: &str = "hand_off";

const TOKEN_LASTS: Duration = Duration::from_secs(60);

/// How long the reader has to make up their mind.
const PENDING_LASTS: Duration = Duration::from_secs(300);

pub(crate) fn hand_off_link(domains: &Domains, session: &Session, url: &str) -> Result<String> {
    const NO_ADDRESS: &str = "SESSIONARY_HAND_OFF_SAME_ADDRESS needs the client's address, which this server does not pass on";
    session.0.require_own_site()?;
    let site = Origin::of_url(url).filter(|origin| domains.sites().contains(origin));
    let audience =
        site.ok_or(Error::Unsupported("a hand-off link must lead to one of SESSIONARY_SITES"))?;
    let address =
        match (domains.core.config.domains.hand_off_same_address, session.client().address) {
            (true, None) => return Err(Error::Unsupported(NO_ADDRESS)),
            (tied, address) => address.filter(|_| tied),
        };
    session.token();
    let (serial, until) = (random_alphanumeric(24), domains.core.records.now() + TOKEN_LASTS);
    let token = HandOff { id: session.id(), serial, audience, until, address };
    Ok(with_parameter(url, PARAMETER, domains.sealers.hand_off.seal(&token)))
}

/// Burns the token and redirects, so that it leaves the address bar whatever it was worth.
pub(super) async fn take(hop: &mut Hop<'_>) -> Result<Response<Bytes>> {
    let (head, site, sealers) = (&hop.request.head, hop.site, &hop.domains.sealers);
    let address = without_parameter(head.target(), PARAMETER);
    let page = redirect(&format!("{site}{address}"));
    let is_for_here = |token: &HandOff| {
        let client = head.caller().to_client();
        token.audience == *site && token.address.is_none_or(|it| client.address == Some(it))
    };
    let id = match head.parameter(PARAMETER).and_then(|token| sealers.hand_off.open(token)) {
        Some(token) if hop.burn(&token.serial, token.until).await? && is_for_here(&token) => {
            token.id
        }
        _ => {
            hop.refuse_ticket();
            return Ok(page);
        }
    };
    if hop.request.present().await?.live_id() == Some(id) {
        return Ok(page);
    }
    let address = if address.len() <= LONGEST_ADDRESS { address } else { "/".to_owned() };
    let (serial, until) = (random_alphanumeric(24), hop.now + PENDING_LASTS);
    let pending = Pending { id, serial, site: site.clone(), until, address };
    hop.set_cookie(COOKIE, sealers.pending.seal(&pending), PENDING_LASTS);
    Ok(redirect(&format!("{site}{ROUTES}hand-off")))
}

/// Asks the reader.
pub(super) async fn confirm(hop: &mut Hop<'_>) -> Result<Response<Bytes>> {
    let Some((pending, record)) = pending(hop).await? else {
        return Ok(expired());
    };
    let page = Page {
        title: &format!("Continue as {}?", account_in(&record.payload)),
        text: &format!(
            "The link that you followed brings a session to {}. If that account is not yours, whoever sent the link could see what you do next. If you are signed in already, nothing changes.",
            hop.site.host()
        ),
        button: Some(Button {
            label: "Continue",
            action: &format!("{ROUTES}hand-off?accept={}", pending.serial),
            token: None,
        }),
        link: ("No, this is not me", &format!("{}{}", hop.site, pending.address)),
    };
    Ok(page.respond(StatusCode::OK))
}

/// The reader has said yes.
pub(super) async fn redeem(hop: &mut Hop<'_>) -> Result<Response<Bytes>> {
    let head = &hop.request.head;
    let Some((pending, record)) = pending(hop).await? else {
        return Ok(expired());
    };
    let is_from_our_page = head
        .parameter("accept")
        .is_some_and(|serial| serial.as_bytes().ct_eq(pending.serial.as_bytes()).into());
    if !is_from_our_page || head.get(Field::FetchSite).is_some_and(|it| it != "same-origin") {
        return Err(Error::CsrfOrigin);
    }
    if !hop.burn(&pending.serial, pending.until).await? {
        return Ok(expired());
    }
    hop.clear_cookie(COOKIE);
    if !may_be_signed_in(hop).await? {
        hop.set_session(pending.id, &record.payload);
        // The hub has the last word, at this site's next page.
        if !hop.is_hub() {
            hop.set_link(Link {
                handed_over: true,
                ..Link::new(hop.site, pending.id, &record.payload, hop.now)
            });
        }
    }
    Ok(see_other(&format!("{}{}", hop.site, pending.address)))
}

async fn pending(hop: &Hop<'_>) -> Result<Option<(Pending, Record)>> {
    let pending = hop.cookie(COOKIE).and_then(|cookie| hop.domains.sealers.pending.open(cookie));
    match pending.filter(|pending| pending.site == *hop.site && hop.now < pending.until) {
        Some(pending) => {
            Ok(hop.core.records.peek(pending.id).await?.live().map(|it| (pending, it)))
        }
        None => Ok(None),
    }
}

/// Whether an id that this site holds is signed in, or a recall is due. On the hub, an id that was
/// replaced on a site counts too, for a login there may be why.
async fn may_be_signed_in(hop: &Hop<'_>) -> Result<bool> {
    for id in hop.held_ids().await? {
        let may_be = match hop.core.records.peek(id).await? {
            Found::Live(record) => Rank::of(&record.payload) == Rank::SignedIn,
            Found::Retired(mark) => hop.is_hub() && mark.site.is_some_and(|site| site != *hop.site),
            Found::Gone(_) => false,
        };
        if may_be {
            return Ok(true);
        }
    }
    Ok(hop.good_token().await?.is_some())
}

fn expired() -> Response<Bytes> {
    text(StatusCode::GONE, "This link has expired or has been used. Ask for a new one.")
}
