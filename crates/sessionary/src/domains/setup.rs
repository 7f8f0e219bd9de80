//! What all handshakes of one app share.

use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering::Relaxed},
};

use sessionary_wire::Encrypter;

use super::{heartbeat::Heartbeat, messages::Sealers};
use crate::{config::Origin, flows::Core, records::Realm};

/// Where our own routes begin.
pub(super) const ROUTES: &str = "/_sessionary/";

/// The page's address travels in the handshake's, which has to stay within what proxies accept.
pub(super) const LONGEST_ADDRESS: usize = 2048;

/// For an address that goes into another one, or into a cookie beside one.
pub(super) const LONGEST_NESTED: usize = LONGEST_ADDRESS / 2;

/// The address that syncs its site, and then goes on to `page`.
pub(super) fn sync_address(page: &str) -> String {
    format!(
        "{ROUTES}sync?to={}",
        form_urlencoded::byte_serialize(page.as_bytes()).collect::<String>()
    )
}

pub(crate) struct Domains {
    pub(super) core: Arc<Core>,
    pub(super) hub: Origin,
    pub(super) encrypter: Encrypter,
    pub(super) sealers: Sealers,
    pub(crate) heartbeat: Arc<Heartbeat>,
    has_warned: AtomicBool,
}

impl Domains {
    /// `None` if no sites are configured.
    pub(crate) async fn start(core: &Arc<Core>, encrypter: &Encrypter) -> Option<Self> {
        let hub = core.config.domains.sites.first()?.clone();
        let heartbeat = Heartbeat::start(core, &hub).await.into();
        let (sealers, encrypter) = (Sealers::new(encrypter), encrypter.clone());
        Some(Self {
            core: core.clone(),
            hub,
            encrypter,
            sealers,
            heartbeat,
            has_warned: false.into(),
        })
    }

    /// Those of the realm that `core` is for. Its messages are of no use in any other.
    pub(crate) fn in_realm(&self, core: &Arc<Core>, realm: &Realm) -> Self {
        let encrypter = self.encrypter.subkey(&realm.tag);
        let (hub, heartbeat) = (self.hub.clone(), self.heartbeat.clone());
        Self {
            core: core.clone(),
            hub,
            sealers: Sealers::new(&encrypter),
            encrypter,
            heartbeat,
            has_warned: false.into(),
        }
    }

    /// Warns once if `host`, which is no site, would be one but for a port that a proxy has dropped.
    pub(super) fn check_for_lost_port(&self, host: &str) {
        if let Some(site) = self.sites().iter().find(|site| site.host() == host)
            && !self.has_warned.swap(true, Relaxed)
        {
            tracing::warn!(
                "a request for {host} has no port, so it is not for {site} and is not synced; have the proxy pass on the whole Host header"
            );
        }
    }

    /// The configured sites, the hub first.
    pub(super) fn sites(&self) -> &[Origin] {
        &self.core.config.domains.sites
    }
}
