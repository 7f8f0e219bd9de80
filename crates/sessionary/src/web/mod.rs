//! One request, on `http` types: what kind it is, its cookies, CSRF, and the other domains.

mod cookie_driver;
mod cookies;
mod csrf;
mod current;
mod domains;
mod exchange;
mod head;
mod loader;
mod origin;
mod response;
mod route;
mod suspend;
mod token_search;

use std::sync::Arc;

#[cfg(feature = "tower")]
pub(crate) use current::Scoped;
pub use current::session;
pub use exchange::Exchange;
pub use loader::SessionLoader;
#[cfg(feature = "actix")]
pub(crate) use response::add_cookies;
pub use route::Route;
pub(crate) use route::Routes;
use sessionary_wire::Encrypter;
pub use suspend::{Stage, Suspension};
use tokio::sync::OnceCell;

#[cfg(feature = "axum")]
pub(crate) use self::domains::strip_marker;
use self::{
    cookies::Cookies,
    domains::{Domains, Sealer},
};
use crate::{
    Clock, Result,
    config::ConfigError,
    handle::Core,
    lifecycle::Locks,
    store::{self, AnyStore, StoreError},
};

/// What all requests of one app share.
pub(crate) struct Web {
    pub(crate) core: Arc<Core>,
    pub(crate) cookies: Cookies,
    pub(crate) clock: Clock,
    routes: Routes,
    domains: Option<Domains>,
    suspended: Sealer<suspend::Note>,
    store: AnyStore,
    locks: OnceCell<Locks>,
}

impl Web {
    pub(crate) async fn start(
        core: Core,
        store: AnyStore,
        encrypter: &Encrypter,
        clock: Clock,
        routes: Routes,
    ) -> Result<Self, ConfigError> {
        let core = Arc::new(core);
        let web = Self {
            cookies: Cookies::new(&core.config, encrypter),
            domains: Domains::start(&core, encrypter).await,
            suspended: Sealer::new(encrypter, "suspended"),
            locks: OnceCell::new(),
            core,
            clock,
            routes,
            store,
        };
        if web.routes.any_blocks() {
            web.locks().await?;
        }
        Ok(web)
    }

    /// The store for locks, which is only opened if something blocks.
    async fn locks(&self) -> Result<&Locks, ConfigError> {
        let config = &self.core.config;
        let open = async || {
            let store = match store::open_locks(config).await? {
                Some(store) => store,
                None if config.is_server_side() => self.store.clone(),
                None => {
                    return Err(ConfigError::new(
                        "CACHE_STORE",
                        "a blocking route needs a store for its lock, and this SESSION_DRIVER keeps nothing on the server",
                    ));
                }
            };
            Ok(Locks::new(store, config.store.timeout, self.clock.clone()))
        };
        self.locks.get_or_try_init(open).await
    }

    async fn locks_for_request(&self) -> Result<&Locks> {
        self.locks().await.map_err(|error| StoreError::unavailable(error).into())
    }
}
