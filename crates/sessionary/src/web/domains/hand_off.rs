//! A link that carries a session to a browser which need not be the sender's.
//!
//! Its sender could use it to sign the reader in as themselves, so it is redeemed only once the
//! reader has seen whose account it is and has pressed a button on our own page.

use std::{net::IpAddr, time::Duration};

use bytes::Bytes;
use http::{HeaderValue, Response, StatusCode, header::CONTENT_SECURITY_POLICY};
use serde::{Deserialize, Serialize};
use sessionary_wire::random_alphanumeric;
use subtle::ConstantTimeEq;

use super::{Domains, LONGEST_ADDRESS, ROUTES, decide::Rank, hop::Hop, messages::Link};
use crate::{
    Error, Refusal, Result, Session, SessionId, Timestamp,
    config::Origin,
    lifecycle::{Found, Record, Retirement},
    session::logins,
    web::{
        head::{Field, with_parameter, without_parameter},
        response::{answer, redirect, text},
    },
};

pub(super) const PARAMETER: &str = "session_token";

const TOKEN_LASTS: Duration = Duration::from_secs(60);

/// How long the reader has to make up their mind.
const PENDING_LASTS: Duration = Duration::from_secs(300);

#[derive(Serialize, Deserialize)]
pub(super) struct Token {
    id: SessionId,
    serial: String,
    audience: Origin,
    until: Timestamp,
    address: Option<IpAddr>,
}

/// A cookie for a token that was good, until the reader accepts it.
#[derive(Serialize, Deserialize)]
pub(super) struct Pending {
    id: SessionId,
    /// Also in the page's form, which another site cannot read.
    serial: String,
    site: Origin,
    until: Timestamp,
    address: String,
}

impl Domains {
    pub(super) fn hand_off(&self, session: &Session, url: &str) -> Result<String> {
        let config = &self.core.config.domains;
        let site = Origin::of_url(url).filter(|origin| config.sites.contains(origin));
        let audience =
            site.ok_or(Error::Unsupported("a hand-off link must lead to one of SESSIONARY_SITES"))?;
        let address = match (config.hand_off_same_address, session.client().address) {
            (true, None) => {
                return Err(Error::Unsupported(
                    "SESSIONARY_HAND_OFF_SAME_ADDRESS needs the client's address, which this server does not pass on",
                ));
            }
            (tied, address) => address.filter(|_| tied),
        };
        session.token();
        let token = Token {
            id: session.id(),
            serial: random_alphanumeric(24),
            audience,
            until: self.core.records.now() + TOKEN_LASTS,
            address,
        };
        Ok(with_parameter(url, PARAMETER, self.sealers.hand_off.seal(&token)))
    }
}

impl Hop<'_> {
    /// Burns the token and redirects, so that it leaves the address bar whatever it was worth.
    pub(super) async fn take_hand_off(&mut self) -> Result<Response<Bytes>> {
        let (request, site) = (self.request, self.site);
        let address = without_parameter(&request.head.uri, PARAMETER);
        let page = redirect(&format!("{site}{address}"));
        let token = request
            .head
            .parameter(PARAMETER)
            .and_then(|token| self.domains.sealers.hand_off.open(token));
        let id = match token {
            Some(token)
                if self.burn(&token.serial, token.until).await? && self.is_for_here(&token) =>
            {
                token.id
            }
            _ => {
                Refusal::Ticket.report();
                return Ok(page);
            }
        };
        if request.present(&self.core().records, self.now).await?.live_id() == Some(id) {
            return Ok(page);
        }
        let address = if address.len() <= LONGEST_ADDRESS { address } else { "/".to_owned() };
        let pending = Pending {
            id,
            serial: random_alphanumeric(24),
            site: site.clone(),
            until: self.now + PENDING_LASTS,
            address,
        };
        self.outgoing.own(
            &self.cookie_name("hand_off"),
            &self.domains.sealers.pending.seal(&pending),
            Some(PENDING_LASTS),
        );
        Ok(redirect(&format!("{site}{ROUTES}hand-off")))
    }

    pub(super) async fn confirm_hand_off(&mut self) -> Result<Response<Bytes>> {
        let Some((pending, record)) = self.pending().await? else {
            return Ok(expired());
        };
        let account = logins(&record.payload)
            .first()
            .map_or_else(|| "a guest".to_owned(), |account| format!("user {}", account.user));
        let html = include_str!("hand_off.html")
            .replace("{action}", &format!("{ROUTES}hand-off?accept={}", pending.serial))
            .replace("{site}", self.site.host())
            .replace("{decline}", &escape(&format!("{}{}", self.site, pending.address)))
            .replace("{account}", &escape(&account));
        let mut page = answer(StatusCode::OK, "text/html; charset=utf-8", html.into());
        let policy = HeaderValue::from_static(
            "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'",
        );
        page.headers_mut().insert(CONTENT_SECURITY_POLICY, policy);
        Ok(page)
    }

    pub(super) async fn redeem_hand_off(&mut self) -> Result<Response<Bytes>> {
        let head = &self.request.head;
        let Some((pending, record)) = self.pending().await? else {
            return Ok(expired());
        };
        let is_from_our_page = head
            .parameter("accept")
            .is_some_and(|serial| serial.as_bytes().ct_eq(pending.serial.as_bytes()).into());
        if !is_from_our_page
            || head.get(Field::FetchSite).is_some_and(|relation| relation != "same-origin")
        {
            return Err(Error::CsrfOrigin);
        }
        if !self.burn(&pending.serial, pending.until).await? {
            return Ok(expired());
        }
        self.outgoing.own(&self.cookie_name("hand_off"), "", Some(Duration::ZERO));
        if !self.may_be_signed_in().await? {
            self.set_session(pending.id, &record.payload);
            // The hub has the last word, at this site's next page.
            if !self.is_hub() {
                self.set_link(&Link { handed_over: true, ..self.new_link(pending.id) });
            }
        }
        let mut page = redirect(&format!("{}{}", self.site, pending.address));
        *page.status_mut() = StatusCode::SEE_OTHER;
        Ok(page)
    }

    fn is_for_here(&self, token: &Token) -> bool {
        let client = self.request.head.client(self.request.config());
        token.audience == *self.site
            && token.address.is_none_or(|address| client.address == Some(address))
    }

    async fn pending(&self) -> Result<Option<(Pending, Record)>> {
        let pending = self
            .request
            .head
            .cookie(&self.cookie_name("hand_off"))
            .next()
            .and_then(|cookie| self.domains.sealers.pending.open(cookie));
        match pending.filter(|pending| pending.site == *self.site && self.now < pending.until) {
            Some(pending) => Ok(self
                .core()
                .records
                .peek(pending.id)
                .await?
                .live()
                .map(|record| (pending, record))),
            None => Ok(None),
        }
    }

    /// Whether an id that this site holds is signed in, or a recall is due. On the hub, an id that
    /// was replaced on a site counts too, for a login there may be why.
    async fn may_be_signed_in(&self) -> Result<bool> {
        for id in self.held_ids(self.link().as_ref()) {
            match self.core().records.peek(id).await? {
                Found::Live(record) if Rank::of(&record.payload) == Rank::SignedIn => {
                    return Ok(true);
                }
                Found::Retired(Retirement { site: Some(site), .. })
                    if self.is_hub() && site != *self.site =>
                {
                    return Ok(true);
                }
                _ => {}
            }
        }
        self.is_remembered().await
    }

    /// Whether this site has a remember-me cookie that is good.
    pub(super) async fn is_remembered(&self) -> Result<bool> {
        let users = self.core().users()?;
        match (self.request.visit().remember).and_then(|cookie| users.open(&cookie)) {
            Some(token) => users.is_good(&token).await,
            None => Ok(false),
        }
    }
}

fn expired() -> Response<Bytes> {
    text(StatusCode::GONE, "This link has expired or has been used. Ask for a new one.")
}

/// Braces too, for they mark the template's own blanks.
fn escape(text: &str) -> String {
    text.chars()
        .map(
            |c| {
                if "&<>\"'{}".contains(c) { format!("&#{};", u32::from(c)) } else { c.to_string() }
            },
        )
        .collect()
}
