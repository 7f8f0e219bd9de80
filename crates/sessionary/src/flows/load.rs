//! From a request's cookies to its session.

use std::sync::Arc;

use super::{
    context::{Context, Core, Visit},
    recall::recall,
    state::{Detached, Refresh, Start},
};
use crate::{
    Error, Refusal, Result, SessionId, Timestamp,
    cookies::{Cookie, CookieStore, Jar, Opened},
    records::{Cause, CommitQueue, Found, Record, Records, Retirement},
    store::AnyStore,
};

/// What a request's cookies lead to.
pub(crate) enum Presented {
    Nothing,
    Refused(Refusal),
    Id(Arc<Opened>, Found),
}

/// `presented` is what the domain sync has read already, so that it costs no second call.
pub(crate) async fn load(
    core: &Arc<Core>,
    visit: Visit,
    presented: Option<Presented>,
) -> Result<Arc<Context>> {
    let (now, own_store) = (core.records.now(), cookie_store(core, &visit.jar));
    let records = own_store.as_ref().map_or(&core.records, |own| &own.1.records);

    // 1. Find the id, and read its record and its retired mark.
    let presented = match presented {
        Some(presented) => presented,
        None => present(core, records, &visit.jar, now).await?,
    };

    // 2. Decide whether the request has that session, a new one, or a throwaway.
    let has_token = core.indexes.is_some() && visit.jar.has(&core.cookies.remember.0);
    let (start, refresh, cookie) = begin(presented, &visit, has_token, now)?;
    let mut context = Context::new(core.clone(), visit, start);
    context.own_store = own_store;
    {
        let mut state = context.state();
        (state.refresh, state.cookies.session) = (refresh, cookie);
    }

    // 3. Sign a guest in from their remember-me cookie.
    let context = Arc::new(context);
    if has_token {
        Box::pin(recall(&context)).await?;
    }
    Ok(context)
}

/// Tries each session cookie until one is live.
pub(crate) async fn present(
    core: &Core,
    records: &Records,
    jar: &Jar,
    now: Timestamp,
) -> Result<Presented> {
    let mut best = Presented::Nothing;
    for cookie in core.cookies.sessions(jar) {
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

impl Presented {
    pub(crate) fn id(&self) -> Option<SessionId> {
        match self {
            Self::Id(cookie, _) => Some(cookie.id),
            _ => None,
        }
    }

    pub(crate) fn live(&self) -> Option<(SessionId, &Record)> {
        match self {
            Self::Id(cookie, Found::Live(record)) => Some((cookie.id, record)),
            _ => None,
        }
    }

    pub(crate) fn live_id(&self) -> Option<SessionId> {
        self.live().map(|(id, _)| id)
    }
}

fn cookie_store(core: &Core, jar: &Jar) -> Option<Box<(CookieStore, Arc<CommitQueue>)>> {
    (core.config.store.driver == "cookie").then(|| {
        let store = CookieStore::new(&core.cookies, core.config.laravel, jar);
        let records = core.records.on(AnyStore::new(store.clone()));
        Box::new((store, CommitQueue::new(records.into())))
    })
}

fn begin(
    presented: Presented,
    visit: &Visit,
    has_token: bool,
    now: Timestamp,
) -> Result<(Start, Refresh, Cookie<SessionId>)> {
    let (refusal, start, cookie) = match presented {
        Presented::Id(cookie, Found::Live(record)) => {
            return Ok((Start::Loaded(cookie.id, record), Refresh::IfDue(cookie), Cookie::Leave));
        }
        Presented::Nothing if !visit.cross_site => {
            return Ok((Start::Fresh(None), Refresh::No, Cookie::Leave));
        }
        Presented::Nothing => (Refusal::CrossSite, Some(Detached::CrossSite), Cookie::Leave),
        Presented::Refused(refusal) | Presented::Id(_, Found::Gone(refusal)) => {
            (refusal, None, Cookie::Leave)
        }
        Presented::Id(_, Found::Retired(mark)) if is_late(&mark, visit, has_token, now) => {
            (Refusal::Retired, Some(Detached::Ended), Cookie::Leave)
        }
        // A page drops the cookie, or its forms would wait for a next id that is not coming.
        Presented::Id(_, Found::Retired(mark)) if visit.page && mark.has_successor() => {
            (Refusal::Retired, None, Cookie::Clear)
        }
        Presented::Id(_, Found::Retired(_)) => (Refusal::Retired, None, Cookie::Leave),
    };
    refusal.report();
    if start == Some(Detached::Ended) && !visit.reading {
        return Err(Error::Ended);
    }
    Ok((start.map_or(Start::Fresh(Some(refusal)), Start::Detached), Refresh::No, cookie))
}

/// Whether the browser has or will get the id that followed, which a new cookie would displace.
///
/// A request may have left just before its id was replaced here. If that was on another site, only
/// a page can fetch the next id; a page that gets this far could not, and must not be locked out.
fn is_late(mark: &Retirement, visit: &Visit, has_token: bool, now: Timestamp) -> bool {
    let is_elsewhere = visit.site.is_some() && mark.site.is_some() && mark.site != visit.site;
    match mark.cause {
        Cause::Ended => false,
        Cause::Recalled if has_token && !visit.passive => false,
        _ => mark.is_recent(now) || is_elsewhere && !(visit.page && visit.reading),
    }
}
