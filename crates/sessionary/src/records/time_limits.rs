//! How long a session has left.

use std::time::Duration;

use crate::{
    Refusal, Timestamp,
    data::{Change, Summary, notes},
};

/// The app's limits, which a session's own can shorten or replace.
#[derive(Clone, Copy)]
pub(crate) struct TimeLimits {
    pub(crate) lifetime: Duration,
    pub(super) absolute: Option<Duration>,
}

impl TimeLimits {
    /// When a session that the store keeps until `expires_at` ends, and why.
    ///
    /// The store always gets the whole lifetime, so `expires_at` also tells when the session was
    /// last active, even if that was in a Laravel app.
    #[inline(always)]
    pub(crate) fn deadline(
        &self,
        session: &Summary,
        expires_at: Timestamp,
    ) -> (Timestamp, Refusal) {
        let mut deadline = (expires_at, Refusal::Expired);
        let idle = session.idle.map(|idle| self.last_active(expires_at) + idle);
        let absolute =
            self.absolute_limit(session).and_then(|limit| Some(session.started? + limit));
        for (end, why) in [
            (idle, Refusal::IdleLimit),
            (absolute, Refusal::AbsoluteLimit),
            (session.until, Refusal::IdleLimit),
        ] {
            if let Some(end) = end.filter(|end| *end < deadline.0) {
                deadline = (end, why);
            }
        }
        deadline
    }

    pub(crate) fn last_active(&self, expires_at: Timestamp) -> Timestamp {
        expires_at - self.lifetime
    }

    /// How often activity is recorded: once a minute, or per 1% of the idle limit if that is less.
    #[inline(always)]
    pub(crate) fn activity_interval(&self, session: &Summary) -> Duration {
        Duration::from_secs((self.idle_limit(session).as_secs() / 100).clamp(1, 60))
    }

    /// From when a session is so near its idle limit that it could end before activity is stored: in
    /// the last tenth, or the last 10 seconds.
    pub(crate) fn running_out(&self, session: &Summary, expires_at: Timestamp) -> Timestamp {
        let idle = self.idle_limit(session);
        self.last_active(expires_at) + idle - (idle / 10).max(Duration::from_secs(10))
    }

    /// Starts the absolute limit, if there is one that does not run yet.
    #[inline(always)]
    pub(crate) fn start_absolute_limit(&self, session: &Summary, now: Timestamp) -> Option<Change> {
        let is_due = self.absolute_limit(session).is_some() && session.started.is_none();
        is_due.then(|| Change::Default(notes::STARTED.into(), notes::seconds(now.unix())))
    }

    fn idle_limit(&self, session: &Summary) -> Duration {
        session.idle.unwrap_or(Duration::MAX).min(self.lifetime)
    }

    fn absolute_limit(&self, session: &Summary) -> Option<Duration> {
        session.absolute.or(self.absolute)
    }
}
