//! Storing a session: at the end of its request, or when the app asks.

use sessionary_wire::Value;

use super::{
    Cookie, Session,
    forms::PREVIOUS_URL,
    renewal::Renewal,
    state::{Standing, State},
};
use crate::{
    Error, Result, SessionId, Timestamp,
    lifecycle::{Commit, Committed, Draft, Encoded},
    session::{
        Account, Change, TOKEN, has_data, logins,
        notes::{self, Notes},
    },
    users::{Arrival, Purpose, REFRESH, RememberToken, fingerprint, handle_of},
};

/// What the response has to tell the browser.
pub(crate) struct Outcome {
    pub(crate) cookie: Cookie<SessionId>,
    /// The CSRF token, if the browser's copy should be set.
    pub(crate) token: Option<String>,
    pub(crate) remember: Cookie<Box<RememberToken>>,
    pub(crate) signed_out: Vec<String>,
}

/// The one call to the store that saves a session.
enum Step {
    Nothing,
    Create(Encoded),
    Commit(Commit, Option<Draft>),
    Extend,
}

impl Session {
    /// Stores the changes so far, without waiting for the end of the request.
    ///
    /// Use it before a long wait, in a WebSocket that outlives its request, or to learn that the
    /// session has ended meanwhile: that is [`Error::Ended`] here, while the save at the end of a
    /// request drops the changes quietly. After any error, they are not sent again.
    ///
    /// ```
    /// # sessionary::doctest(async |session| {
    /// session.put("export.status", "running")?;
    /// session.save().await?;
    /// # Ok(()) });
    /// ```
    pub async fn save(&self) -> Result<()> {
        self.settle_logins().await?;
        let now = self.records().now();
        // A WebSocket can keep its session alive by saving, so the device must stay listed too.
        if let Some((id, handle, accounts)) = self.due_for_index(now) {
            Box::pin(self.index_activity(id, &handle, &accounts, now)).await?;
        }
        self.store(now, false).await?;
        match self.state().standing {
            Standing::Detached(why) => why.answer(),
            _ => Ok(()),
        }
    }

    /// Ends the request. With `renew`, the cookie is sent again if the session proves to be live.
    pub(crate) async fn conclude(&self, now: Timestamp, renew: bool) -> Result<()> {
        match self.settle_logins().await {
            Ok(()) | Err(Error::Ended | Error::Refused(_)) => {}
            Err(error) => return Err(error),
        }
        let renew = renew && !self.visit().passive;
        let only_read = self.state().data.log().is_empty();
        self.leave_traces();
        if let Some((id, handle, accounts)) = self.due_for_index(now) {
            Box::pin(self.index_activity(id, &handle, &accounts, now)).await?;
        }
        match self.store(now, renew).await {
            // A session with no room for its previous URL can still be shown, and so be emptied.
            Err(error) if only_read && error.is_too_large() && self.is_stored() => {
                Box::pin(self.store(now, renew)).await
            }
            stored => stored,
        }
    }

    fn is_stored(&self) -> bool {
        matches!(self.state().standing, Standing::Stored { .. })
    }

    /// The cookies that are due. They are due even if the request failed, once its id has changed.
    pub(crate) fn outcome(&self, lacks_token: bool) -> Outcome {
        let mut state = self.state();
        let is_stored = matches!(state.standing, Standing::Stored { .. });
        let send_token =
            is_stored && (lacks_token || state.token_changed || state.cookie != Cookie::Leave);
        let token = send_token
            .then(|| state.data.payload().get(TOKEN)?.as_str().map(str::to_owned))
            .flatten();
        let State { cookie, remember, signed_out, .. } = &mut *state;
        Outcome {
            cookie: std::mem::take(cookie),
            token,
            remember: std::mem::take(remember),
            signed_out: std::mem::take(signed_out),
        }
    }

    /// Has the response drop the browser's cookie, unless it gets a new one.
    pub(crate) fn clear_cookie(&self) {
        self.state().cookie = Cookie::Clear;
    }

    /// A login key that was put, forgotten or flushed like any other is still a login or a logout.
    async fn settle_logins(&self) -> Result<()> {
        if self.state().data.changes_logins() {
            Box::pin(self.renew(Renewal::default())).await?;
        }
        Ok(())
    }

    /// Makes the changes that every request makes.
    fn leave_traces(&self) {
        let (visit, state) = (self.visit(), &mut *self.state());
        if let Standing::Detached(why) = state.standing {
            if let Some(refusal) = why.refusal().filter(|_| !state.data.take_log().is_empty()) {
                tracing::warn!(reason = refusal.name(), "dropped a write to a session: {refusal}");
            }
            return;
        }
        if let Some(url) = &visit.url
            && state.data.payload().peek("_previous").and_then(|all| all.get("url")?.as_bytes())
                != Some(url.as_bytes())
        {
            state.data.keep(Change::put(PREVIOUS_URL, url.as_str()));
            // A Laravel app's name for its own route would be wrong for this page.
            state.data.keep(Change::Forget("_previous.route".into()));
        }
        state.data.age_flash(visit.page);
    }

    /// The session's id, device and logins, if the device index is due to hear of them.
    fn due_for_index(&self, now: Timestamp) -> Option<(SessionId, String, Vec<Account>)> {
        let (visit, state) = (self.visit(), self.state());
        let payload = state.data.payload();
        let accounts = logins(payload);
        if accounts.is_empty()
            || self.core().users.is_none()
            || !matches!(state.standing, Standing::Stored { .. })
        {
            return None;
        }
        let notes = Notes::of(payload);
        let is_indexed = notes.get(notes::INDEXED).and_then(Value::as_int)
            == Some(fingerprint(state.id, &accounts));
        let is_fresh = notes.moment(notes::SEEN).is_some_and(|seen| now < seen + REFRESH);
        (!is_indexed || !is_fresh && !visit.passive)
            .then(|| (state.id, handle_of(state.id, payload), accounts))
    }

    async fn index_activity(
        &self,
        id: SessionId,
        handle: &str,
        accounts: &[Account],
        now: Timestamp,
    ) -> Result<()> {
        for account in accounts {
            let arrival = Arrival { handle, id, client: self.client() };
            match self.core().users()?.enlist(account, arrival, Purpose::Activity).await {
                Err(Error::Ended) => {
                    self.state().ended_elsewhere();
                    return Ok(());
                }
                other => other?,
            }
        }
        indexed(id, handle, accounts, now).into_iter().for_each(|change| self.record(change));
        Ok(())
    }

    async fn store(&self, now: Timestamp, renew: bool) -> Result<()> {
        let _writing = self.0.writing.lock().await;
        let taking = match self.next_step(now, renew)? {
            (_, Step::Nothing) => return Ok(()),
            // In a box, so that a request which only reads does not carry it around.
            (id, step) => Box::pin(self.take_step(id, step, now, renew)),
        };
        taking.await
    }

    async fn take_step(
        &self,
        id: SessionId,
        step: Step,
        now: Timestamp,
        renew: bool,
    ) -> Result<()> {
        let (records, client) = (self.records(), self.client());
        let renewed_until = now + records.lifetime();
        let committed = match step {
            Step::Nothing => return Ok(()),
            Step::Create(encoded) => {
                records.draw_lottery(now);
                let created = Box::pin(records.create(id, &encoded, renewed_until, client)).await;
                match created {
                    Ok(()) => self.state().moved_to(id, renewed_until),
                    // The record may exist after all, and would be in the way of another attempt.
                    Err(_) => self.state().id = SessionId::random(),
                }
                return created;
            }
            Step::Extend if Box::pin(records.extend(id, now)).await? => Committed::AsDrafted,
            Step::Extend => Committed::Dropped,
            Step::Commit(commit, draft) => records.commit(id, commit, draft).await?,
        };

        // The record outlives its id while that is being replaced, and the browser is then about to
        // get the next. If the store cannot say, the cookie waits for another request.
        let renew = renew && matches!(Box::pin(records.retirement(id)).await, Ok(None));

        let mut state = self.state();
        match committed {
            Committed::Dropped => {
                state.ended_elsewhere();
                return Ok(());
            }
            Committed::Merged(payload) => {
                state.data.rebase(std::sync::Arc::unwrap_or_clone(payload), 0)
            }
            Committed::AsDrafted => {}
        }
        if !self.visit().passive {
            state.standing = Standing::Stored { base: None, expires_at: renewed_until };
        }
        if renew {
            state.cookie = Cookie::Set(id);
        }
        Ok(())
    }

    /// Decides what to send, and takes it out of the log so that it can never be sent twice.
    fn next_step(&self, now: Timestamp, renew: bool) -> Result<(SessionId, Step)> {
        let records = self.records();
        let State { id, data, standing, token_shown, .. } = &mut *self.state();
        if let Some(change) = records.start_absolute_limit(data.payload(), now) {
            data.keep(change);
        }
        let step = match standing {
            Standing::Fresh if *token_shown || has_data(data.payload()) => {
                data.take_log();
                Step::Create(records.encode(data.payload())?)
            }
            Standing::Fresh | Standing::Detached(_) => Step::Nothing,
            Standing::Stored { base, expires_at } => {
                let active_at = (!self.visit().passive).then_some(now);
                let changes = data.take_log();
                let commit = |changes| Commit { changes, active_at, client: self.client().clone() };
                let unchanged = || {
                    let is_due = records.last_active(*expires_at)
                        + records.activity_interval(data.payload())
                        <= now;
                    if active_at.is_some() && (is_due || renew) {
                        Step::Extend
                    } else {
                        Step::Nothing
                    }
                };
                if changes.is_empty() {
                    unchanged()
                } else if let Some(base) = base.take() {
                    match records.encode(data.payload())? {
                        result if result.is_same_as(&base.plain) => unchanged(),
                        result => {
                            Step::Commit(commit(changes), Some(Draft { base: base.entry, result }))
                        }
                    }
                } else {
                    Step::Commit(commit(changes), None)
                }
            }
        };
        Ok((*id, step))
    }
}

/// The notes which say that the device index knows of this id and these logins.
pub(super) fn indexed(
    id: SessionId,
    handle: &str,
    accounts: &[Account],
    now: Timestamp,
) -> [Change; 3] {
    [
        Change::put(notes::DEVICE, handle),
        Change::put(notes::INDEXED, fingerprint(id, accounts)),
        notes::put_moment(notes::SEEN, now),
    ]
}
