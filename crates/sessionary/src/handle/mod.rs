//! The [`Session`] that handlers hold, and what it does at the end of a request.

mod cache;
mod conclude;
mod data;
mod devices;
mod forms;
mod guard;
mod identity;
mod keys;
mod login;
mod passwords;
mod recall;
mod renewal;
mod state;
mod suspend;
mod time;

use std::{fmt, pin::Pin, sync::Arc};

pub use cache::Cache;
pub(crate) use conclude::Outcome;
pub use devices::Devices;
pub use forms::ValidationErrors;
pub use guard::Guard;
pub use keys::Keys;
pub use login::Login;
use parking_lot::{Mutex, MutexGuard};
pub(crate) use state::{Cookie, Detached, Start};
pub(crate) use suspend::Suspended;

use self::state::State;
use crate::{
    Config, Error, Refusal, Result, SessionId, UserId,
    config::Origin,
    lifecycle::Records,
    store::Client,
    users::{Listeners, Users},
};

pub(crate) type Hook<In, Out> =
    Box<dyn Fn(In, UserId) -> Pin<Box<dyn Future<Output = Result<Out>> + Send>> + Send + Sync>;

/// What all sessions of one app share.
pub(crate) struct Core {
    pub(crate) config: Config,
    pub(crate) records: Arc<Records>,
    /// `None` with a driver that keeps nothing on the server.
    pub(crate) users: Option<Users>,
    pub(crate) listeners: Listeners,
    pub(crate) on_login: Vec<Hook<Guard, ()>>,
    pub(crate) may_recall: Option<Hook<String, bool>>,
}

impl Core {
    pub(crate) fn users(&self) -> Result<&Users> {
        const WHY: &str =
            "devices and remember-me need a SESSION_DRIVER that keeps sessions on the server";
        self.users.as_ref().ok_or(Error::Unsupported(WHY))
    }
}

/// What a session needs to know of its request.
#[derive(Default)]
pub(crate) struct Visit {
    pub(crate) client: Client,
    /// Whether a person is looking at the answer, as opposed to a script or an image.
    pub(crate) page: bool,
    /// Whether it does not count as activity.
    pub(crate) passive: bool,
    /// The address of the page, if this is a GET for one.
    pub(crate) url: Option<String>,
    /// Which of the configured sites it came to.
    pub(crate) site: Option<Origin>,
    /// The remember-me cookie, still sealed.
    pub(crate) remember: Option<String>,
}

/// One request's view of its session.
///
/// It is loaded by the time you have it, so reading and writing are synchronous. Changes are logged,
/// and merged with those of parallel requests before the response goes out. Keys are dotted, as in
/// Laravel: `cart.items` is `items` inside `cart`. Clones share the same session.
///
/// ```
/// use axum::response::Redirect;
/// use sessionary::Session;
///
/// async fn add(session: Session) -> sessionary::Result<Redirect> {
///     session.push("cart.items", "tea")?;
///     session.flash("status", "Added to your cart")?;
///     Ok(Redirect::to("/cart"))
/// }
/// ```
#[derive(Clone)]
pub struct Session(Arc<Shared>);

struct Shared {
    core: Arc<Core>,
    /// The cookie driver's store, which lasts for this request.
    own_records: Option<Arc<Records>>,
    visit: Visit,
    state: Mutex<State>,
    /// Held across anything that writes to the store, so that the log is sent once.
    writing: tokio::sync::Mutex<()>,
}

impl Session {
    pub(crate) fn new(
        core: Arc<Core>,
        own_records: Option<Arc<Records>>,
        visit: Visit,
        start: Start,
    ) -> Self {
        let state = Mutex::new(State::new(start, &core.records));
        Self(Arc::new(Shared {
            core,
            own_records,
            visit,
            state,
            writing: tokio::sync::Mutex::new(()),
        }))
    }

    /// The session's id. Asking for it does not start a session.
    ///
    /// ```
    /// # sessionary::doctest(async |session| {
    /// assert_eq!(session.id().as_str().len(), 40);
    /// # Ok(()) });
    /// ```
    pub fn id(&self) -> SessionId {
        self.state().id
    }

    /// Why the request's cookie did not lead to this session, if it had one that did not.
    pub fn refusal(&self) -> Option<Refusal> {
        self.state().refusal
    }

    /// The address and user agent behind the request, as far as trusted proxies vouch for them.
    pub fn client(&self) -> &Client {
        &self.0.visit.client
    }

    pub(crate) fn core(&self) -> &Arc<Core> {
        &self.0.core
    }

    pub(crate) fn visit(&self) -> &Visit {
        &self.0.visit
    }

    fn records(&self) -> &Arc<Records> {
        self.0.own_records.as_ref().unwrap_or(&self.0.core.records)
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.state.lock()
    }

    /// Runs `work` in a task of its own. A client who hangs up cannot then leave a logout or a
    /// change of id half done.
    async fn uninterrupted<T: Send + 'static, F>(&self, work: impl FnOnce(Self) -> F) -> Result<T>
    where
        F: Future<Output = Result<T>> + Send + 'static,
    {
        match tokio::spawn(work(self.clone())).await {
            Ok(outcome) => outcome,
            Err(error) if error.is_panic() => std::panic::resume_unwind(error.into_panic()),
            Err(stopped) => Err(crate::store::StoreError::unavailable(stopped).into()),
        }
    }
}

impl fmt::Debug for Session {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Session").finish_non_exhaustive()
    }
}
