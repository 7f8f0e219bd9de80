//! Carrying a request's session from one call to the next, for an app that runs in another process.

use serde::{Deserialize, Serialize};

use super::{Cookie, Detached, Session, Start, state::Standing};
use crate::{
    Result, SessionId,
    lifecycle::{Found, Records},
    session::{Account, Arrived, Change, Data, TOKEN, logins, notes, replay},
};

/// What a request found when it began, as far as its end depends on that.
#[derive(Serialize, Deserialize)]
pub(crate) struct Suspended {
    id: SessionId,
    stored: bool,
    detached: Option<Detached>,
    token: Option<String>,
    flash: Arrived,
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
    pub(crate) fn suspend(&self) -> Suspended {
        let (token, handle) = (self.text(TOKEN), self.device_handle());
        let mut state = self.state();
        let detached = match state.standing {
            Standing::Detached(why) => Some(why),
            _ => None,
        };
        let stored = matches!(state.standing, Standing::Stored { .. });
        let logins = logins(state.data.payload());
        Suspended {
            id: state.id,
            stored,
            detached,
            token,
            flash: state.data.flash().clone(),
            logins,
            handle,
        }
    }

    /// Takes up what the first call saw. The session must have begun with [`Suspended::start`].
    pub(crate) fn resume(&self, suspended: Suspended) -> Result<()> {
        let Suspended {
            id,
            stored,
            token,
            flash,
            logins,
            handle,
            ..
        } = suspended;
        let mut state = self.state();
        let token = token.map(|token| Change::put(TOKEN, token));
        if matches!(state.standing, Standing::Stored { .. }) {
            // Both calls found no token and made one up; the app has seen the first.
            if let Some(token) = token.filter(|_| !state.data.log().is_empty()) {
                state.data.keep(token);
            }
        } else {
            // Enough for a logout to find the device, even though the session has ended meanwhile.
            let logins = logins.iter().map(|login| {
                Change::put(
                    sessionary_wire::names::login_key(&login.guard),
                    login.user.to_value(),
                )
            });
            let device = stored.then(|| Change::put(notes::DEVICE, handle));
            let mut payload = self.records().blank();
            replay(
                &token
                    .into_iter()
                    .chain(logins)
                    .chain(device)
                    .collect::<Vec<_>>(),
                &mut payload,
            )?;
            (state.id, state.data, state.cookie) = (id, Data::new(payload), Cookie::Leave);
        }
        *state.data.flash() = flash;
        Ok(())
    }
}
