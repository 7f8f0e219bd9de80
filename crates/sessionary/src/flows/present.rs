//! Which of the ids in a browser's cookies is its session's.

use crate::{
    Error, Refusal, Result, SessionId, Timestamp,
    config::Origin,
    cookies::{Brought, Cookies, Jar, Seal, Successor},
    records::{Found, Record, Records},
};

/// What a request's cookies lead to.
pub(crate) enum Presented {
    Nothing,
    Refused(Refusal),
    /// With the seal of the session cookie that it is in, unless it is from a second copy.
    Id(SessionId, Option<Seal>, Found),
    Unreadable(SessionId, Error),
}

/// The part of a request that leads to its session.
pub(crate) struct Arrival<'a> {
    pub(crate) cookies: &'a Cookies,
    pub(crate) jar: &'a Jar,
    pub(crate) brought: Brought<'a>,
    pub(crate) site: Option<&'a Origin>,
}

/// The first id that is live, or else what became of the session cookie's.
pub(crate) async fn present(
    arrival: &Arrival<'_>,
    records: &Records,
    now: Timestamp,
) -> Result<Presented> {
    // One session cookie that leads to a live session needs no search.
    let mut first = None;
    if let Some(cookie) = arrival.cookies.undisputed(&arrival.brought) {
        match records.load(cookie.id, now).await {
            Ok(found @ Found::Live(_)) => {
                return Ok(Presented::Id(cookie.id, Some(cookie.seal), found));
            }
            other => first = Some(other),
        }
    }
    Box::pin(search(arrival, records, first, now)).await
}

/// `first` is what the first session cookie's id has led to, if that has been read.
pub(super) async fn search(
    &Arrival { cookies, jar, site, .. }: &Arrival<'_>,
    records: &Records,
    mut first: Option<Result<Found>>,
    now: Timestamp,
) -> Result<Presented> {
    let (mut best, mut tried) = (Presented::Nothing, Vec::new());
    for cookie in cookies.sessions(jar) {
        let cookie = match (cookie, &best) {
            (Ok(cookie), _) => cookie,
            (Err(refusal), Presented::Nothing) => {
                best = Presented::Refused(refusal);
                continue;
            }
            (Err(_), _) => continue,
        };

        // 1. A change of id whose answer may have been overtaken by this cookie's.
        let overtaken = cookies.overtaken_by(&cookie, jar, records.limits.lifetime);
        if !overtaken.is_empty() {
            best = try_copies(records, (&overtaken, None), site, best, &mut tried).await?;
            if best.live().is_some() {
                return Ok(best);
            }
        }

        // 2. The session cookie.
        let (id, seal) = (cookie.id, Some(cookie.seal));
        let found = match first.take() {
            Some(found) => found,
            None => records.load(id, now).await,
        };
        best = match (found, best) {
            (Ok(found @ Found::Live(_)), _) => return Ok(Presented::Id(id, seal, found)),
            // The logout cleared this cookie, and another answer has put it back.
            (Ok(Found::Retired(mark)), best) if mark.signed_out && cookies.has_signed_out(jar) => {
                best
            }
            (Ok(Found::Gone(_)), best @ (Presented::Id(..) | Presented::Unreadable(..))) => best,
            // The successor is the later id, so its end is the later news.
            (Ok(_), best @ Presented::Id(_, None, _)) => best,
            (Ok(found), _) => Presented::Id(id, seal, found),
            (Err(error), _) if error.is_unreadable() => Presented::Unreadable(id, error),
            (Err(error), _) => return Err(error),
        };
        tried.push(id);
    }

    // 3. The copies that outlast it. An old tab has nothing else, once the session has been kept
    //    alive on other sites for a lifetime.
    let link = site.and_then(|site| cookies.link(jar, site)).map(|link| link.id);
    let successors = cookies.successors(jar);
    if link.is_none() && successors.is_empty() {
        return Ok(best);
    }
    // A copy may save the session, but a cookie that cannot be opened is still worth a word.
    if let Presented::Refused(refusal) = &best {
        tracing::debug!(reason = refusal.name(), "trying a copy of the id: {refusal}");
    }
    let is_link_latest = !cookies.has_successor(jar) || successors.first().map(|it| it.id) == link;
    Ok(match try_copies(records, (&successors, link), site, best, &mut tried).await? {
        // The browser has heard of what became of the link's id.
        Presented::Id(id, None, Found::Retired(_)) if Some(id) == link && !is_link_latest => {
            Presented::Nothing
        }
        best => best,
    })
}

/// The first copy that is live, or else `best`.
///
/// A dead copy stays in the browser for long, so it counts only where the session cookie says
/// nothing, and an answer with the next id may be on its way or was lost.
async fn try_copies(
    records: &Records,
    (successors, link): (&[Successor], Option<SessionId>),
    site: Option<&Origin>,
    mut best: Presented,
    tried: &mut Vec<SessionId>,
) -> Result<Presented> {
    let copies = successors.iter().map(|it| (it.id, it.in_doubt)).chain(link.map(|id| (id, None)));
    for (id, in_doubt) in copies.collect::<Vec<_>>() {
        if tried.contains(&id) || !has_taken_over(records, id, in_doubt).await? {
            continue;
        }
        tried.push(id);
        let now = records.now();
        match records.load(id, now).await {
            Ok(found @ Found::Live(_)) => return Ok(Presented::Id(id, None, found)),
            Ok(Found::Retired(mark))
                if matches!(best, Presented::Nothing)
                    && mark.lives_on()
                    && (mark.is_recent(now) || !mark.is_from_other_than(site)) =>
            {
                best = Presented::Id(id, None, Found::Retired(mark));
            }
            Err(error) if !error.is_unreadable() => return Err(error),
            _ => {}
        }
    }
    Ok(best)
}

/// Whether the successor `id` counts.
pub(crate) async fn has_taken_over(
    records: &Records,
    id: SessionId,
    in_doubt: Option<SessionId>,
) -> Result<bool> {
    Ok(match in_doubt {
        Some(old) => records.retirement(old).await?.is_some_and(|mark| mark.made_way_for(id)),
        None => true,
    })
}

impl Presented {
    pub(crate) fn id(&self) -> Option<SessionId> {
        match self {
            Self::Id(id, ..) | Self::Unreadable(id, _) => Some(*id),
            _ => None,
        }
    }

    pub(crate) fn live(&self) -> Option<(SessionId, &Record)> {
        match self {
            Self::Id(id, _, Found::Live(record)) => Some((*id, record)),
            _ => None,
        }
    }

    pub(crate) fn live_id(&self) -> Option<SessionId> {
        self.live().map(|(id, _)| id)
    }
}
