//! From a request's cookies to its session, when something first asks for it.

use std::{fmt, sync::Arc};

use parking_lot::Mutex;
use sessionary_wire::previous_url;
use tokio::sync::OnceCell;

use super::{Route, Web, cookie_driver::CookieStore, cookies::Opened, head::Head, origin::Place};
use crate::{
    Config, Error, Refusal, Result, Session, Timestamp,
    handle::{Detached, Start, Visit},
    lifecycle::{Cause, Found, Records, Retirement},
    store::AnyStore,
};

/// Loads its request's session on first use. It is among the request's extensions, for middleware
/// that has no extractors.
///
/// ```
/// # use sessionary::{Error, Session, SessionLoader};
/// async fn session_of<B>(request: &http::Request<B>) -> Result<Session, Error> {
///     SessionLoader::of(request.extensions())?.load().await
/// }
/// ```
#[derive(Clone)]
pub struct SessionLoader(pub(super) Arc<Request>);

pub(super) struct Request {
    pub(super) web: Arc<Web>,
    pub(super) head: Head,
    pub(super) route: Route,
    /// What the domain sync has read already, so that it costs no second call.
    pub(super) preloaded: Mutex<Option<Box<Result<Presented>>>>,
    pub(super) loaded: OnceCell<Loaded>,
}

pub(super) struct Loaded {
    pub(super) session: Session,
    /// The cookie that led to it.
    pub(super) cookie: Option<Arc<Opened>>,
    pub(super) cookie_store: Option<Box<CookieStore>>,
    /// Whether an earlier call for this request found the cookie due for renewal.
    pub(super) renews: bool,
}

/// What the request's session cookies lead to.
pub(super) enum Presented {
    Nothing,
    Refused(Refusal),
    Id(Arc<Opened>, Found),
}

/// What becomes of a request whose id is retired.
#[derive(Debug, PartialEq, Eq)]
enum Late {
    /// It may start a new session.
    Guest,
    /// The browser has or will get the next id, and a new cookie would take its place.
    Throwaway,
}

impl SessionLoader {
    /// The loader among a request's extensions.
    pub fn of(extensions: &http::Extensions) -> Result<&Self> {
        extensions.get().ok_or(Error::NoRequest)
    }

    /// The session. Only the first call reads the store.
    pub async fn load(&self) -> Result<Session> {
        Ok(self.0.load().await?.session.clone())
    }
}

impl fmt::Debug for SessionLoader {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SessionLoader").finish_non_exhaustive()
    }
}

impl Request {
    pub(super) fn config(&self) -> &Config {
        &self.web.core.config
    }

    pub(super) async fn load(&self) -> Result<&Loaded> {
        // In a box, or every future above this one would grow by it, and be copied with it.
        self.loaded.get_or_try_init(|| Box::pin(self.open())).await
    }

    pub(super) fn place(&self) -> Place<'_> {
        self.head.place(self.config())
    }

    /// Tries each session cookie until one is live.
    pub(super) async fn present(
        &self,
        records: &Arc<Records>,
        now: Timestamp,
    ) -> Result<Presented> {
        let mut best = Presented::Nothing;
        for cookie in self.web.cookies.sessions(&self.head, self.config()) {
            best = match (cookie, best) {
                (Err(refusal), Presented::Nothing) => Presented::Refused(refusal),
                (Err(_), best) => best,
                (Ok(cookie), best) => match (records.load(cookie.id, now).await?, best) {
                    (found @ Found::Live(_), _) => return Ok(Presented::Id(cookie, found)),
                    (Found::Gone(_), best @ Presented::Id(..)) => best,
                    (found, _) => Presented::Id(cookie, found),
                },
            };
        }
        Ok(best)
    }

    /// The cookie driver's store and the records on it, if that is the driver.
    fn own_store(&self) -> (Option<Box<CookieStore>>, Option<Arc<Records>>) {
        let store = (self.config().store.driver == "cookie")
            .then(|| Box::new(CookieStore::new(&self.web, &self.head)));
        let records =
            store.as_ref().map(|store| self.web.core.records.on(AnyStore::new((**store).clone())));
        (store, records)
    }

    pub(super) fn visit(&self) -> Visit {
        let (head, place) = (&self.head, self.place());
        let page = head.is_page() && !self.route.background;
        let remember = head.cookie(&self.web.cookies.remember_name).next();
        Visit {
            client: head.client(self.config()),
            page,
            passive: self.route.passive,
            url: (page && head.is_reading())
                .then(|| previous_url(&place.origin(), head.uri.path(), head.uri.query())),
            site: place.site.cloned(),
            remember: remember.map(|value| String::from_utf8_lossy(value).into_owned()),
        }
    }

    async fn open(&self) -> Result<Loaded> {
        let core = &self.web.core;
        if self.route.stateless || core.config.store.driver == "null" {
            let start = Start::Detached(Detached::Stateless);
            return Ok(Loaded {
                session: Session::new(core.clone(), None, self.visit(), start),
                cookie: None,
                cookie_store: None,
                renews: false,
            });
        }

        let (now, (cookie_store, own_records)) = (core.records.now(), self.own_store());
        let preloaded = self.preloaded.lock().take();
        let (session, cookie) = {
            let presented = match preloaded {
                Some(presented) => (*presented)?,
                None => self.present(own_records.as_ref().unwrap_or(&core.records), now).await?,
            };
            self.session_for(presented, own_records, now)?
        };
        if session.visit().remember.is_some() {
            Box::pin(session.recall()).await?;
        }
        Ok(Loaded { session, cookie, cookie_store, renews: false })
    }

    /// The session, and the cookie that led to it.
    fn session_for(
        &self,
        presented: Presented,
        own_records: Option<Arc<Records>>,
        now: Timestamp,
    ) -> Result<(Session, Option<Arc<Opened>>)> {
        let visit = self.visit();
        let is_stuck = matches!(&presented, Presented::Id(_, Found::Retired(retirement)) if retirement.has_successor());
        let (start, cookie) = self.start(presented, &visit, now)?;
        let drops_cookie = is_stuck && visit.page && matches!(start, Start::Fresh(_));
        let session = Session::new(self.web.core.clone(), own_records, visit, start);
        if drops_cookie {
            session.clear_cookie();
        }
        Ok((session, cookie))
    }

    fn start(
        &self,
        presented: Presented,
        visit: &Visit,
        now: Timestamp,
    ) -> Result<(Start, Option<Arc<Opened>>)> {
        let (refusal, detached) = match presented {
            Presented::Id(cookie, Found::Live(record)) => {
                return Ok((Start::Loaded(cookie.id, record), Some(cookie)));
            }
            Presented::Nothing
                if self.route.cross_site || !self.head.is_cookie_withheld(self.config()) =>
            {
                return Ok((Start::Fresh(None), None));
            }
            Presented::Nothing => (Refusal::CrossSite, Some(Detached::CrossSite)),
            Presented::Refused(refusal) | Presented::Id(_, Found::Gone(refusal)) => (refusal, None),
            Presented::Id(_, Found::Retired(retirement)) => {
                let late = late(&retirement, visit, self.head.is_reading(), now);
                (Refusal::Retired, (late == Late::Throwaway).then_some(Detached::Ended))
            }
        };
        refusal.report();
        match detached {
            Some(Detached::Ended) if !self.head.is_reading() => Err(Error::Ended),
            Some(why) => Ok((Start::Detached(why), None)),
            None => Ok((Start::Fresh(Some(refusal)), None)),
        }
    }
}

/// A request may have left just before its id was replaced here. If that was on another site, only
/// a page can fetch the next id; a page that gets this far could not, and must not be locked out.
fn late(retirement: &Retirement, visit: &Visit, is_reading: bool, now: Timestamp) -> Late {
    let is_elsewhere =
        visit.site.is_some() && retirement.site.is_some() && retirement.site != visit.site;
    let awaits_sync = is_elsewhere && !(visit.page && is_reading);
    match retirement.cause {
        Cause::Ended => Late::Guest,
        Cause::Recalled if visit.remember.is_some() && !visit.passive => Late::Guest,
        _ if retirement.is_recent(now) || awaits_sync => Late::Throwaway,
        _ => Late::Guest,
    }
}
