//! Taking over a session that another library has kept until now.
//!
//! Its id here follows from its old one. So all the requests that bring the old cookie meet in one
//! session, in any process, and whatever retires that id also ends the old cookie's worth.

use sha2::{Digest, Sha256};

use super::context::Context;
use crate::{
    Error, Result, SessionId,
    data::{Change, Merge, logins, replay},
    records::{Found, Record},
};

/// What became of the old session.
#[derive(PartialEq, Eq)]
pub(crate) enum Adoption {
    /// It is here, or has ended, or this browser has signed in anew. The old store can forget it.
    Settled,
    /// This request cannot tell.
    Open,
}

/// `old_data` gives the changes that make the old session, and is only awaited if they are needed.
pub(crate) async fn adopt(
    context: &Context,
    old_id: &str,
    old_data: impl Future<Output = Result<Option<Vec<Change>>>>,
) -> Result<Adoption> {
    let _writing = context.writing.lock().await;
    let (records, id) = (context.records(), adopted_id(context, old_id)?);

    // 1. Only a guest's session gives way.
    if context.state().detached().is_some() {
        return Ok(Adoption::Open);
    }
    if context.state().id == id || !context.peek(logins).is_empty() {
        return Ok(Adoption::Settled);
    }

    // 2. Make the record, unless another request has. That one may have deleted the old one since.
    let mut found = records.peek(id).await?;
    if matches!(found, Found::Gone(_)) {
        if let Some(changes) = old_data.await? {
            create(context, id, &changes).await?;
        }
        found = records.peek(id).await?;
    }

    // 3. Go on with it, and with whatever the guest has stored here meanwhile.
    match found {
        Found::Live(record) => enter(context, id, *record),
        // The browser is about to get the id that followed, which a new cookie would displace.
        Found::Retired(mark) if mark.has_successor() && mark.is_recent(records.now()) => {
            context.state().ended_elsewhere();
        }
        _ => {}
    }
    Ok(Adoption::Settled)
}

async fn create(context: &Context, id: SessionId, changes: &[Change]) -> Result<()> {
    let records = context.records();
    let mut payload = records.blank();
    replay(changes, &mut payload)?;
    let (encoded, until) = (records.encode(&payload)?, records.now() + records.limits.lifetime);
    match records.create(id, &encoded, until, context.visit.client()).await {
        Err(Error::Ended) => Ok(()),
        created => created,
    }
}

fn enter(context: &Context, id: SessionId, record: Record) {
    let (successor, mut state) = (context.successor(id, &record.payload), context.state());
    let carried = Merge { from: state.id, keys: None }.changes(state.data.payload(), None);
    state.join(id, record, context.records());
    state.cookies.successor = successor;
    carried.into_iter().for_each(|change| state.data.record(change));
}

/// Nobody can work it out without `APP_KEY`.
fn adopted_id(context: &Context, old_id: &str) -> Result<SessionId> {
    let (key, realm) = (context.core.config.key.expose(), context.core.realm().unwrap_or_default());
    let digest = Sha256::digest([key, "adopted", realm, old_id].join("\0"));
    hex::encode(&digest[..20]).parse().map_err(Error::Refused)
}
