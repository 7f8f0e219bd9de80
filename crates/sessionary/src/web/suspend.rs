//! One request in several calls, for an app that runs in another process.
//!
//! Nothing is kept here between the calls. What the next one needs travels with the app, sealed.

use std::{fmt, time::Duration};

use http::HeaderMap;
use serde::{Deserialize, Serialize};
use sessionary_wire::Payload;

use super::{Exchange, cookies::Opened, loader::Loaded, response::add_cookies};
use crate::{
    Error, Refusal, Result, Session, SessionId, Timestamp, handle::Suspended, session::notes,
};

/// How long the app has between two calls.
const LONGEST: Duration = Duration::from_secs(24 * 3600);

#[derive(Serialize, Deserialize)]
pub(super) struct Note {
    session: Suspended,
    /// Whether the cookie is due for renewal. That waits for the end, so that it is never sent for
    /// an id that was retired while the app ran.
    renew: bool,
    until: Timestamp,
}

/// How far the app has come when [`Exchange::suspend`] is called.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// It has yet to answer, so the flash data that the request found stays.
    Midway,
    /// It has its answer: flash data ages, and the cookie is renewed if that is due.
    Answered,
}

/// Where a request stands after [`Exchange::suspend`]. `Debug` hides its secrets.
#[non_exhaustive]
pub struct Suspension {
    /// What [`Exchange::resume`] takes.
    pub note: String,
    /// The session's id.
    pub id: SessionId,
    /// The data as the app left it, or found it, apart from Sessionary's own notes.
    pub data: Payload,
    /// Whether the session has a record.
    pub stored: bool,
    /// Whether its changes are dropped. Cookies from earlier calls should then be dropped too.
    pub throwaway: bool,
    /// Whether the request counts as a page.
    pub page: bool,
    /// Whether a call at [`Stage::Answered`] is needed even if the app changes nothing.
    pub due: bool,
}

impl Exchange {
    /// Ends one of several calls that serve one request of an app in another process, in place of
    /// [`finish`](Self::finish). It stores the changes so far, and adds to `headers` the cookies
    /// that are due, even if that fails.
    ///
    /// The first call also records the activity and the previous URL, so most requests that only
    /// read need no second one. A [blocking](crate::Route::block) route's lock is freed here.
    ///
    /// ```
    /// # use http::{HeaderMap, request::Parts};
    /// # use sessionary::{Result, Sessions, adapter::Stage};
    /// # async fn calls(sessions: Sessions, mut request: Parts, mut again: Parts) -> Result<()> {
    /// let mut headers = HeaderMap::new();
    /// let first = sessions.begin(&mut request, None);
    /// let found = first.suspend(Stage::Midway, &mut headers).await?;
    ///
    /// // The app runs with `found.data`, and then sends what it did to any process.
    /// let mut second = sessions.begin(&mut again, None);
    /// second.resume(&found.note).await?.increment("visits")?;
    /// second.suspend(Stage::Answered, &mut headers).await?;
    /// # Ok(()) }
    /// ```
    pub async fn suspend(self, stage: Stage, headers: &mut HeaderMap) -> Result<Suspension> {
        let (loader, mut cookies) = self.into_parts();
        let (request, config) = (&*loader.0, loader.0.config());
        if !config.is_server_side() {
            return Err(Error::Unsupported(
                "an app in another process needs a driver that keeps sessions on the server",
            ));
        }
        let (loaded, now) = (request.load().await?, request.web.clock.now());
        let session = &loaded.session;
        let claim = |cookie: &Opened| cookie.claim_renewal(config, now);
        let renew =
            loaded.renews || !request.route.passive && loaded.cookie.as_deref().is_some_and(claim);

        let mut data = session.peek(Payload::clone);
        data.forget(notes::KEY);
        let stored = match stage {
            Stage::Midway => session.checkpoint(now).await,
            Stage::Answered => session.conclude(now, renew).await,
        };
        cookies.extend(request.cookies(loaded, false, now));
        // Cookies that are held back until the app answers must be checked again then.
        let has_cookies = !cookies.is_empty();
        add_cookies(headers, cookies);
        stored?;

        let note = Note {
            session: session.suspend(),
            renew: renew && stage == Stage::Midway,
            until: now + LONGEST,
        };
        let (state, page) = (&note.session, session.visit().page);
        let has_flash = page && !state.flash.is_empty();
        Ok(Suspension {
            id: state.id,
            data,
            stored: state.stored,
            throwaway: state.detached.is_some(),
            page,
            due: stage == Stage::Midway && state.stored && (renew || has_flash || has_cookies),
            note: request.web.suspended.seal(&note),
        })
    }

    /// Begins a later call, in any process, in place of [`admit`](Self::admit). The session is the
    /// one that the last call left, with what the store holds now. If it has ended meanwhile, writes
    /// to it are dropped.
    pub async fn resume(&mut self, note: &str) -> Result<Session> {
        let request = &*self.loader.0;
        let (core, note) = (&request.web.core, request.web.suspended.open(note));
        let note = note
            .filter(|note| request.web.clock.now() < note.until)
            .ok_or(Error::Refused(Refusal::Ticket))?;
        let start = note.session.start(&core.records).await?;
        // The first call has noted the page, and the app may have overruled that since.
        let mut visit = request.visit();
        let url = visit.url.take();
        let session = Session::new(core.clone(), None, visit, start);
        session.resume(note.session, url)?;
        let loaded = Loaded {
            session: session.clone(),
            cookie: None,
            cookie_store: None,
            renews: note.renew,
        };
        match request.loaded.set(loaded) {
            Ok(()) => Ok(session),
            Err(_) => Err(Error::Unsupported("a request cannot resume once its session is loaded")),
        }
    }
}

impl fmt::Debug for Suspension {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Suspension")
            .field("stored", &self.stored)
            .field("throwaway", &self.throwaway)
            .field("due", &self.due)
            .finish_non_exhaustive()
    }
}
