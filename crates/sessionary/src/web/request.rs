//! One request, and its session once something has asked for it.

use std::{
    borrow::Cow,
    sync::{
        Arc, OnceLock,
        atomic::{
            AtomicBool,
            Ordering::{Relaxed, SeqCst},
        },
    },
    time::Duration,
};

use http::{HeaderMap, header::SET_COOKIE};
use parking_lot::Mutex;
use sessionary_wire::previous_url;
use tokio::sync::OnceCell;

use super::{
    app::Web,
    caching::{Caching, add_cookies},
    head::Head,
    route::Route,
};
use crate::{
    Config, Error, Result,
    config::{Origin, PreviousUrl},
    cookies::{Brought, Cookie, CookiePlan, Cookies, PageMessage, Place, render_page},
    customers::Customer,
    flows::{
        CatchUp, Context, Detached, Start, State, Visit,
        load::load,
        present::{Arrival, Presented, present},
    },
    records::Lock,
    store::StoreError,
};

pub(crate) struct Request {
    pub(crate) web: Arc<Web>,
    pub(crate) head: Head,
    pub(crate) route: Route,
    /// What the domain sync has read already, so that it costs no second call.
    preloaded: Mutex<Option<Box<Result<Presented>>>>,
    customer: OnceCell<Option<Arc<Customer>>>,
    /// Held while the session is loaded, so that it is loaded once.
    loading: futures_util::lock::Mutex<()>,
    context: OnceLock<Arc<Context>>,
    has_failed: AtomicBool,
    is_head_sent: AtomicBool,
    catch_up: OnceLock<CatchUp>,
}

impl Request {
    #[inline(always)]
    pub(crate) fn new(web: Arc<Web>, head: Head, route: Route) -> Self {
        Self {
            web,
            head,
            route,
            preloaded: Mutex::default(),
            customer: OnceCell::new(),
            loading: Default::default(),
            context: OnceLock::new(),
            has_failed: false.into(),
            is_head_sent: false.into(),
            catch_up: OnceLock::new(),
        }
    }

    #[inline(always)]
    pub(crate) fn config(&self) -> &Config {
        &self.web.core.config
    }

    pub(crate) fn place(&self) -> Place<'_> {
        match self.customer() {
            Some(customer) => Place::of(&customer.origin),
            None => self.head.place(self.config()),
        }
    }

    /// Which of the sites it came to.
    #[inline(always)]
    pub(crate) fn site(&self) -> Option<&Origin> {
        if self.config().domains.sites.is_empty() { None } else { self.place().site }
    }

    /// Looks up a host that is none of the configured sites. It comes before any cookie is opened.
    pub(crate) async fn find_customer(&self) -> Result<()> {
        let Some(registry) =
            self.web.core.customers.as_ref().filter(|_| !self.customer.initialized())
        else {
            return Ok(());
        };
        if let Place { site: None, host, .. } = self.head.place(self.config()) {
            let find = async || registry.find(host).await.map(|found| found.map(Arc::new));
            Box::pin(self.customer.get_or_try_init(find)).await?;
        }
        Ok(())
    }

    /// The customer's site that the request came to, once that has been looked up.
    #[inline(always)]
    pub(crate) fn customer(&self) -> Option<&Customer> {
        self.customer.get()?.as_deref()
    }

    #[inline(always)]
    pub(crate) fn cookies(&self) -> &Cookies {
        self.customer().map_or(&self.web.core.cookies, |customer| &customer.cookies)
    }

    /// Saves the session's load a call to the store.
    pub(crate) fn preload(&self, presented: Result<Presented>) {
        *self.preloaded.lock() = Some(Box::new(presented));
    }

    pub(crate) fn visit(&self) -> Visit {
        self.visit_with(&self.cookies().sort(&self.head.jar))
    }

    #[inline(always)]
    fn visit_with(&self, brought: &Brought<'_>) -> Visit {
        let (head, place, config) = (&self.head, self.place(), self.config());
        let (page, reading) = (head.is_page() && !self.route.background, head.is_reading());
        let url = || {
            let origin =
                place.site.map_or_else(|| place.origin().into(), |site| Cow::from(site.as_str()));
            previous_url(&origin, head.public_path(), head.uri.query())
        };
        Visit {
            caller: head.caller(),
            jar: head.jar.clone(),
            lacks_csrf_token: brought.lacks_csrf_token,
            held_page: brought.page,
            page,
            posted_to: (!reading).then(|| head.uri.path().to_owned()),
            passive: self.route.passive,
            yields_cookies: head.is_forward_auth && head.may_change_login(),
            cross_site: !self.route.cross_site && head.is_cookie_withheld(config),
            url: (page && reading && !head.is_ajax()).then(url),
            // A proxy may not pass a cookie on, and cannot tell us who may cache its app's answer.
            stores_page: config.previous_url == PreviousUrl::Session
                || head.is_forward_auth
                || self.web.core.indexes.is_none(),
            site: place.site.cloned(),
            customer: self.customer.get().cloned().flatten(),
        }
    }

    /// What the request's cookies lead to in the app's store.
    pub(crate) async fn present(&self) -> Result<Presented> {
        let records = &self.web.core.records;
        present(&self.arrival(), records, records.now()).await
    }

    pub(crate) async fn load(&self) -> Result<&Arc<Context>> {
        let context = match self.loaded() {
            Some(context) => context,
            // In a box, or every future above this one would grow by it, and be copied with it.
            None => {
                Box::pin(self.open()).await.inspect_err(|_| self.has_failed.store(true, Relaxed))?
            }
        };
        if self.is_head_sent.load(SeqCst) {
            context.head_sent();
        }
        if let Some(catch_up) = self.catch_up.get() {
            context.catch_up.get_or_init(|| catch_up.clone());
        }
        Ok(context)
    }

    /// Gives it to the session, whether that is loaded already or later.
    #[cfg(feature = "tower-sessions")]
    pub(crate) fn set_catch_up(&self, catch_up: CatchUp) {
        if let Some(context) = self.loaded() {
            context.catch_up.get_or_init(|| catch_up.clone());
        }
        self.catch_up.get_or_init(|| catch_up);
    }

    /// Notes that the response's head has gone. A stream may use the session, or load it, after that.
    #[inline(always)]
    pub(crate) fn head_sent(&self) {
        self.is_head_sent.store(true, SeqCst);
        self.loaded().inspect(|context| context.head_sent());
    }

    async fn open(&self) -> Result<&Arc<Context>> {
        let (_loading, core) = (self.loading.lock().await, &self.web.core);
        if let Some(context) = self.loaded() {
            return Ok(context);
        }
        // Here and below, the first check spares most requests the second.
        let is_null = core.indexes.is_none() && core.config.store.driver == "null";
        let context = if self.route.stateless || is_null {
            self.stateless()
        } else {
            if core.customers.is_some() {
                self.find_customer().await?;
            }
            let preloaded = self.preloaded.lock().take();
            let arrival = self.arrival();
            load(core, &arrival, preloaded, || self.visit_with(&arrival.brought)).await?
        };
        Ok(self.context.get_or_init(|| context))
    }

    #[inline(never)]
    fn stateless(&self) -> Arc<Context> {
        let core = &self.web.core;
        let state = State::new(Start::Detached(None, Detached::Stateless), &core.records);
        Arc::new(Context::new(core.clone(), self.visit(), state))
    }

    #[inline(always)]
    fn arrival(&self) -> Arrival<'_> {
        let (cookies, jar) = (self.cookies(), &self.head.jar);
        Arrival { cookies, jar, brought: cookies.sort(jar), site: self.site() }
    }

    #[inline(always)]
    pub(crate) fn loaded(&self) -> Option<&Arc<Context>> {
        self.context.get()
    }

    #[cfg(any(feature = "tower", feature = "actix"))]
    #[inline(always)]
    pub(crate) fn has_tried_to_load(&self) -> bool {
        self.loaded().is_some() || self.has_failed.load(Relaxed)
    }

    pub(crate) fn set_loaded(&self, context: Arc<Context>) -> Result<()> {
        let too_late = |_| Error::Unsupported("a request cannot resume once its session is loaded");
        self.context.set(context).map_err(too_late)
    }

    /// Takes the lock of the request's session. With no id there is nobody to wait for.
    pub(crate) async fn lock(&self, hold: Duration, wait: Duration) -> Result<Option<Lock>> {
        self.find_customer().await?;
        let id = match self.cookies().held(&self.head.jar, self.site()).ids[..] {
            [] => return Ok(None),
            [only] => only,
            [first, ..] => self.present().await?.id().unwrap_or(first),
        };
        let locks = self.web.locks().await.map_err(StoreError::unavailable)?;
        let lock = locks.acquire(id, hold, wait).await?;
        // What was read before the lock may be out of date.
        self.preloaded.lock().take();
        Ok(Some(lock))
    }

    /// Puts `plan` and `page` into a response's headers. True if `plan` gave any cookies.
    #[inline(never)]
    pub(crate) fn send(
        &self,
        mut plan: CookiePlan,
        mut page: Cookie<PageMessage>,
        headers: &mut HeaderMap,
    ) -> bool {
        let (core, jar, place) = (&self.web.core, &self.head.jar, self.place());
        if plan.session == Cookie::Clear && page == Cookie::Leave {
            page = Cookie::Clear;
        }
        if !core.config.previous_keys.is_empty() {
            plan.reseal(self.cookies(), jar, place.site);
        }
        let mut cookies =
            plan.render((self.cookies(), &core.config), jar, place, core.records.now());
        if cookies.is_empty() {
            self.send_page(page, headers);
            return false;
        }
        cookies.extend(render_page(page, (self.cookies(), &core.config), jar, place));
        add_cookies(headers, cookies);
        true
    }

    /// Puts the previous page's cookie alone into a response's headers.
    #[inline(always)]
    pub(crate) fn send_page(&self, page: Cookie<PageMessage>, headers: &mut HeaderMap) {
        match render_page(page, (self.cookies(), self.config()), &self.head.jar, self.place()) {
            Some(cookie) if Caching::of(headers).is_for_everyone => {
                add_cookies(headers, vec![cookie])
            }
            Some(cookie) => _ = headers.append(SET_COOKIE, cookie),
            None => {}
        }
    }
}

impl Drop for Request {
    /// A page on a synced site has read its session, even if its handler never asks for it.
    fn drop(&mut self) {
        if let Some(Ok(presented)) = self.preloaded.get_mut().as_deref()
            && let Some((id, record)) = presented.live()
        {
            self.web.core.records.keep_decoded(&id, &record.payload);
        }
    }
}
