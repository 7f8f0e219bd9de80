//! A session's life: saving it, changing its id, its own limits, and its end.

use std::time::Duration;

use super::handle::Session;
use crate::{
    Result,
    data::{Change, notes},
    flows::{Standing, change_id::change_id, commit, late, logout, watch},
};

/// # Saving, and the id
impl Session {
    /// Stores the changes so far, without waiting for the end of the request.
    ///
    /// Use it before a long wait, in a WebSocket that outlives its request, or to learn that the
    /// session has ended meanwhile: that is [`Error::Ended`](crate::Error::Ended) here, while after a logout the save
    /// at the end of a request drops the changes quietly. After any error, they are not sent again.
    ///
    /// After the response's head, a session that has no record yet gets
    /// [`Error::HeadSent`](crate::Error::HeadSent), for its cookie could not follow.
    ///
    /// ```
    /// # sessionary::doctest(async |session| {
    /// session.put("export.status", "running")?;
    /// session.save().await?;
    /// # Ok(()) });
    /// ```
    pub async fn save(&self) -> Result<()> {
        commit::save(&self.0).await
    }

    /// Reads the session from the store again, for a stream that wants to see what other requests
    /// have done. Unsaved changes stay on top. It is no activity.
    ///
    /// Fails with [`Error::Ended`](crate::Error::Ended) if the session has ended or changed its id.
    ///
    /// ```
    /// async fn unread(session: &sessionary::Session) -> sessionary::Result<u32> {
    ///     session.reload().await?;
    ///     session.get_or("unread", 0)
    /// }
    /// ```
    pub async fn reload(&self) -> Result<()> {
        late::reload(&self.0).await
    }

    /// Gives the session a new id and a new CSRF token, and keeps its data. The old id is retired.
    ///
    /// Fails with [`Error::Ended`](crate::Error::Ended) if another request ended or changed the id first.
    ///
    /// ```
    /// # sessionary::doctest(async |session| {
    /// let before = session.id();
    /// session.regenerate().await?;
    /// assert_ne!(session.id(), before);
    /// # Ok(()) });
    /// ```
    pub async fn regenerate(&self) -> Result<()> {
        change_id(&self.0, vec![Change::new_token()], None).await
    }

    /// Like [`regenerate`](Self::regenerate), but keeps the CSRF token.
    pub async fn migrate(&self) -> Result<()> {
        change_id(&self.0, Vec::new(), None).await
    }

    /// Ends the session for good, signing out every guard, and goes on with an empty one.
    ///
    /// For a guest, it fails with [`Error::Ended`](crate::Error::Ended) if another request ended or changed the id first.
    ///
    /// ```
    /// # sessionary::doctest(async |session| {
    /// session.put("cart.items", ["tea"])?;
    /// session.invalidate().await?;
    /// assert!(session.missing("cart"));
    /// # Ok(()) });
    /// ```
    pub async fn invalidate(&self) -> Result<()> {
        self.0.catch_up().await?;
        logout::invalidate(&self.0).await
    }
}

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
        self.0.record(Change::put(notes::IDLE, notes::seconds(limit.as_secs())));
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
        self.0.record(Change::put(notes::ABSOLUTE, notes::seconds(limit.as_secs())));
        let records = self.0.records();
        let start =
            records.limits.start_absolute_limit(self.0.state().data.summary(), records.now());
        start.into_iter().for_each(|start| self.0.record(start));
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
        let (records, state) = (self.0.records(), self.0.state());
        let now = records.now();
        let expires_at = match state.standing {
            Standing::Detached(_) => return Duration::ZERO,
            Standing::Stored { expires_at, .. } if self.0.visit.passive => expires_at,
            _ => now + records.limits.lifetime,
        };
        records.limits.deadline(state.data.summary(), expires_at).0.since(now)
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
        let context = self.0.clone();
        async move { watch::until_ended(&context).await }
    }
}
