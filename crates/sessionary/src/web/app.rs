//! What all requests of one app share.

use std::sync::{Arc, Once};

use http::HeaderMap;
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
    warning_of_unknown_peer: Arc<Once>,
}

impl Web {
    pub(crate) async fn start(
        core: Arc<Core>,
        store: AnyStore,
        encrypter: &Encrypter,
        routes: Routes,
    ) -> Result<Self, ConfigError> {
        let notes = Sealer::new(encrypter, "suspended").into();
        let (routes, locks, warning_of_unknown_peer) =
            (routes.into(), Arc::default(), Once::new().into());
        let web = Self { core, routes, notes, store, locks, warning_of_unknown_peer };
        if web.routes.any_blocks() {
            web.locks().await?;
        }
        Ok(web)
    }

    pub(crate) fn in_realm(&self, realm: Realm) -> Self {
        Self { core: self.core.in_realm(realm).into(), ..self.clone() }
    }

    /// For a request whose peer is unknown, and so cannot be told to be a trusted proxy.
    #[cold]
    pub(crate) fn warn_if_forwarded(&self, headers: &HeaderMap) {
        if self.core.config.trusted_headers.iter().any(|header| headers.contains_key(header.name()))
        {
            self.warning_of_unknown_peer.call_once(|| {
                tracing::warn!(
                    "SESSIONARY_TRUSTED_PROXIES has no effect on requests that come without their peer's address, \
                     so their forwarding headers are ignored; with axum, serve the app by `into_make_service_with_connect_info::<SocketAddr>()`"
                );
            });
        }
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
