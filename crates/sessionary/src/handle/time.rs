//! A session's own limits, and its end.

use std::time::Duration;

use super::{Detached, Session, state::Standing};
use crate::{
    Result, SessionId,
    lifecycle::Found,
    session::{Change, logins, notes},
};

/// How often [`Session::ended`] asks the store.
const WATCH: Duration = Duration::from_secs(2);

/// # Time
impl Session {
    /// Ends this session after `limit` without activity. It can only shorten the lifetime.
    ///
    /// ```
    /// # use std::time::Duration;
    /// # sessionary::doctest(async |session| {
    /// session.set_idle_limit(Duration::from_secs(600));
    /// assert_eq!(session.time_left(), Duration::from_secs(600));
    /// # Ok(()) });
    /// ```
    pub fn set_idle_limit(&self, limit: Duration) {
        self.record(Change::put(notes::IDLE, notes::seconds(limit.as_secs())));
    }

    /// Ends this session `limit` after its login, however active it is, in place of the configured
    /// absolute limit. If no such limit ran before, it runs from now.
    ///
    /// ```
    /// # use std::time::Duration;
    /// # sessionary::doctest(async |session| {
    /// session.login(7).await?;
    /// session.set_absolute_limit(Duration::from_secs(1800));
    /// assert!(session.time_left() <= Duration::from_secs(1800));
    /// # Ok(()) });
    /// ```
    pub fn set_absolute_limit(&self, limit: Duration) {
        self.record(Change::put(notes::ABSOLUTE, notes::seconds(limit.as_secs())));
        if let Some(start) =
            self.peek(|payload| self.records().start_absolute_limit(payload, self.records().now()))
        {
            self.record(start);
        }
    }

    /// How long until the session ends, if this is its last request.
    ///
    /// ```
    /// // On a passive route, for a countdown.
    /// async fn seconds_left(session: sessionary::Session) -> String {
    ///     session.time_left().as_secs().to_string()
    /// }
    /// ```
    pub fn time_left(&self) -> Duration {
        let (records, state) = (self.records(), self.state());
        let now = records.now();
        let expires_at = match state.standing {
            Standing::Detached(_) => return Duration::ZERO,
            Standing::Stored { expires_at, .. } if self.visit().passive => expires_at,
            _ => now + records.lifetime(),
        };
        records.deadline(state.data.payload(), expires_at).0.since(now)
    }

    /// Resolves within 2 seconds or so of the session's end, by logout, revocation or a time limit.
    /// It is for WebSockets and event streams, which outlive the request that opened them.
    ///
    /// A change of id is no end while the same users are signed in, and nor is an outage of the
    /// store. Waiting is not activity. If the request stores no session, it resolves once it has
    /// looked and found none.
    ///
    /// ```no_run
    /// # async fn stream(session: sessionary::Session, mut news: tokio::sync::mpsc::Receiver<String>) {
    /// let mut ended = std::pin::pin!(session.ended());
    /// loop {
    ///     tokio::select! {
    ///         () = &mut ended => break,
    ///         Some(item) = news.recv() => println!("{item}"),
    ///     }
    /// }
    /// # }
    /// ```
    pub fn ended(&self) -> impl Future<Output = ()> + Send + 'static + use<> {
        let session = self.clone();
        async move {
            let mut followed = None;
            while !matches!(session.state().standing, Standing::Detached(Detached::Ended)) {
                tokio::time::sleep(WATCH).await;
                match session.follow(followed.unwrap_or_else(|| session.id())).await {
                    Ok(None) => return,
                    Ok(live) => followed = live.filter(|id| *id != session.id()),
                    Err(error) => tracing::debug!(
                        reason = error.name(),
                        "cannot tell whether a session has ended: {error}"
                    ),
                }
            }
        }
    }

    /// The id that the session has now, if it is still live and its users are still signed in.
    async fn follow(&self, mut id: SessionId) -> Result<Option<SessionId>> {
        let accounts = self.peek(logins);
        loop {
            match (self.records().peek(id).await?, accounts.first(), &self.core().users) {
                (Found::Live(record), ..) => {
                    let now = logins(&record.payload);
                    return Ok(accounts.iter().all(|account| now.contains(account)).then_some(id));
                }
                (Found::Retired(retirement), Some(account), Some(users))
                    if retirement.has_successor() =>
                {
                    match users.current_id(account, &self.device_handle()).await? {
                        Some(next) => id = next,
                        None => return Ok(None),
                    }
                }
                _ => return Ok(None),
            }
        }
    }
}
