//! What all requests of one app share.

use std::sync::Arc;

use sessionary_wire::Encrypter;
use tokio::sync::OnceCell;

use super::route::Routes;
use crate::{
    config::ConfigError,
    cookies::Sealer,
    flows::{Core, suspend::Note},
    records::{Locks, Realm},
    store::{self, AnyStore},
};

#[derive(Clone)]
pub(crate) struct Web {
    pub(crate) core: Arc<Core>,
    pub(crate) routes: Arc<Routes>,
    pub(crate) notes: Arc<Sealer<Note>>,
    store: AnyStore,
    locks: Arc<OnceCell<Locks>>,
}

impl Web {
    pub(crate) async fn start(
        core: Arc<Core>,
        store: AnyStore,
        encrypter: &Encrypter,
        routes: Routes,
    ) -> Result<Self, ConfigError> {
        let notes = Sealer::new(encrypter, "suspended").into();
        let web = Self { core, routes: routes.into(), notes, store, locks: Arc::default() };
        if web.routes.any_blocks() {
            web.locks().await?;
        }
        Ok(web)
    }

    pub(crate) fn in_realm(&self, realm: Realm) -> Self {
        Self { core: self.core.in_realm(realm).into(), ..self.clone() }
    }

    /// The store for locks, which is only opened if something blocks.
    pub(super) async fn locks(&self) -> Result<&Locks, ConfigError> {
        const NOWHERE: &str = "a blocking route needs a store for its lock, and this SESSION_DRIVER keeps nothing on the server";
        let config = &self.core.config;
        let open = async || {
            let store = match store::open_locks(config).await? {
                Some(store) => store,
                None if config.is_server_side() => self.store.clone(),
                None => return Err(ConfigError::new("CACHE_STORE", NOWHERE)),
            };
            Ok(Locks::new(store, config.store.timeout, self.core.records.clock.clone()))
        };
        self.locks.get_or_try_init(open).await
    }
}
