//! What the flows work on: the app, and one request's session.

use std::{
    pin::Pin,
    sync::{Arc, OnceLock},
};

use parking_lot::{Mutex, MutexGuard};
use sessionary_wire::{Payload, Value};

use super::{
    state::{Detached, State},
    visit::Visit,
};
use crate::{
    Config, Error, EventKind, Refusal, Result, SessionId, UserId,
    config::Origin,
    cookies::{Cookie, CookiePlan, CookieStore, Cookies, PageMessage, Successor},
    customers::Registry,
    data::{Account, Change, LoginRef, notes::Notes, token_in},
    devices::{Indexes, Listeners, RememberToken, handle_of},
    records::{Cause, CommitQueue, FirstRequest, Realm, Records, Retirement},
    store::{Client, StoreError},
};

type Answer<T> = Pin<Box<dyn Future<Output = Result<T>> + Send>>;

/// One of the app's hooks, which is given a guard's name and a user.
type Hook<T> = Box<dyn Fn(&Arc<Context>, &str, UserId) -> Answer<T> + Send + Sync>;
type OnMerge = Box<dyn Fn(&Arc<Context>, Value) -> Answer<()> + Send + Sync>;
type MayJoin = Box<dyn Fn(Origin, UserId) -> Answer<bool> + Send + Sync>;

/// Brings in the changes that another API on the same session has held back.
pub(crate) type CatchUp = Arc<dyn Fn() -> Answer<()> + Send + Sync>;

/// What all sessions of one app share.
pub(crate) struct Core {
    pub(crate) config: Config,
    pub(crate) cookies: Cookies,
    pub(crate) records: Arc<Records>,
    pub(crate) queue: Arc<CommitQueue>,
    /// `None` with a driver that keeps nothing on the server.
    pub(crate) indexes: Option<Indexes>,
    /// `None` if no sites are configured.
    pub(crate) customers: Option<Arc<Registry>>,
    pub(crate) listeners: Listeners,
    pub(crate) hooks: Arc<Hooks>,
}

/// The app's own code, which the flows call.
#[derive(Default)]
pub(crate) struct Hooks {
    pub(crate) on_login: Vec<Hook<()>>,
    pub(crate) may_recall: Option<Hook<bool>>,
    pub(crate) on_merge: Option<OnMerge>,
    pub(crate) may_join: Option<MayJoin>,
}

impl Core {
    /// The same app and store, with the sessions, users and cookies of `realm`.
    pub(crate) fn in_realm(&self, realm: Realm) -> Self {
        let mut config = self.config.clone();
        config.cookie.name += &realm.cookie_suffix();
        let listeners = self.listeners.in_realm(&realm.name);
        let records = Arc::new(self.records.in_realm(realm));
        Self {
            cookies: self.cookies.under(&config),
            queue: CommitQueue::new(records.clone()),
            indexes: self
                .indexes
                .as_ref()
                .map(|it| it.in_realm(records.clone(), listeners.clone())),
            customers: self.customers.clone(),
            hooks: self.hooks.clone(),
            config,
            records,
            listeners,
        }
    }

    /// The name of its realm, unless that is the default one.
    pub(crate) fn realm(&self) -> Option<&str> {
        self.records.realm.as_ref().map(|realm| &*realm.name)
    }

    pub(crate) fn indexes(&self) -> Result<&Indexes> {
        const WHY: &str =
            "devices and remember-me need a SESSION_DRIVER that keeps sessions on the server";
        self.indexes.as_ref().ok_or(Error::Unsupported(WHY))
    }
}

/// The cookie driver's store, which lasts for one request.
pub(super) type OwnStore = (CookieStore, Arc<CommitQueue>);

/// One request's session.
pub(crate) struct Context {
    pub(crate) core: Arc<Core>,
    pub(crate) visit: Visit,
    pub(super) own_store: Option<Box<OwnStore>>,
    state: Mutex<State>,
    /// Held across anything that writes to the store, so that the log is sent once. It is fair, or a
    /// task that saves in a loop would hold up a logout.
    pub(super) writing: tokio::sync::Mutex<()>,
    pub(crate) catch_up: OnceLock<CatchUp>,
}

impl Context {
    #[inline(always)]
    pub(crate) fn new(core: Arc<Core>, visit: Visit, state: State) -> Self {
        let (state, (own_store, writing, catch_up)) = (Mutex::new(state), Default::default());
        Self { core, visit, own_store, state, writing, catch_up }
    }

    /// Comes before whatever depends on who is signed in, so that a handler's calls count in order.
    pub(crate) async fn catch_up(&self) -> Result<()> {
        match self.catch_up.get() {
            Some(catch_up) => catch_up().await,
            None => Ok(()),
        }
    }

    pub(super) fn queue(&self) -> &Arc<CommitQueue> {
        self.own_store.as_ref().map_or(&self.core.queue, |own| &own.1)
    }

    pub(crate) fn cookies(&self) -> &Cookies {
        self.visit.customer.as_ref().map_or(&self.core.cookies, |customer| &customer.cookies)
    }

    /// Fails on a customer's site, whose cookies must not reach anything beyond it.
    pub(crate) fn require_own_site(&self) -> Result<()> {
        self.visit.customer.as_ref().map_or(Ok(()), |_| Err(Error::Refused(Refusal::CustomerSite)))
    }

    /// The client to show in the list of devices. A copy of a login does not get to describe it.
    pub(super) fn vouched_client(&self) -> Option<&Client> {
        let is_copy = self.visit.customer.is_some()
            && self.peek(|payload| Notes::of(payload).site().is_some());
        (!is_copy).then_some(self.visit.client())
    }

    /// Tells the app what this browser has done.
    pub(super) fn emit(&self, kind: EventKind, login: Option<(&Account, &str)>) {
        self.core.listeners.emit_from(self.visit.caller.address, kind, login);
    }

    pub(crate) fn records(&self) -> &Records {
        &self.queue().records
    }

    pub(crate) fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock()
    }

    /// Looks at the data without using up anything that was flashed.
    pub(crate) fn peek<T>(&self, look: impl FnOnce(&Payload) -> T) -> T {
        look(self.state().data.payload())
    }

    /// Fails if the session could not be stored after one of the app's changes.
    pub(crate) fn admit(&self, state: &mut State, change: &Change) -> Result<()> {
        if state.detached() == Some(Detached::Stateless) {
            return Ok(());
        }
        if !matches!(change, Change::Now(..)) {
            self.require_storable(state)?;
        }
        let size = |payload: &Payload| Ok(self.records().encode(payload)?.plain.len());
        state.room.admit((&state.data, change), self.core.config.max_payload, size)
    }

    pub(crate) fn device_handle(&self) -> String {
        let state = self.state();
        handle_of(state.id, state.data.payload())
    }

    /// The mark for an id that this request retires.
    pub(super) fn mark(&self, cause: Cause) -> Retirement {
        Retirement::new(cause, self.visit.site.as_ref(), self.records().now())
    }

    /// The mark of a login or a logout, which lets the same request through a second time.
    pub(super) fn repeatable(&self, mut mark: Retirement, login: Option<LoginRef>) -> Retirement {
        let path = self.visit.posted_to.as_deref();
        mark.request = Some(FirstRequest::new(path, self.peek(token_in), login).into());
        mark
    }

    pub(super) fn logout_mark(&self) -> Retirement {
        let mut mark = self.mark(Cause::Replaced);
        mark.signed_out = true;
        mark
    }

    /// The second copy of a new id. The cookie driver has no use for one.
    pub(super) fn successor(&self, id: SessionId, payload: &Payload) -> Option<Box<Successor>> {
        let at = self.records().clock.micros();
        self.core.indexes.as_ref().map(|_| Successor::new(id, payload, at).into())
    }

    /// The remember-me tokens that the browser will hold after this response, as things stand.
    pub(super) fn remember_tokens(&self) -> Vec<RememberToken> {
        match &self.state().cookies.remember {
            Cookie::Leave if self.core.indexes.is_some() => self.cookies().tokens(&self.visit.jar),
            Cookie::Set(token) => token.each().collect(),
            _ => Vec::new(),
        }
    }

    /// The cookies that are due. They are due even if the request failed, once its id has changed.
    #[inline(always)]
    pub(crate) fn take_cookies(&self) -> Option<Box<CookiePlan>> {
        let mut state = self.state();
        let is_due = state.token_due || self.own_store.is_some();
        let mut plan = state.cookies.take().or_else(|| is_due.then(Box::default))?;
        if state.is_stored() && (state.token_due || plan.session != Cookie::Leave) {
            plan.token = token_in(state.data.payload());
        }
        if matches!(plan.session, Cookie::Set(_)) {
            plan.expire_on_close = state.data.summary().on_close;
        }
        plan.records.extend(self.own_store.iter().flat_map(|own| own.0.take_changes()));
        Some(plan)
    }

    #[inline(always)]
    pub(crate) fn take_page_cookie(&self) -> Cookie<PageMessage> {
        std::mem::take(&mut self.state().page_cookie)
    }

    /// Runs `flow` in a task of its own. A client who hangs up cannot then leave a logout or a
    /// change of id half done.
    pub(super) async fn uninterrupted<T: Send + 'static, F>(
        self: &Arc<Self>,
        flow: impl FnOnce(Arc<Self>) -> F,
    ) -> Result<T>
    where
        F: Future<Output = Result<T>> + Send + 'static,
    {
        match tokio::spawn(flow(self.clone())).await {
            Ok(outcome) => outcome,
            Err(error) if error.is_panic() => std::panic::resume_unwind(error.into_panic()),
            Err(stopped) => Err(StoreError::unavailable(stopped).into()),
        }
    }
}

impl Drop for Context {
    fn drop(&mut self) {
        let state = self.state.get_mut();
        if state.is_head_sent && !state.data.log().is_empty() {
            warn_of_unsaved(state.data.log());
        }
        if state.is_stored() {
            self.core.records.keep_decoded(&state.id, state.data.leave());
        }
    }
}

/// Methods such as `forget` have no result, and any method may be followed by a `save` or not.
#[cold]
fn warn_of_unsaved(log: &[Change]) {
    let is_apps = |change: &Change| !change.is_first_token() && !matches!(change, Change::Now(..));
    if log.iter().any(is_apps) {
        tracing::warn!(
            reason = Error::HeadSent.name(),
            "dropped a change that was made to a session after the response's head; call `save` to store it"
        );
    }
}
