//! Carrying a request's session from one call to the next, for an app that runs in another process.
//!
//! Nothing is kept here between the calls. What the next one needs travels with the app, sealed.

use std::{sync::Arc, time::Duration};

use serde::{Deserialize, Serialize};
use sessionary_wire::{Payload, names};

use super::{
    commit::{Stage, commit},
    context::{Context, Core},
    state::{CameFrom, Detached, Previous, Start, State},
    visit::Visit,
};
use crate::{
    Error, Refusal, Result, SessionId, Timestamp,
    data::{Account, Arrived, Change, Data, PREVIOUS_URL, TOKEN, logins, notes, replay, token_in},
    records::Found,
};

/// How long the app has between two calls.
const LONGEST: Duration = Duration::from_secs(24 * 3600);

/// Where a request stands after a call, as far as its next call depends on that.
#[derive(Serialize, Deserialize)]
pub(crate) struct Note {
    pub(crate) session: Suspended,
    /// Whether the cookie is due for a refresh. That waits for the end, so that it is never sent for
    /// an id that was retired while the app ran.
    #[serde(rename = "renew")]
    pub(crate) refresh: bool,
    until: Timestamp,
    #[serde(default, skip_serializing_if = "Held::is_empty")]
    pub(crate) held: Held,
}

/// What a paused request keeps for its last call.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Held {
    /// The values of its `Set-Cookie` headers so far.
    pub(crate) cookies: Vec<String>,
    /// It is a form that came with no session, and is kept if the app turns it away for that.
    pub(crate) is_lapsed: bool,
}

impl Held {
    pub(crate) fn is_empty(&self) -> bool {
        self.cookies.is_empty() && !self.is_lapsed
    }
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Suspended {
    pub(crate) id: SessionId,
    pub(crate) stored: bool,
    pub(crate) detached: Option<Detached>,
    /// The flashed keys that the request found, and has yet to use up.
    pub(crate) flash: Arrived,
    token: Option<String>,
    logins: Vec<Account>,
    handle: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    orphan: Option<String>,
    #[serde(default)]
    signed_out: bool,
    #[serde(default)]
    is_repeat: bool,
    #[serde(default)]
    previous: Previous,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    came_from: Option<CameFrom>,
}

impl Note {
    /// Whether the last call has anything to do, even if the app changes nothing.
    pub(crate) fn is_due(&self, page: bool) -> bool {
        let Suspended { stored, detached, flash, .. } = &self.session;
        *stored && (self.refresh || page && !flash.is_empty())
            || *detached == Some(Detached::Unreadable)
    }
}

/// Commits, but the flash data that the request found stays, and the cookie's refresh waits.
pub(crate) async fn checkpoint(
    context: &Arc<Context>,
    shown: &Payload,
    now: Timestamp,
) -> Result<()> {
    if context.visit.url.is_some() {
        let url = shown.get(PREVIOUS_URL).and_then(|it| it.as_str()).map(str::to_owned);
        context.state().came_from = Some(CameFrom { url });
    }
    let found = std::mem::take(context.state().data.flash());
    let stored = commit(context, Stage::Midway, now).await;
    *context.state().data.flash() = found;
    stored
}

pub(crate) fn suspend(context: &Context, now: Timestamp) -> Note {
    let (handle, mut state) = (context.device_handle(), context.state());
    let session = Suspended {
        id: state.id,
        stored: state.is_stored(),
        detached: state.detached(),
        flash: state.data.flash().clone(),
        token: token_in(state.data.payload()),
        logins: logins(state.data.payload()),
        handle,
        orphan: state
            .data
            .payload()
            .get(notes::ORPHAN)
            .and_then(|it| it.as_str())
            .map(str::to_owned),
        signed_out: state.signed_out,
        is_repeat: state.is_repeat,
        previous: state.previous.clone(),
        came_from: state.came_from.clone(),
    };
    let refresh = state.refresh && !context.visit.passive;
    Note { session, refresh, until: now + LONGEST, held: Held::default() }
}

/// Takes up where the last call left off, with what the store holds now.
pub(crate) async fn resume(core: &Arc<Core>, mut visit: Visit, note: Note) -> Result<Arc<Context>> {
    let Note { session, refresh, until, .. } = note;
    if until <= core.records.now() {
        return Err(Error::Refused(Refusal::Ticket));
    }
    let start = match session.detached {
        Some(why) => Start::Detached(None, why),
        None if !session.stored => Start::Fresh(None),
        None => match core.records.peek(session.id).await? {
            Found::Live(record) => Start::Loaded(session.id, record),
            _ => Start::Detached(None, Detached::Ended),
        },
    };
    // The first call has noted the page, and the app may have overruled that since.
    let url = visit.url.take();
    let context = Arc::new(Context::new(core.clone(), visit, State::new(start, &core.records)));
    let mut state = context.state();
    if !state.is_stored() {
        let mut known = Vec::from_iter(session.token.map(|token| Change::put(TOKEN, token)));
        known.extend(url.map(|url| Change::put(PREVIOUS_URL, url)));
        known.extend(session.orphan.map(|handle| Change::put(notes::ORPHAN, handle)));
        // Enough for a logout to find the device, even though the session has ended meanwhile.
        for Account { guard, user } in &session.logins {
            known.push(Change::put(names::login_key(guard), user.to_value()));
            known.push(Change::put(notes::DEVICE, &*session.handle));
        }
        let mut payload = core.records.blank();
        replay(&known, &mut payload)?;
        (state.id, state.data) = (session.id, Data::new(payload));
    }
    (*state.data.flash(), state.signed_out) = (session.flash, session.signed_out);
    (state.refresh, state.is_repeat) = (refresh, session.is_repeat);
    (state.previous, state.came_from) = (session.previous, session.came_from);
    // The app is past its puts, so all that counts is what they add up to.
    state.room.stop_checking();
    drop(state);
    Ok(context)
}
