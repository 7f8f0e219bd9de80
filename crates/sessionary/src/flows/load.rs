//! From a request's cookies to its session.

use std::sync::Arc;

use super::{
    context::{Context, Core, OwnStore},
    present::{Arrival, Presented, search},
    recall::recall,
    state::{Detached, Start, State},
    visit::Visit,
};
use crate::{
    Error, Refusal, Result, Timestamp,
    cookies::{Cookie, CookieStore, Jar, Seal},
    data::{Change, notes},
    records::{Cause, CommitQueue, Found, Record, Records, Retirement},
    store::AnyStore,
};

/// `preloaded` is what the domain sync has read already, so that it costs no second call. `visit` is
/// made once the store has answered, so that a waiting request holds little memory.
pub(crate) async fn load(
    core: &Arc<Core>,
    arrival: &Arrival<'_>,
    preloaded: Option<Box<Result<Presented>>>,
    visit: impl FnOnce() -> Visit,
) -> Result<Arc<Context>> {
    let (now, has_token) =
        (core.records.now(), core.indexes.is_some() && arrival.brought.has_remember_token);

    // 1. Find the id, and read its record and its retired mark. Nearly every request has one session
    //    cookie, which leads to a live session on the server.
    let mut first = None;
    if let (None, Some(_)) = (&preloaded, &core.indexes)
        && let Some(cookie) = arrival.cookies.undisputed(&arrival.brought)
    {
        first = Some((cookie, core.records.load(cookie.id, now).await));
    }

    // 2. Decide whether the request has that session, a new one, or a throwaway.
    let context = match first {
        Some((cookie, Ok(Found::Live(record)))) => {
            let visit = visit();
            let refresh = is_refresh_due(Some(cookie.seal), &record, core, &visit, now);
            Arc::new(Context::new(core.clone(), visit, State::loaded(cookie.id, *record, refresh)))
        }
        first => {
            let first = first.map(|(_, found)| found);
            Box::pin(look_further(core, arrival, (preloaded, first), visit, has_token, now)).await?
        }
    };

    // 3. Sign a guest in from their remember-me cookie.
    if has_token {
        Box::pin(recall(&context)).await?;
    }
    Ok(context)
}

/// `first` is what the session cookie's id has led to, if that has been read.
async fn look_further(
    core: &Arc<Core>,
    arrival: &Arrival<'_>,
    (preloaded, first): (Option<Box<Result<Presented>>>, Option<Result<Found>>),
    visit: impl FnOnce() -> Visit,
    has_token: bool,
    now: Timestamp,
) -> Result<Arc<Context>> {
    let own_store = (core.config.store.driver == "cookie").then(|| cookie_store(core, arrival.jar));
    let records = own_store.as_ref().map_or(&core.records, |own| &own.1.records);
    let presented = match preloaded {
        Some(presented) => (*presented)?,
        None => search(arrival, records, first, now).await?,
    };
    let visit = visit();
    let state = begin(presented, (core, records), &visit, has_token, now)?;
    let mut context = Context::new(core.clone(), visit, state);
    context.own_store = own_store;
    Ok(Arc::new(context))
}

fn cookie_store(core: &Core, jar: &Jar) -> Box<OwnStore> {
    let store = CookieStore::new(&core.cookies, core.config.laravel, jar);
    let records = core.records.on(AnyStore::new(store.clone()));
    Box::new((store, CommitQueue::new(records.into())))
}

/// Whether the response is to carry a fresh session cookie. `seal` is that of the request's.
#[inline(always)]
fn is_refresh_due(
    seal: Option<Seal>,
    record: &Record,
    core: &Core,
    visit: &Visit,
    now: Timestamp,
) -> bool {
    let outlasts_browser = record.payload.summary().on_close == Some(false);
    match visit.yields_cookies {
        true => seal.is_some_and(|seal| seal.is_overdue(&core.config, now)),
        false => seal.is_none_or(|seal| {
            seal.is_due(&core.config, now) || outlasts_browser && seal.is_old(&core.config, now)
        }),
    }
}

fn begin(
    presented: Presented,
    (core, records): (&Core, &Records),
    visit: &Visit,
    has_token: bool,
    now: Timestamp,
) -> Result<State> {
    let guest = |refusal: Refusal| {
        refusal.report();
        State::new(Start::Fresh(Some(refusal)), records)
    };
    let throwaway = |id, why: Detached| {
        why.refusal().inspect(|refusal| refusal.report());
        State::new(Start::Detached(id, why), records)
    };
    Ok(match presented {
        Presented::Id(id, seal, Found::Live(record)) => {
            let refresh = is_refresh_due(seal, &record, core, visit, now);
            State::loaded(id, *record, refresh)
        }
        Presented::Nothing if visit.cross_site => throwaway(None, Detached::CrossSite),
        Presented::Nothing => State::new(Start::Fresh(None), records),
        Presented::Refused(refusal) | Presented::Id(.., Found::Gone(refusal)) => guest(refusal),

        Presented::Id(id, _, Found::Retired(mark)) if is_late(&mark, visit, has_token, now) => {
            let mut state = throwaway(Some(id), Detached::Ended);
            // A login or a logout that is sent twice gets as far as its handler, and no other post.
            match mark.repeated_by(visit.posted_to.as_deref(), now) {
                Some(first) => {
                    state.data.restore_token(first.token.as_deref());
                    state.is_repeat = true;
                }
                None if visit.posted_to.is_some() => return Err(Error::Ended),
                None => {}
            }
            state
        }
        Presented::Id(_, cookie, Found::Retired(mark)) => {
            let mut state = guest(Refusal::Retired);
            // A page drops the cookie, or its forms would wait for a next id that is not coming.
            if visit.page && cookie.is_some() && mark.has_successor() {
                state.cookies.session = Cookie::Clear;
            }
            if let Some(handle) = mark.unanswered_login() {
                state.data.record(Change::put(notes::ORPHAN, handle));
            }
            state
        }

        // Signing in or out gets past a record that cannot be read. Anything else says what is wrong.
        Presented::Unreadable(id, error) => {
            let is_login_page = visit.is_page_at(&core.config.users.login_url);
            if !is_login_page && visit.posted_to.is_none() {
                return Err(error);
            }
            tracing::warn!(reason = error.name(), "only a login or a logout can go on: {error}");
            match is_login_page {
                true => guest(Refusal::Unreadable),
                false => throwaway(Some(id), Detached::Unreadable),
            }
        }
    })
}

/// Whether the browser has or will get the id that followed, which a new cookie would displace.
///
/// A request may have left just before its id was replaced here. If that was on another site, only
/// a page can fetch the next id; a page that gets this far could not, and must not be locked out.
fn is_late(mark: &Retirement, visit: &Visit, has_token: bool, now: Timestamp) -> bool {
    let is_page = visit.page && visit.posted_to.is_none();
    match mark.cause {
        Cause::Ended => false,
        Cause::Recalled if has_token && !visit.passive => false,
        _ => mark.is_recent(now) || mark.is_from_other_than(visit.site.as_ref()) && !is_page,
    }
}
