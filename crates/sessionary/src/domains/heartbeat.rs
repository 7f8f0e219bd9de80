//! The hub's sign of life. Sites do not send people to a hub that is down.

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    time::Duration,
};

use crate::{Result, config::Origin, flows::Core, id::digest, records::Records};

const EVERY: Duration = Duration::from_secs(10);
const LASTS: Duration = Duration::from_secs(30);

pub(crate) struct Heartbeat {
    records: Arc<Records>,
    name: String,
    may_beat: bool,
    is_beating: AtomicBool,
    was_up: AtomicBool,
}

impl Heartbeat {
    pub(super) async fn start(core: &Core, hub: &Origin) -> Self {
        let setting = core.config.domains.serves_hub;
        let heartbeat = Self {
            records: core.records.clone(),
            name: format!("hub-{}", digest(&[hub.as_str()])),
            may_beat: setting != Some(false),
            is_beating: false.into(),
            was_up: true.into(),
        };
        if setting.unwrap_or(core.config.url.as_ref() == Some(hub)) {
            beat(&heartbeat.records, &heartbeat.name).await;
            heartbeat.keep_beating(EVERY);
        }
        heartbeat
    }

    /// This process has a request for the hub, so it is the hub.
    pub(super) fn serving_hub(&self) {
        if self.may_beat && !self.is_beating.load(Ordering::Relaxed) {
            self.keep_beating(Duration::ZERO);
        }
    }

    pub(crate) async fn is_up(&self) -> Result<bool> {
        let is_up = self.is_beating.load(Ordering::Relaxed)
            || self.records.marks.any_flag(&[&self.name]).await?;
        if self.was_up.swap(is_up, Ordering::Relaxed) && !is_up {
            tracing::warn!(
                "the hub has no heartbeat in this store, so pages are served without syncing; if it is up, check its store settings and set SESSIONARY_SERVES_HUB=true on it"
            );
        }
        Ok(is_up)
    }

    /// Beats after `delay`, and then for as long as the app's sessions exist.
    fn keep_beating(&self, delay: Duration) {
        let Ok(runtime) = tokio::runtime::Handle::try_current() else {
            return;
        };
        if self.is_beating.swap(true, Ordering::Relaxed) {
            return;
        }
        let (records, name) = (Arc::downgrade(&self.records), self.name.clone());
        runtime.spawn(async move {
            tokio::time::sleep(delay).await;
            while let Some(records) = records.upgrade() {
                beat(&records, &name).await;
                drop(records);
                tokio::time::sleep(EVERY).await;
            }
        });
    }
}

async fn beat(records: &Records, name: &str) {
    if let Err(error) = records.marks.raise_flag(name, records.now() + LASTS).await {
        tracing::warn!(reason = error.name(), "the hub could not store its heartbeat: {error}");
    }
}
