//! A session that outlives its response's head, in a stream or a WebSocket.
//!
//! A stored one can still be read and saved. What needs a cookie cannot be done any more.

use super::{
    context::Context,
    state::{Detached, Standing, State},
};
use crate::{Error, Result, records::Found};

impl Context {
    /// Notes that the head has gone, and with it the last chance of a cookie.
    #[inline(always)]
    pub(crate) fn head_sent(&self) {
        let mut state = self.state();
        if !state.is_head_sent && state.detached() != Some(Detached::Stateless) {
            state.is_head_sent = true;
            state.data.take_log();
        }
    }

    /// Fails if no cookie can be sent.
    pub(crate) fn require_head(&self) -> Result<()> {
        if self.state().is_head_sent { Err(Error::HeadSent) } else { Ok(()) }
    }

    /// Fails if storing the session would take a cookie that cannot be sent.
    pub(crate) fn require_storable(&self, state: &State) -> Result<()> {
        let needs_cookie = matches!(state.standing, Standing::Fresh) || self.own_store.is_some();
        if state.is_head_sent && needs_cookie { Err(Error::HeadSent) } else { Ok(()) }
    }
}

/// Goes on from what the store holds now, with the unsaved changes on top.
pub(crate) async fn reload(context: &Context) -> Result<()> {
    let _writing = context.writing.lock().await;
    let (id, is_stored, detached) = {
        let state = context.state();
        (state.id, state.is_stored(), state.detached())
    };
    if !is_stored {
        return detached.map_or(Ok(()), Detached::answer);
    }
    let found = context.records().peek(id).await?;
    let mut state = context.state();
    let Found::Live(record) = found else {
        state.ended_elsewhere();
        return Err(Error::Ended);
    };
    // With no base the commit replays the log, and so names a change that no longer fits.
    state.standing = Standing::Stored { base: None, expires_at: record.entry.expires_at };
    state.data.rebase(record.payload, 0);
    Ok(())
}
