//! tower-sessions' `set_expiry`, in terms of a session's own limits.

use std::time::Duration;

use crate::{
    Session, Timestamp,
    data::{
        Change,
        notes::{self, Notes},
    },
};

#[derive(Clone, Copy)]
pub(super) enum Expiry {
    /// As the settings say.
    Default,
    OnClose,
    Idle(Duration),
    At(Timestamp),
}

impl Expiry {
    /// Whether the cookies that the browser has last too long, or not long enough.
    pub(super) fn outdates_cookies(self, session: &Session) -> bool {
        let by_default = session.0.core.config.cookie.expire_on_close;
        let before = session.0.peek(|payload| Notes::of(payload).expires_on_close());
        before.unwrap_or(by_default) != self.expires_on_close().unwrap_or(by_default)
    }

    pub(super) fn apply(self, session: &Session) {
        let (context, config) = (&session.0, &session.0.core.config);
        let now = context.records().now();
        for note in [notes::IDLE, notes::ABSOLUTE, notes::ON_CLOSE] {
            context.record(Change::Forget(note.into()));
        }
        if let Some(own) = self.expires_on_close().filter(|it| *it != config.cookie.expire_on_close)
        {
            context.record(Change::put(notes::ON_CLOSE, own));
            if !config.domains.sites.is_empty() {
                tracing::warn!(
                    "with several domains, only SESSION_EXPIRE_ON_CLOSE decides for all of a session's cookies whether they outlast the browser"
                );
            }
        }
        let span = match self {
            Self::Default | Self::OnClose => return,
            Self::Idle(limit) => {
                session.set_idle_limit(limit);
                limit
            }
            Self::At(end) => {
                let started = context.peek(|payload| Notes::of(payload).moment(notes::STARTED));
                session.set_absolute_limit(end.since(started.unwrap_or(now)));
                end.since(now)
            }
        };
        if span > config.lifetime {
            tracing::warn!(
                "`set_expiry` asks for longer than SESSION_LIFETIME, after which an idle session ends all the same; raise that"
            );
        }
    }

    fn expires_on_close(self) -> Option<bool> {
        match self {
            Self::Default => None,
            Self::OnClose => Some(true),
            Self::Idle(_) | Self::At(_) => Some(false),
        }
    }
}
