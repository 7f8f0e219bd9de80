//! Waiting for a session's end, for a stream that outlives its request.

use std::time::Duration;

use super::{context::Context, state::Detached};
use crate::{
    Result, SessionId,
    data::{logins, notes::Notes},
    records::Found,
};

/// How often the store is asked.
const INTERVAL: Duration = Duration::from_secs(2);

pub(crate) async fn until_ended(context: &Context) {
    let (own_id, mut followed) = (|| context.state().id, None);
    while context.state().detached() != Some(Detached::Ended) {
        tokio::time::sleep(INTERVAL).await;
        match follow(context, followed.unwrap_or_else(own_id)).await {
            Ok(None) => return,
            Ok(live) => followed = live.filter(|id| *id != own_id()),
            Err(error) => {
                tracing::debug!(
                    reason = error.name(),
                    "cannot tell if a session has ended: {error}"
                );
            }
        }
    }
}

/// The id that the session has now, if it is still live and its users are still signed in.
async fn follow(context: &Context, mut id: SessionId) -> Result<Option<SessionId>> {
    let accounts = context.peek(logins);
    loop {
        match (context.records().peek(id).await?, accounts.first(), &context.core.indexes) {
            (Found::Live(record), ..) => {
                let all_stay = accounts.iter().all(|account| account.is_signed_in(&record.payload));
                return Ok(all_stay.then_some(id));
            }
            (Found::Retired(mark), Some(account), Some(indexes)) if mark.has_successor() => {
                let site = context.peek(|it| Notes::of(it).site().map(str::to_owned));
                let mut sessions = indexes.sessions_on(account, &context.device_handle()).await?;
                sessions.retain(|(_, it)| Notes::of(&it.payload).site() == site.as_deref());
                match sessions.pop() {
                    Some((next, _)) => id = next,
                    None => return Ok(None),
                }
            }
            _ => return Ok(None),
        }
    }
}
