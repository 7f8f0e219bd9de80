//! What sites tell each other through the browser, and keep in it. All of it is sealed.

use std::{net::IpAddr, ops::Not};

use serde::{Deserialize, Serialize};
use sessionary_wire::Encrypter;

use crate::{
    SessionId, Timestamp,
    config::Origin,
    cookies::{Link, Sealer},
    data::LoginStamp,
};

pub(super) struct Sealers {
    pub(super) flow: Sealer<Flow>,
    pub(super) ask: Sealer<Ask>,
    pub(super) ticket: Sealer<Ticket>,
    pub(super) mint: Sealer<Mint>,
    pub(super) hand_off: Sealer<HandOff>,
    pub(super) pending: Sealer<Pending>,
    pub(super) consent: Sealer<Consent>,
    pub(super) kept: Sealer<Kept>,
}

impl Sealers {
    pub(super) fn new(encrypter: &Encrypter) -> Self {
        Self {
            flow: Sealer::new(encrypter, "flow"),
            ask: Sealer::new(encrypter, "ask"),
            ticket: Sealer::new(encrypter, "ticket"),
            mint: Sealer::new(encrypter, "mint"),
            hand_off: Sealer::new(encrypter, "hand-off"),
            pending: Sealer::new(encrypter, "hand-off-pending"),
            consent: Sealer::new(encrypter, "consent"),
            kept: Sealer::new(encrypter, "kept-form"),
        }
    }
}

/// One run of the handshake. Anybody can get one, so nothing in it is a credential.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Flow {
    /// Where it began, and where it ends.
    pub(super) site: Origin,
    pub(super) address: String,
    /// That site's nonce, unless it is the hub.
    pub(super) nonce: Option<Nonce>,
    pub(super) until: Timestamp,
    /// The digest of that site's id, if it has a live one.
    pub(super) offer: Option<String>,
    /// The digest of that site's id, once the hub has judged it.
    pub(super) judged: Option<String>,
    /// The sites whose id the hub has fetched, and those that it has yet to ask.
    pub(super) asked: Vec<Origin>,
    pub(super) to_ask: Vec<Origin>,
    /// How many ids the hub has made for it.
    pub(super) minted: u8,
    /// Whether it has started over, to wait for the answer to a login.
    pub(super) repeated: bool,
    /// It ends in an image rather than at `address`.
    pub(super) beacon: bool,
    /// The latest login that the hub knows of, once it has settled.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) last_login: LoginStamp,
    /// The tag of the site where it began, if that is a customer's.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) customer: Option<String>,
    /// The user has chosen to stay a guest there.
    #[serde(default, skip_serializing_if = "Not::not")]
    pub(super) declined: bool,
}

impl Flow {
    pub(super) fn new(
        site: &Origin,
        address: &str,
        id: Option<SessionId>,
        until: Timestamp,
        beacon: bool,
    ) -> Self {
        let (site, address, offer) =
            (site.clone(), address.into(), id.map(|id| id.digest("offer")));
        let (nonce, judged, asked, to_ask, minted, repeated, last_login, customer, declined) =
            Default::default();
        Self {
            site,
            address,
            nonce,
            until,
            offer,
            judged,
            asked,
            to_ask,
            minted,
            repeated,
            beacon,
            last_login,
            customer,
            declined,
        }
    }
}

/// Ties a ticket to the browser in which the handshake began.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Nonce {
    /// Part of the cookie's name, so that tabs do not overwrite each other's.
    pub(super) attempt: String,
    pub(super) hash: String,
}

/// The hub's request for a site's id.
#[derive(Serialize, Deserialize)]
pub(super) struct Ask {
    pub(super) flow: Flow,
    pub(super) site: Origin,
    pub(super) nonce: Nonce,
}

/// The only thing in which an id moves between sites.
#[derive(Serialize, Deserialize)]
pub(super) struct Ticket {
    pub(super) id: Option<SessionId>,
    /// Names the mark that burns it.
    pub(super) serial: String,
    pub(super) audience: Origin,
    pub(super) until: Timestamp,
    pub(super) nonce: Nonce,
    pub(super) flow: Flow,
    /// Present on the way to the hub.
    pub(super) offer: Option<Offer>,
    /// On the way to a customer's site: whether the user may be signed in there.
    #[serde(default, skip_serializing_if = "Not::not")]
    pub(super) admitted: bool,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Offer {
    pub(super) site: Origin,
    pub(super) history: History,
    /// The site's remember-me cookie, so that the hub can recall the device for any site.
    pub(super) remember: Option<String>,
}

/// How a site came by its id.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum History {
    /// It had it before it ever met the hub.
    Unlinked,
    /// It agreed on it with the hub.
    Agreed,
    /// It got it since, as by a login.
    Changed,
    /// A hand-off link brought it, so it may be somebody else's.
    HandedOver,
}

impl History {
    pub(super) fn of(id: SessionId, link: Option<&Link>) -> Self {
        match link {
            None => Self::Unlinked,
            Some(link) if link.id != id => Self::Changed,
            Some(link) if link.handed_over => Self::HandedOver,
            Some(_) => Self::Agreed,
        }
    }
}

/// A cookie on the hub for an id that it has just made.
#[derive(Serialize, Deserialize)]
pub(super) struct Mint {
    pub(super) id: SessionId,
    pub(super) millis: u64,
}

/// The token in a hand-off link.
#[derive(Serialize, Deserialize)]
pub(super) struct HandOff {
    pub(super) id: SessionId,
    pub(super) serial: String,
    pub(super) audience: Origin,
    pub(super) until: Timestamp,
    pub(super) address: Option<IpAddr>,
}

/// A cookie for a hand-off token that was good, until the reader accepts it.
#[derive(Serialize, Deserialize)]
pub(super) struct Pending {
    pub(super) id: SessionId,
    /// Also in the page's form, which another site cannot read.
    pub(super) serial: String,
    pub(super) site: Origin,
    pub(super) until: Timestamp,
    pub(super) address: String,
}

/// A user's yes to being signed in on a customer's site. It is good only in the session `id`.
#[derive(Serialize, Deserialize)]
pub(super) struct Consent {
    pub(super) id: SessionId,
    pub(super) flow: Flow,
    pub(super) until: Timestamp,
}

/// The cookie for a form that is kept in the store.
#[derive(Serialize, Deserialize)]
pub(crate) struct Kept {
    /// Names its mark.
    pub(super) serial: String,
    /// What that is encrypted under.
    pub(super) key: String,
    pub(super) site: Origin,
    /// Where it was posted to, and from.
    pub(super) address: String,
    pub(super) back: String,
    pub(super) content_type: String,
    pub(super) length: usize,
    pub(super) until: Timestamp,
    /// Its handler has turned a guest away, so there is no use in sending it as one.
    pub(super) needs_user: bool,
}
