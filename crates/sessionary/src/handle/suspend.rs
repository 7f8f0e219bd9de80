//! Carrying a request's session from one call to the next, for an app that runs in another process.

use serde::{Deserialize, Serialize};
use sessionary_wire::names;

use super::{Detached, Session, Start, forms::PREVIOUS_URL, state::Standing};
use crate::{
    Result, SessionId, Timestamp,
    lifecycle::{Found, Records},
    session::{Account, Arrived, Change, Data, TOKEN, logins, notes, replay},
};

/// Where a request stands after a call, as far as its next call depends on that.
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
}

impl Suspended {
    /// How the session goes on, from what the store holds now.
    pub(crate) async fn start(&self, records: &Records) -> Result<Start> {
        Ok(match self.detached {
            Some(why) => Start::Detached(why),
            None if !self.stored => Start::Fresh(None),
            None => match records.peek(self.id).await? {
                Found::Live(record) => Start::Loaded(self.id, record),
                _ => Start::Detached(Detached::Ended),
            },
        })
    }
}

impl Session {
    /// Like [`conclude`](Self::conclude), but the flash data that the request found stays.
    pub(crate) async fn checkpoint(&self, now: Timestamp) -> Result<()> {
        let found = std::mem::take(self.state().data.flash());
        let stored = self.conclude(now, false).await;
        *self.state().data.flash() = found;
        stored
    }

    pub(crate) fn suspend(&self) -> Suspended {
        let (token, handle) = (self.text(TOKEN), self.device_handle());
        let mut state = self.state();
        Suspended {
            id: state.id,
            stored: matches!(state.standing, Standing::Stored { .. }),
            detached: match state.standing {
                Standing::Detached(why) => Some(why),
                _ => None,
            },
            flash: state.data.flash().clone(),
            token,
            logins: logins(state.data.payload()),
            handle,
        }
    }

    /// Takes up where the last call left off. The session must have begun with
    /// [`Suspended::start`]. `url` is the page's address, if the request is for a page.
    pub(crate) fn resume(&self, suspended: Suspended, url: Option<String>) -> Result<()> {
        let mut state = self.state();
        if !matches!(state.standing, Standing::Stored { .. }) {
            let token = suspended.token.map(|token| Change::put(TOKEN, token));
            let url = url.map(|url| Change::put(PREVIOUS_URL, url));
            // Enough for a logout to find the device, even though the session has ended meanwhile.
            let logins = suspended
                .logins
                .iter()
                .map(|login| Change::put(names::login_key(&login.guard), login.user.to_value()));
            let device = (!suspended.logins.is_empty())
                .then(|| Change::put(notes::DEVICE, suspended.handle));
            let known: Vec<_> =
                (token.into_iter().chain(url).chain(logins).chain(device)).collect();
            let mut payload = self.records().blank();
            replay(&known, &mut payload)?;
            (state.id, state.data) = (suspended.id, Data::new(payload));
        }
        *state.data.flash() = suspended.flash;
        Ok(())
    }
}
