//! Where a session stands, as one request knows it.

use bytes::Bytes;
use sessionary_wire::Payload;

use crate::{
    Error, Refusal, Result, SessionId, Timestamp,
    lifecycle::{Record, Records},
    session::Data,
    store::Entry,
    users::RememberToken,
};

/// How a request's session begins.
pub(crate) enum Start {
    Loaded(SessionId, Box<Record>),
    /// As a new guest, perhaps because a cookie was refused.
    Fresh(Option<Refusal>),
    Detached(Detached),
}

/// Why a session is a throwaway, of which nothing is stored.
#[derive(Clone, Copy, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(crate) enum Detached {
    /// The route has no sessions.
    Stateless,
    /// The browser held its cookie back, and a new one would replace it.
    CrossSite,
    /// The session has ended, and the browser may hold its successor.
    Ended,
}

pub(super) enum Standing {
    /// There is no record, and will be none unless something is stored.
    Fresh,
    Stored {
        /// What the data was loaded from. `None` once this request has written, for only a load
        /// gives something to compare against.
        base: Option<Base>,
        expires_at: Timestamp,
    },
    Detached(Detached),
}

pub(super) struct Base {
    pub(super) entry: Entry,
    pub(super) plain: Bytes,
}

/// What the response does about a cookie.
#[derive(Clone, Default, PartialEq, Eq)]
pub(crate) enum Cookie<T> {
    #[default]
    Leave,
    Set(T),
    Clear,
}

pub(super) struct State {
    pub(super) id: SessionId,
    pub(super) data: Data,
    pub(super) standing: Standing,
    pub(super) refusal: Option<Refusal>,
    /// The app has put the token into a page, so the session has to exist.
    pub(super) token_shown: bool,
    pub(super) token_changed: bool,
    pub(super) cookie: Cookie<SessionId>,
    pub(super) remember: Cookie<Box<RememberToken>>,
    /// The guards that signed out, whose Laravel remember cookie would sign them back in.
    pub(super) signed_out: Vec<String>,
}

impl State {
    pub(super) fn new(start: Start, records: &Records) -> Self {
        let (id, payload, standing, refusal) = match start {
            Start::Loaded(id, record) => {
                let (payload, standing) = Standing::of(*record);
                (id, payload, standing, None)
            }
            Start::Fresh(refusal) => {
                (SessionId::random(), records.blank(), Standing::Fresh, refusal)
            }
            Start::Detached(why) => {
                (SessionId::random(), records.blank(), Standing::Detached(why), why.refusal())
            }
        };
        let (cookie, remember, signed_out) = Default::default();
        Self {
            id,
            data: Data::new(payload),
            standing,
            refusal,
            token_shown: false,
            token_changed: false,
            cookie,
            remember,
            signed_out,
        }
    }

    /// The session is in the store under `id`, which the browser has yet to get.
    pub(super) fn moved_to(&mut self, id: SessionId, expires_at: Timestamp) {
        (self.id, self.standing, self.cookie) =
            (id, Standing::Stored { base: None, expires_at }, Cookie::Set(id));
    }

    /// Goes on as a new guest.
    pub(super) fn start_over(&mut self, records: &Records) {
        (self.id, self.data, self.token_shown) =
            (SessionId::random(), Data::new(records.blank()), false);
        if !matches!(self.standing, Standing::Detached(Detached::Stateless | Detached::CrossSite)) {
            (self.standing, self.cookie) = (Standing::Fresh, Cookie::Clear);
        }
    }

    /// Another request ended the session, so its answer is the one that decides about cookies.
    pub(super) fn ended_elsewhere(&mut self) {
        Refusal::Retired.report();
        (self.standing, self.cookie, self.remember) =
            (Standing::Detached(Detached::Ended), Cookie::Leave, Cookie::Leave);
    }
}

impl Standing {
    pub(super) fn of(Record { entry, plain, payload }: Record) -> (Payload, Self) {
        (payload, Self::Stored { expires_at: entry.expires_at, base: Some(Base { entry, plain }) })
    }
}

impl Detached {
    pub(super) fn refusal(self) -> Option<Refusal> {
        match self {
            Self::Stateless => None,
            Self::CrossSite => Some(Refusal::CrossSite),
            Self::Ended => Some(Refusal::Retired),
        }
    }

    /// The answer to a caller who asks for something to be stored.
    pub(super) fn answer(self) -> Result<()> {
        match self {
            Self::Stateless => Ok(()),
            Self::CrossSite => Err(Error::Refused(Refusal::CrossSite)),
            Self::Ended => Err(Error::Ended),
        }
    }
}
