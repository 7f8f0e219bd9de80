//! Where a session stands, as one request knows it.

use std::time::Duration;

use bytes::Bytes;
use serde::{Deserialize, Serialize};

use crate::{
    Error, Refusal, Result, SessionId, Timestamp,
    cookies::{Cookie, LazyPlan, PageMessage, Successor},
    data::{Contents, Data, Page, Room},
    records::{Record, Records},
    store::Entry,
};

pub(crate) struct State {
    pub(crate) id: SessionId,
    pub(crate) data: Data,
    pub(crate) standing: Standing,
    pub(crate) refusal: Option<Refusal>,
    /// The app has put the CSRF token into a page, so the session has to exist.
    pub(crate) token_shown: bool,
    /// The browser's copy of the CSRF token is missing or out of date.
    pub(crate) token_due: bool,
    /// It is a post whose id had ended before it began.
    pub(super) is_repeat: bool,
    /// This request has ended a session.
    pub(super) signed_out: bool,
    /// The session cookie is to be sent again, if the session proves to be live at the end.
    pub(super) refresh: bool,
    pub(super) cookies: LazyPlan,
    pub(super) page_cookie: Cookie<PageMessage>,
    pub(super) room: Room,
    /// The response's head has gone, so no cookie can follow.
    pub(super) is_head_sent: bool,
    /// The app has said that shared caches may keep the response.
    pub(crate) is_answer_shared: bool,
    pub(super) previous: Previous,
    /// The page before this one, once an earlier call of this request has made this the previous.
    pub(crate) came_from: Option<CameFrom>,
    /// When the store last showed that the id was not retired.
    pub(super) read_at: Duration,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct CameFrom {
    pub(crate) url: Option<String>,
}

/// Where the previous page is.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) enum Previous {
    /// In the request's cookie, if it has one that counts, or else in the record.
    #[default]
    InBrowser,
    /// It is this request's page, which goes into the response's cookie.
    Noted(Page),
    InRecord,
}

/// How a request's session begins.
pub(crate) enum Start {
    Loaded(SessionId, Box<Record>),
    /// As a new guest, perhaps because a cookie was refused.
    Fresh(Option<Refusal>),
    /// As a throwaway, in place of the session with this id if there was one.
    Detached(Option<SessionId>, Detached),
}

pub(crate) enum Standing {
    /// There is no record, and will be none unless something is stored.
    Fresh,
    Stored {
        /// What the data was loaded from. `None` once this request has written, for only a load
        /// gives something to compare against.
        base: Option<Entry>,
        expires_at: Timestamp,
    },
    Detached(Detached),
}

/// Why a session is a throwaway, of which nothing is stored.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Detached {
    /// The route has no sessions.
    Stateless,
    /// The browser held its cookie back, and a new one would replace it.
    CrossSite,
    /// The session has ended, and the browser may hold its successor.
    Ended,
    /// Its record cannot be read, so the request fails unless it signs in or out.
    Unreadable,
}

impl State {
    pub(crate) fn new(start: Start, records: &Records) -> Self {
        let (id, standing, refusal) = match start {
            Start::Loaded(id, record) => return Self::loaded(id, *record, false),
            Start::Fresh(refusal) => (None, Standing::Fresh, refusal),
            Start::Detached(id, why) => (id, Standing::Detached(why), why.refusal()),
        };
        let id = id.unwrap_or_else(SessionId::random);
        Self { refusal, ..Self::with(id, records.blank().into(), standing) }
    }

    #[inline(always)]
    pub(super) fn loaded(id: SessionId, record: Record, refresh: bool) -> Self {
        let Record { entry, payload, read_at } = record;
        let (room, expires_at) =
            (Room::after(payload.original().map_or(0, Bytes::len)), entry.expires_at);
        let mut state = Self::with(id, payload, Standing::Stored { base: Some(entry), expires_at });
        (state.room, state.read_at, state.refresh) = (room, read_at, refresh);
        state
    }

    #[inline(always)]
    fn with(id: SessionId, payload: Contents, standing: Standing) -> Self {
        Self {
            id,
            data: Data::new(payload),
            standing,
            refusal: None,
            token_shown: false,
            token_due: false,
            is_repeat: false,
            signed_out: false,
            refresh: false,
            cookies: LazyPlan::default(),
            page_cookie: Cookie::Leave,
            room: Room::after(0),
            is_head_sent: false,
            is_answer_shared: false,
            previous: Previous::InBrowser,
            came_from: None,
            read_at: Duration::ZERO,
        }
    }

    pub(crate) fn is_stored(&self) -> bool {
        matches!(self.standing, Standing::Stored { .. })
    }

    /// Until when the store keeps the record.
    pub(super) fn expires_at(&self) -> Option<Timestamp> {
        match self.standing {
            Standing::Stored { expires_at, .. } => Some(expires_at),
            _ => None,
        }
    }

    pub(super) fn detached(&self) -> Option<Detached> {
        match self.standing {
            Standing::Detached(why) => Some(why),
            _ => None,
        }
    }

    /// The session is in the store under `id`, which the browser has yet to get.
    pub(super) fn moved_to(&mut self, id: SessionId, expires_at: Timestamp) {
        (self.id, self.standing) = (id, Standing::Stored { base: None, expires_at });
        self.cookies.session = Cookie::Set(id);
    }

    /// Goes on with a session that another request made.
    pub(super) fn join(&mut self, id: SessionId, record: Record, records: &Records) {
        self.cookies.session = Cookie::Set(id);
        let cookies = std::mem::take(&mut self.cookies);
        *self = Self { cookies, ..Self::new(Start::Loaded(id, record.into()), records) };
    }

    /// Goes on as a new guest.
    pub(super) fn start_over(&mut self, records: &Records) {
        (self.id, self.data) = (SessionId::random(), Data::new(records.blank()));
        (self.token_shown, self.signed_out, self.cookies.successor) = (false, true, None);
        (self.previous, self.came_from) = (Previous::InRecord, None);
        if !matches!(self.detached(), Some(Detached::Stateless | Detached::CrossSite)) {
            (self.standing, self.cookies.session) = (Standing::Fresh, Cookie::Clear);
        }
    }

    /// Another request ended the session, so its answer is the one that decides about cookies.
    pub(super) fn ended_elsewhere(&mut self) {
        Refusal::Retired.report();
        self.standing = Standing::Detached(Detached::Ended);
        (self.cookies.session, self.cookies.remember) = (Cookie::Leave, Cookie::Leave);
        self.cookies.successor = None;
    }

    /// Either the present id or `successor` is the session's, and the next request can tell which.
    pub(super) fn in_doubt(&mut self, successor: Option<Box<Successor>>) {
        self.data.take_log();
        (self.standing, self.cookies.successor) = (Standing::Detached(Detached::Ended), successor);
    }

    pub(super) fn is_in_doubt(&self) -> bool {
        self.cookies.successor.as_ref().is_some_and(|successor| successor.in_doubt.is_some())
    }
}

impl Detached {
    pub(super) fn refusal(self) -> Option<Refusal> {
        match self {
            Self::Stateless => None,
            Self::CrossSite => Some(Refusal::CrossSite),
            Self::Ended => Some(Refusal::Retired),
            Self::Unreadable => Some(Refusal::Unreadable),
        }
    }

    /// The answer to a caller who asks for something to be stored.
    pub(super) fn answer(self) -> Result<()> {
        match self {
            Self::Stateless => Ok(()),
            Self::CrossSite => Err(Error::Refused(Refusal::CrossSite)),
            Self::Ended => Err(Error::Ended),
            Self::Unreadable => Err(Error::Unreadable("signing in or out starts a new one".into())),
        }
    }
}
