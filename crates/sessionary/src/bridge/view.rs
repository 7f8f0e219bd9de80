//! What a tower session's store does, for any version: one request's view of its session.

use std::sync::Arc;

use sessionary_wire::{Payload, names};
use sha2::{Digest, Sha256};
use tokio::sync::Mutex;

use super::{
    expiry::Expiry,
    keys::{self, Data},
};
use crate::{
    Result, Session, SessionId, SessionLoader,
    data::{Change, has_data, replay},
};

pub(super) struct View {
    loader: SessionLoader,
    /// Where axum-login keeps its data.
    login_key: Arc<str>,
    state: Mutex<State>,
}

struct State {
    /// The data as the tower session last loaded or saved it.
    base: Option<Data>,
    /// `cycle_id` was called. It waits for the save, which knows whether that is a login.
    is_cycled: bool,
}

/// Who asks for a save.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Saver {
    App,
    /// The layer, just before the request's own commit.
    Layer,
}

impl View {
    /// With the id that its tower session starts with. One that has none never loads.
    pub(super) fn new(loader: SessionLoader, login_key: Arc<str>) -> (Self, Option<i128>) {
        let id = likely_id(&loader).map(tower_id);
        let state = State { base: id.is_none().then(Data::new), is_cycled: false };
        (Self { loader, login_key, state: state.into() }, id)
    }

    /// `None` if there is no session.
    pub(super) async fn load(&self) -> Result<Option<Data>> {
        let (mut state, session) = (self.state.lock().await, self.loader.load().await?);
        if state.base.is_some() {
            session.reload().await?;
        }
        let data = state.base.insert(self.read(&session));
        Ok(exists(&session).then(|| data.clone()))
    }

    /// Gives the id that the tower session has from now on.
    pub(super) async fn save(
        &self,
        data: &Data,
        expiry: Option<Expiry>,
        by: Saver,
    ) -> Result<i128> {
        let (mut state, session) = (self.state.lock().await, self.loader.load().await?);
        let base = state.base.get_or_insert_with(|| self.read(&session));

        // 1. Find the changes, and make none unless all of them can be stored.
        let mut changes = keys::changes(base, data)?;
        let mut result = session.0.peek(Payload::clone);
        replay(&changes, &mut result)?;
        session.0.records().encode(&result)?;

        // 2. Change the id first, so that the old one never leads to a signed-in session.
        let (before, after) =
            (keys::user(base, &self.login_key), keys::user(data, &self.login_key));
        let outdates_cookies = expiry.is_some_and(|it| it.outdates_cookies(&session));
        match after {
            Some(user) if before.as_ref() != Some(&user) => session.login(user).await?,
            // That is a logout, which changes the id when it is stored.
            None if before.is_some() => {
                changes.push(Change::Forget(names::login_key(session.auth().name())));
            }
            _ if state.is_cycled || outdates_cookies => session.migrate().await?,
            _ => {}
        }

        // 3. Make the changes.
        changes.into_iter().for_each(|change| session.0.record(change));
        expiry.inspect(|expiry| expiry.apply(&session));
        *state = State { base: Some(data.clone()), is_cycled: false };
        if by == Saver::App {
            // Apps save an empty session to learn its id.
            session.0.state().token_shown = true;
            session.save().await?;
        }
        Ok(tower_id(session.id()))
    }

    /// Whether it is in the middle of a save or a delete, whose own login or logout must not ask for another.
    pub(super) fn is_busy(&self) -> bool {
        self.state.try_lock().is_err()
    }

    pub(super) async fn cycle(&self) {
        self.state.lock().await.is_cycled = true;
    }

    pub(super) async fn is_cycled(&self) -> bool {
        self.state.lock().await.is_cycled
    }

    pub(super) async fn delete(&self) -> Result<()> {
        let mut state = self.state.lock().await;
        self.loader.load().await?.invalidate().await?;
        *state = State { base: Some(Data::new()), is_cycled: false };
        Ok(())
    }

    /// axum-login's data counts only while its user is signed in here, whichever app ends that.
    fn read(&self, session: &Session) -> Data {
        let mut data = session.0.peek(keys::read);
        if keys::user(&data, &self.login_key).is_some_and(|user| session.user() != Some(user)) {
            data.remove(&*self.login_key);
        }
        data
    }
}

fn exists(session: &Session) -> bool {
    let state = session.0.state();
    state.is_stored() || has_data(state.data.payload())
}

/// The id that the request will prove to have, as far as that shows without a call to the store.
fn likely_id(loader: &SessionLoader) -> Option<SessionId> {
    let request = &loader.0;
    if let Some(context) = request.loaded() {
        let session = Session(context.clone());
        return exists(&session).then(|| session.id());
    }
    let (jar, site) = (&request.head.jar, request.place().site);
    let held = request.cookies().held(jar, site).ids.first().copied();
    // A customer's cookies cannot be opened before its site is looked up.
    let may_be_customers = site.is_none() && request.web.core.customers.is_some() && jar.size() > 0;
    let has_token = jar.has(&request.cookies().remember.0);
    held.or_else(|| (may_be_customers || has_token).then(SessionId::random))
}

/// Apps log and store this id, so it does not lead back to the session's.
fn tower_id(id: SessionId) -> i128 {
    let digest = Sha256::digest(id.digest("tower-sessions"));
    i128::from_le_bytes(std::array::from_fn(|index| digest[index]))
}
