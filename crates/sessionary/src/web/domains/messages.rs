//! What sites tell each other through the browser, and keep in it. All of it is sealed.

use std::marker::PhantomData;

use serde::{Deserialize, Serialize, de::DeserializeOwned};
use sessionary_wire::{Encrypter, TokenSealer};

use super::decide::History;
use crate::{SessionId, Timestamp, config::Origin};

/// Seals one kind of message under a key of its own, so that none can pass for another.
pub(in crate::web) struct Sealer<T>(TokenSealer, PhantomData<fn(T)>);

impl<T: Serialize + DeserializeOwned> Sealer<T> {
    pub(in crate::web) fn new(encrypter: &Encrypter, purpose: &str) -> Self {
        Self(encrypter.derive(purpose), PhantomData)
    }

    pub(in crate::web) fn seal(&self, message: &T) -> String {
        self.0.seal_token(&serde_json::to_vec(message).unwrap_or_default())
    }

    pub(in crate::web) fn open(&self, sealed: impl AsRef<[u8]>) -> Option<T> {
        serde_json::from_slice(&self.0.open_token(str::from_utf8(sealed.as_ref()).ok()?).ok()?).ok()
    }
}

pub(super) struct Sealers {
    pub(super) flow: Sealer<Flow>,
    pub(super) ask: Sealer<Ask>,
    pub(super) ticket: Sealer<Ticket>,
    pub(super) link: Sealer<Link>,
    pub(super) mint: Sealer<Mint>,
    pub(super) hand_off: Sealer<super::hand_off::Token>,
    pub(super) pending: Sealer<super::hand_off::Pending>,
}

impl Sealers {
    pub(super) fn new(encrypter: &Encrypter) -> Self {
        Self {
            flow: Sealer::new(encrypter, "flow"),
            ask: Sealer::new(encrypter, "ask"),
            ticket: Sealer::new(encrypter, "ticket"),
            link: Sealer::new(encrypter, "link"),
            mint: Sealer::new(encrypter, "mint"),
            hand_off: Sealer::new(encrypter, "hand-off"),
            pending: Sealer::new(encrypter, "hand-off-pending"),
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
}

#[derive(Serialize, Deserialize)]
pub(super) struct Offer {
    pub(super) site: Origin,
    pub(super) history: History,
    /// The site's remember-me cookie, so that the hub can recall the device for any site.
    pub(super) remember: Option<String>,
}

/// The link cookie: the id that a site last agreed on with the hub.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Link {
    pub(super) site: Origin,
    pub(super) id: SessionId,
    pub(super) at: Timestamp,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(super) handed_over: bool,
    /// On the hub: whether anybody was ever signed in.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(super) held_login: bool,
    /// On the hub: since when it has been asking another site for the id that followed this one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) asking_since: Option<Timestamp>,
}

/// A cookie on the hub for an id that it has just made.
#[derive(Serialize, Deserialize)]
pub(super) struct Mint {
    pub(super) id: SessionId,
    pub(super) millis: u64,
}
