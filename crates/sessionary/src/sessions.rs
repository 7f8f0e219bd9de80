//! An app's sessions as a whole.

use std::{fmt, sync::Arc};

use sessionary_wire::{Key, Value};

use crate::{
    Clock, Config, Devices, Error, Refusal, Result, Session, SessionId, Sites, Timestamp, UserId,
    Users,
    config::hosts::with_ascii_host,
    data::{Account, Change, notes, user_under},
    domains,
    flows::{
        Core, by_id,
        revoke::revoke_everyone,
        transfer::{CopyReport, transfer},
    },
    realms::{App, Realms},
    records::Found,
};

/// An app's sessions: its settings and its connection to the store. Clones share them.
///
/// ```no_run
/// use axum::{Router, routing::get};
/// use sessionary::{Session, Sessions};
///
/// # async fn main_() -> Result<(), Box<dyn std::error::Error>> {
/// let sessions = Sessions::from_env().await?;
/// let app: Router = Router::new()
///     .route("/", get(async |session: Session| session.increment("visits").map(|n| n.to_string())))
///     .layer(sessions.layer());
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct Sessions(pub(crate) Arc<App>, pub(crate) Arc<Realms>);

/// A live session, as [`Sessions::inspect`] found it. `Debug` hides its data.
#[derive(Clone)]
#[non_exhaustive]
pub struct Inspection {
    /// Who is signed in under the default guard.
    pub user: Option<UserId>,
    /// The data, apart from Sessionary's own notes.
    pub data: Value,
    /// When it ends, if it sees no more activity.
    pub expires_at: Timestamp,
}

impl Sessions {
    /// The settings in use.
    pub fn config(&self) -> &Config {
        &self.core().config
    }

    /// The clock by which sessions expire.
    pub fn clock(&self) -> &Clock {
        &self.core().records.clock
    }

    /// The devices of any user of the default guard.
    ///
    /// ```
    /// async fn ban(sessions: &sessionary::Sessions, user: i64) -> sessionary::Result<usize> {
    ///     sessions.devices(user).revoke_all().await
    /// }
    /// ```
    pub fn devices(&self, user: impl Into<UserId>) -> Devices {
        Devices::new(
            self.core().clone(),
            Account { guard: self.config().users.guard.clone(), user: user.into() },
        )
    }

    /// Everybody who is signed in or remembered.
    pub fn users(&self) -> Users {
        Users::new(self.core().clone())
    }

    /// The sessions of one tenant, in the same store. User 1 of a realm is nobody in any other, nor
    /// in the default one, which is where sessions are until a realm is named.
    ///
    /// Its layer, devices and revocations see only that realm. To choose one for each request, see
    /// [`Builder::realm_of`](crate::Builder::realm_of).
    ///
    /// ```
    /// async fn ban(sessions: &sessionary::Sessions, user: i64) -> sessionary::Result<usize> {
    ///     sessions.realm("acme").devices(user).revoke_all().await
    /// }
    /// ```
    #[must_use]
    pub fn realm(&self, name: &str) -> Self {
        Self(self.1.named(name), self.1.clone())
    }

    /// Customers' own domains, to add, remove and list.
    pub fn sites(&self) -> Sites {
        Sites(self.core().customers.clone())
    }

    /// Ends every device of every user of this realm, and returns how many. Guests keep their sessions.
    ///
    /// It reads the whole store, so it is for commands and jobs. `progress` gets the number of
    /// sessions and users gone through so far.
    ///
    /// ```
    /// # async fn job(sessions: sessionary::Sessions) -> sessionary::Result<()> {
    /// let ended = sessions.revoke_everyone(|done| println!("{done} so far")).await?;
    /// # Ok(()) }
    /// ```
    pub async fn revoke_everyone(&self, progress: impl FnMut(usize)) -> Result<usize> {
        revoke_everyone(self.core().indexes()?, progress).await
    }

    /// Deletes what has expired, in batches, and returns how much. This also happens by itself in
    /// the background. `progress` gets the count so far.
    pub async fn sweep(&self, progress: impl FnMut(usize)) -> Result<usize> {
        self.core().records.sweeper.sweep(progress).await
    }

    /// Copies the live sessions, devices and marks of `old` into this store, with their expiries.
    /// It takes those of every realm, and only reads `old`. `progress` gets the number of entries gone through so far.
    ///
    /// Run it before a change of store, and again soon after. It then also ends what has ended in
    /// the old store meanwhile. It overwrites no session, and brings back nothing that has ended here.
    ///
    /// ```
    /// # use sessionary::Sessions;
    /// # async fn job(on_files: Sessions, on_redis: Sessions) -> sessionary::Result<()> {
    /// let report = on_redis.copy_from(&on_files, |done| println!("{done} so far")).await?;
    /// println!("{} sessions copied, {} unreadable", report.sessions, report.unreadable);
    /// # Ok(()) }
    /// ```
    pub async fn copy_from(&self, old: &Self, progress: impl FnMut(usize)) -> Result<CopyReport> {
        transfer(old.core(), self.core(), progress).await
    }

    /// Checks that the store answers.
    pub async fn ping(&self) -> Result<()> {
        self.core().records.peek(SessionId::random()).await.map(drop)
    }

    /// Whether the hub of `SESSIONARY_SITES` has a heartbeat in this store, and answers. If not, the
    /// sites serve their pages and do not sync.
    pub async fn is_hub_up(&self) -> Result<bool> {
        match &self.0.domains {
            Some(domains) => domains.heartbeat.is_up().await,
            None => Ok(false),
        }
    }

    /// Whether this process tells the sites that the hub is up: by its settings, or because it has
    /// had a request for the hub.
    pub fn serves_hub(&self) -> bool {
        self.0.domains.as_ref().is_some_and(|domains| domains.heartbeat.is_beating())
    }

    /// The id in the value of a session cookie, percent-encoded or not.
    pub fn open_cookie(&self, value: &str) -> Result<SessionId, Refusal> {
        self.core().cookies.open(value.as_bytes()).map(|cookie| cookie.id)
    }

    /// The session with this id, or why there is none. Nothing is changed, and it is no activity.
    pub async fn inspect(&self, id: SessionId) -> Result<Result<Inspection, Refusal>> {
        let records = &self.core().records;
        Ok(match records.peek(id).await? {
            Found::Live(mut record) => {
                let (expires_at, _) =
                    records.limits.deadline(record.payload.summary(), record.entry.expires_at);
                record.payload.edit().forget(notes::KEY);
                let user = user_under(&record.payload, &self.config().users.guard);
                Ok(Inspection { user, data: record.payload.root().clone().into(), expires_at })
            }
            Found::Retired(_) => Err(Refusal::Retired),
            Found::Gone(refusal) => Err(refusal),
        })
    }

    /// Sets top-level keys of the session with this id, or with `None` forgets them. It is no
    /// activity, and cannot sign anybody in or out. False if there is no such session.
    pub async fn amend(
        &self,
        id: SessionId,
        changes: impl IntoIterator<Item = (Key, Option<Value>)>,
    ) -> Result<bool> {
        let changes = changes.into_iter().filter(|(key, _)| key.as_str() != Some(notes::KEY));
        let changes = changes.map(|(key, value)| Change::AtPath(vec![key], value)).collect();
        by_id::amend(self.core(), id, changes).await
    }

    /// Ends the session with this id, and revokes its device if anybody is signed in. False if there
    /// is no such session.
    pub async fn end(&self, id: SessionId) -> Result<bool> {
        by_id::end(self.core(), id).await
    }

    /// HTML with one invisible image for each of the other sites, the first time that it is asked
    /// for under an id, and after that nothing.
    ///
    /// Where third-party cookies are allowed and `SESSION_SAME_SITE=none`, the images sync those
    /// sites and save their next page its redirects. Elsewhere they change nothing.
    pub fn beacons(&self, session: &Session) -> String {
        self.0.domains.as_ref().map(|_| domains::beacons(&session.0)).unwrap_or_default()
    }

    /// `url`, on one of the sites, with a token that carries this session to whoever opens it
    /// within 60 seconds, once. They are shown whose it is, and asked. Needs `SESSIONARY_HAND_OFF`.
    pub fn hand_off(&self, session: &Session, url: &str) -> Result<String> {
        const OFF: &str = "hand-off links are off; set SESSIONARY_HAND_OFF=true";
        let app = session.realm().map_or(self.1.default.clone(), |name| self.1.named(name));
        let domains = app.domains.as_ref().filter(|_| self.config().domains.hand_off);
        domains::hand_off_link(
            domains.ok_or(Error::Unsupported(OFF))?,
            session,
            &with_ascii_host(url),
        )
    }

    /// Waits until the store has the activity of the requests that have been answered.
    ///
    /// A request that stores nothing does not wait for its session's expiry to be moved on, which
    /// follows within milliseconds. Call this before the process exits or is frozen, as on AWS Lambda,
    /// or that last activity may not count. It gives up after five store timeouts, and returns false.
    ///
    /// ```no_run
    /// # async fn serve(sessions: sessionary::Sessions, listener: tokio::net::TcpListener, app: axum::Router) -> std::io::Result<()> {
    /// let stop = async { _ = tokio::signal::ctrl_c().await };
    /// axum::serve(listener, app.layer(sessions.layer())).with_graceful_shutdown(stop).await?;
    /// sessions.settle().await;
    /// # Ok(()) }
    /// ```
    pub async fn settle(&self) -> bool {
        self.core().records.activity.settle().await
    }

    fn core(&self) -> &Arc<Core> {
        &self.0.web.core
    }
}

impl fmt::Debug for Sessions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Sessions")
            .field("driver", &self.config().store.driver)
            .field("realm", &self.core().realm())
            .finish_non_exhaustive()
    }
}

impl fmt::Debug for Inspection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Inspection")
            .field("user", &self.user)
            .field("expires_at", &self.expires_at)
            .finish_non_exhaustive()
    }
}
