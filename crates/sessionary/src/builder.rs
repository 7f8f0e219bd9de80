//! Putting [`Sessions`] together.

use std::{collections::HashMap, fmt, pin::Pin, sync::Arc};

use http::request::Parts;
use sessionary_wire::Value;

use crate::{
    Clock, Config, CustomerSite, Event, Guard, RefusedToken, Result, Route, Session, Sessions,
    UserId,
    config::{ConfigError, Origin},
    cookies::Cookies,
    customers::{FindSite, Registry},
    devices::{Indexes, Listener, Listeners},
    domains::Domains,
    flows::{Core, Hooks},
    realms::{App, RealmOf, Realms},
    records::{CommitQueue, Records},
    store::{self, AnyStore, Store},
    web::{Routes, Web},
};

type Opening = Pin<Box<dyn Future<Output = Result<AnyStore, ConfigError>> + Send>>;
type Driver = Box<dyn FnOnce(&Config) -> Opening + Send>;

/// Adds what is code rather than settings: route options, hooks and stores of your own.
///
/// ```
/// use sessionary::{Config, Route, Sessions};
///
/// # async fn build(config: Config) -> Result<Sessions, sessionary::config::ConfigError> {
/// Sessions::builder(config)
///     .route_if(|request| request.headers.contains_key("x-api-key"), Route::new().stateless())
///     .on_event(|event| println!("{:?} of {:?}", event.kind, event.user))
///     .on_login(async |guard, _user| guard.session().put("theme", "dark"))
///     .build()
///     .await
/// # }
/// ```
#[must_use]
pub struct Builder {
    config: Config,
    clock: Clock,
    routes: Routes,
    store: Option<AnyStore>,
    drivers: HashMap<String, Driver>,
    listeners: Vec<Listener>,
    hooks: Hooks,
    find_site: Option<FindSite>,
    realm_of: Option<RealmOf>,
}

impl Sessions {
    /// Reads the settings from the process environment and from `.env`, and connects to the store.
    pub async fn from_env() -> Result<Self, ConfigError> {
        Self::builder(Config::load(".")?).build().await
    }

    /// Starts from `config`, to add route options, hooks or a store of your own.
    pub fn builder(config: Config) -> Builder {
        Builder::new(config)
    }
}

impl Builder {
    fn new(config: Config) -> Self {
        let (clock, routes, store, drivers, listeners, hooks, find_site, realm_of) =
            Default::default();
        Self { config, clock, routes, store, drivers, listeners, hooks, find_site, realm_of }
    }

    /// Gives options to the paths that fit `pattern`, which is the whole path even under a nested router.
    ///
    /// `*` stands for any text, slashes included. Parameters are written as for your router: `{id}`,
    /// axum's `{*rest}`, actix's `{id:\d+}` and `{tail}*`, or Laravel's `{id?}`.
    pub fn route(mut self, pattern: &str, route: Route) -> Self {
        self.routes.add_path(pattern, route);
        self
    }

    /// Gives options to the requests for which `predicate` holds.
    pub fn route_if(
        mut self,
        predicate: impl Fn(&Parts) -> bool + Send + Sync + 'static,
        route: Route,
    ) -> Self {
        self.routes.add_predicate(predicate, route);
        self
    }

    /// Calls `listener` after each login, recall, logout, revocation and change of id that this
    /// process carries out. It should be quick.
    pub fn on_event(mut self, listener: impl Fn(&Event) + Send + Sync + 'static) -> Self {
        self.listeners.push(Listener::Event(Box::new(listener)));
        self
    }

    /// Calls `listener` when a remember-me cookie lets a browser back into its device's live session,
    /// as after it was closed. [`on_event`](Self::on_event) hears only of a recall that starts one.
    pub fn on_rejoin(mut self, listener: impl Fn(&Event) + Send + Sync + 'static) -> Self {
        self.listeners.push(Listener::Rejoin(Box::new(listener)));
        self
    }

    /// Calls `listener` for each remember-me cookie, ticket between sites or hand-off link that is
    /// refused. Anybody can send those, at any rate, so it should be quick and keep little.
    pub fn on_refused_token(
        mut self,
        listener: impl Fn(&RefusedToken) + Send + Sync + 'static,
    ) -> Self {
        self.listeners.push(Listener::RefusedToken(Box::new(listener)));
        self
    }

    /// Runs `hook` after each login and recall. It can write to the guard's session, for instance to
    /// restore the user's settings. Its error fails the request. A login still holds then; a recall
    /// is undone, and tried again by the next request.
    pub fn on_login<F>(mut self, hook: impl Fn(Guard, UserId) -> F + Send + Sync + 'static) -> Self
    where
        F: Future<Output = Result<()>> + Send + 'static,
    {
        self.hooks.on_login.push(Box::new(move |context, guard, user| {
            Box::pin(hook(Session(context.clone()).guard(guard), user))
        }));
        self
    }

    /// Asks `check`, with the guard's name and the user, before a remember-me cookie signs anybody
    /// in. A no ends that device. Without this, the answer is always yes.
    ///
    /// ```
    /// # use sessionary::{Builder, Error, UserId};
    /// # async fn is_active(_: &UserId) -> std::io::Result<bool> { Ok(true) }
    /// # fn hooks(builder: Builder) -> Builder {
    /// builder.may_recall(async |_guard, user| is_active(&user).await.map_err(Error::hook))
    /// # }
    /// ```
    pub fn may_recall<F>(self, check: impl Fn(String, UserId) -> F + Send + Sync + 'static) -> Self
    where
        F: Future<Output = Result<bool>> + Send + 'static,
    {
        self.may_recall_in(move |_realm, guard, user| check(guard, user))
    }

    /// As [`may_recall`](Self::may_recall), for an app with realms: `check` is first given the name
    /// of the user's, or `None` for the default one.
    pub fn may_recall_in<F>(
        mut self,
        check: impl Fn(Option<String>, String, UserId) -> F + Send + Sync + 'static,
    ) -> Self
    where
        F: Future<Output = Result<bool>> + Send + 'static,
    {
        self.hooks.may_recall = Some(Box::new(move |context, guard, user| {
            Box::pin(check(context.core.realm().map(str::to_owned), guard.to_owned(), user))
        }));
        self
    }

    /// Puts each request into the [realm](Sessions::realm) that `name` gives, or with `None` into the
    /// default one. A middleware further out can look the tenant up, and leave it in the extensions.
    ///
    /// ```
    /// # use sessionary::Builder;
    /// #[derive(Clone)]
    /// struct Tenant(u64);
    ///
    /// # fn tenants(builder: Builder) -> Builder {
    /// builder.realm_of(|request| request.extensions.get().map(|Tenant(id)| id.to_string()))
    /// # }
    /// ```
    pub fn realm_of(
        mut self,
        name: impl Fn(&Parts) -> Option<String> + Send + Sync + 'static,
    ) -> Self {
        self.realm_of = Some(Box::new(name));
        self
    }

    /// Runs `hook` on the hub when a guest's session loses to another of the same browser, after the
    /// keys in `SESSIONARY_CARRY` have been carried over. It is given the winner and the guest's
    /// data. If the store fails it may run again, so it should do no harm twice.
    ///
    /// ```
    /// # use sessionary::Builder;
    /// # fn hooks(builder: Builder) -> Builder {
    /// builder.on_merge(async |session, guest| match guest.as_array().and_then(|all| all.get("coupon")) {
    ///     Some(coupon) => session.put("coupon", coupon),
    ///     None => Ok(()),
    /// })
    /// # }
    /// ```
    pub fn on_merge<F>(mut self, hook: impl Fn(Session, Value) -> F + Send + Sync + 'static) -> Self
    where
        F: Future<Output = Result<()>> + Send + 'static,
    {
        self.hooks.on_merge =
            Some(Box::new(move |it, guest| Box::pin(hook(Session(it.clone()), guest))));
        self
    }

    /// Finds customers' sites in a table of the app's own, in place of [`Sessions::sites`]. `find` is
    /// given a host in lowercase ASCII, without its port, and each answer is kept for 3 seconds.
    /// Every process needs it, the hub too.
    ///
    /// ```
    /// # use sessionary::{Builder, CustomerSite, Error};
    /// # async fn row_of(_: &str) -> std::io::Result<Option<u64>> { Ok(None) }
    /// # fn hooks(builder: Builder) -> Builder {
    /// builder.find_site(async |host| {
    ///     let Some(row) = row_of(&host).await.map_err(Error::hook)? else { return Ok(None) };
    ///     let origin = format!("https://{host}").parse().map_err(Error::hook)?;
    ///     Ok(Some(CustomerSite::new(origin, row)))
    /// })
    /// # }
    /// ```
    pub fn find_site<F>(mut self, find: impl Fn(String) -> F + Send + Sync + 'static) -> Self
    where
        F: Future<Output = Result<Option<CustomerSite>>> + Send + 'static,
    {
        self.find_site = Some(Box::new(move |host| Box::pin(find(host))));
        self
    }

    /// Asks `check`, on the hub, whether a user's login may reach a customer's site. Without this, the
    /// hub asks each user once for each site.
    pub fn may_join<F>(
        mut self,
        check: impl Fn(Origin, UserId) -> F + Send + Sync + 'static,
    ) -> Self
    where
        F: Future<Output = Result<bool>> + Send + 'static,
    {
        self.hooks.may_join = Some(Box::new(move |site, user| Box::pin(check(site, user))));
        self
    }

    /// Registers a driver, which `open` makes if `SESSION_DRIVER` is `name`.
    pub fn driver<S, F>(
        mut self,
        name: &str,
        open: impl FnOnce(&Config) -> F + Send + 'static,
    ) -> Self
    where
        S: Store,
        F: Future<Output = Result<S, ConfigError>> + Send + 'static,
    {
        let driver = move |config: &Config| -> Opening {
            let opening = open(config);
            Box::pin(async { opening.await.map(AnyStore::new) })
        };
        self.drivers.insert(name.to_owned(), Box::new(driver));
        self
    }

    /// Keeps sessions in `store`, whatever `SESSION_DRIVER` says.
    pub fn store(mut self, store: impl Store) -> Self {
        self.store = Some(AnyStore::new(store));
        self
    }

    /// Takes the time from `clock`, which a test can move.
    pub fn clock(mut self, clock: Clock) -> Self {
        self.clock = clock;
        self
    }

    /// Checks the settings and connects to the store.
    pub async fn build(mut self) -> Result<Sessions, ConfigError> {
        let mut config = self.config.with_ascii_hosts();
        if self.store.is_some() && !config.is_server_side() {
            "custom".clone_into(&mut config.store.driver);
        }
        config.check()?;
        config.warnings().iter().for_each(|warning| tracing::warn!("{warning}"));
        self.routes.check()?;
        let has_sites = !config.domains.sites.is_empty();
        if !has_sites
            && (self.hooks.on_merge.is_some()
                || self.find_site.is_some()
                || self.hooks.may_join.is_some())
        {
            let problem = "is not set, and `on_merge`, `find_site` and `may_join` need it";
            return Err(ConfigError::new("SESSIONARY_SITES", problem));
        }
        let store = match (self.store, self.drivers.remove(&config.store.driver)) {
            (Some(store), _) => store,
            (None, Some(open)) => open(&config).await?,
            (None, None) => store::open(&config).await.map_err(|it| config.explain(it))?,
        };

        let (encrypter, listeners) = (config.encrypter()?, Listeners::new(self.listeners));
        let records = Arc::new(Records::new(store.clone(), &config, &encrypter, self.clock));
        let indexes = || Indexes::new(records.clone(), &config, listeners.clone());
        let registry =
            || Registry::new(records.clone(), &config, &encrypter, self.find_site).into();
        let core = Arc::new(Core {
            customers: has_sites.then(registry),
            cookies: Cookies::new(&config, &encrypter),
            indexes: config.is_server_side().then(indexes),
            queue: CommitQueue::new(records.clone()),
            hooks: self.hooks.into(),
            config,
            records,
            listeners,
        });
        let domains = Domains::start(&core, &encrypter).await.map(Arc::new);
        let web = Arc::new(Web::start(core, store, &encrypter, self.routes).await?);
        let realms = Arc::new(Realms::new(App { web, domains }, self.realm_of));
        Ok(Sessions(realms.default.clone(), realms))
    }
}

impl fmt::Debug for Builder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Builder").field("config", &self.config).finish_non_exhaustive()
    }
}
