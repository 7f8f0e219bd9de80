//! Whether the hub is up. Sites do not send people to one that is down.
//!
//! A heartbeat says that the hub's process runs. A gateway runs whether or not the hub's app does,
//! so sites also note when they have *called* on the hub, and the hub deletes that when it answers.

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    time::Duration,
};

use parking_lot::Mutex;
use serde::de::IgnoredAny;

use super::departure::{Call, HubSigns};
use crate::{
    Result, Timestamp,
    config::Origin,
    flows::Core,
    id::digest,
    records::{Records, Slot, Stored},
};

const EVERY: Duration = Duration::from_secs(10);
const LASTS: Duration = Duration::from_secs(30);

/// How long a call that is never answered is remembered, by the store and by the browser.
pub(super) const CALL_LASTS: Duration = Duration::from_secs(24 * 3600);

pub(crate) struct Heartbeat {
    marks: Arc<HubMarks>,
    may_beat: bool,
    is_beating: AtomicBool,
    /// The last verdict of [`is_up`](Self::is_up), and its second.
    verdict: Mutex<Option<(bool, Timestamp)>>,
    was_alive: AtomicBool,
}

struct HubMarks {
    records: Arc<Records>,
    alive: String,
    /// There while the heartbeat is a gateway's.
    relayed: String,
    called: String,
    is_relayed: bool,
    /// Whether this process has had a request for the hub since its last beat.
    is_heard: AtomicBool,
}

impl Heartbeat {
    pub(super) async fn start(core: &Core, hub: &Origin) -> Self {
        let (config, hub_name) = (&core.config, digest(&[hub.as_str()]));
        let [alive, relayed, called] =
            ["hub", "hub-relayed", "hub-called"].map(|it| format!("{it}-{hub_name}"));
        let (records, is_relayed) = (core.records.clone(), config.domains.relayed);
        let heartbeat = Self {
            marks: HubMarks { records, alive, relayed, called, is_relayed, is_heard: false.into() }
                .into(),
            may_beat: config.domains.serves_hub != Some(false),
            is_beating: false.into(),
            verdict: Mutex::default(),
            was_alive: true.into(),
        };
        if config.domains.serves_hub.unwrap_or(config.url.as_ref() == Some(hub)) {
            heartbeat.marks.beat().await;
            heartbeat.keep_beating(EVERY);
        }
        heartbeat
    }

    /// This process has a request for the hub, so it is the hub, and the hub's app is up.
    pub(super) fn serving_hub(&self) {
        if !self.marks.is_heard.load(Relaxed) {
            self.marks.is_heard.store(true, Relaxed);
        }
        if self.may_beat && !self.is_beating.load(Relaxed) {
            self.keep_beating(Duration::ZERO);
        }
    }

    pub(crate) fn is_beating(&self) -> bool {
        self.is_beating.load(Relaxed)
    }

    /// A browser that was sent to the hub has arrived.
    pub(super) async fn answer_call(&self) -> Result<()> {
        self.marks.answer_call().await
    }

    /// What the store says of the hub, and the place to note a call.
    pub(super) async fn signs(&self) -> Result<(HubSigns, Slot)> {
        let HubMarks { records, alive, relayed, called, is_relayed, .. } = &*self.marks;
        let [is_alive, is_relayed] = match self.is_beating.load(Relaxed) {
            true => [true, *is_relayed],
            false => records.marks.flags([alive, relayed]).await?,
        };
        if self.was_alive.swap(is_alive, Relaxed) && !is_alive {
            tracing::warn!(
                "the hub has no heartbeat in this store, so pages are served without syncing; if it is up, check its store settings and set SESSIONARY_SERVES_HUB=true on it"
            );
        }
        let (call, slot) = records.marks.read(called).await?;
        let call = if let Stored::Mark(call) = call { Some(call) } else { None };
        Ok((HubSigns { is_alive, is_relayed, call }, slot))
    }

    /// False if another request has noted a call since `slot` was read.
    pub(super) async fn note_call(&self, call: Call, slot: &Slot) -> Result<bool> {
        self.marks.records.marks.swap(slot, Some((&call, call.last + CALL_LASTS))).await
    }

    /// Asks the store once a second at most, for every answer to a script may need it.
    pub(crate) async fn is_up(&self) -> Result<bool> {
        let (now, last) = (self.marks.records.now(), *self.verdict.lock());
        if let Some((is_up, _)) = last.filter(|(_, at)| *at == now) {
            return Ok(is_up);
        }
        let is_up = self.signs().await?.0.is_up(now);
        *self.verdict.lock() = Some((is_up, now));
        Ok(is_up)
    }

    /// Beats after `delay`, and then for as long as the app's sessions exist.
    fn keep_beating(&self, delay: Duration) {
        let Ok(runtime) = tokio::runtime::Handle::try_current() else {
            return;
        };
        if self.is_beating.swap(true, Relaxed) {
            return;
        }
        let marks = Arc::downgrade(&self.marks);
        runtime.spawn(async move {
            tokio::time::sleep(delay).await;
            while let Some(marks) = marks.upgrade() {
                marks.beat().await;
                drop(marks);
                tokio::time::sleep(EVERY).await;
            }
        });
    }
}

impl HubMarks {
    async fn beat(&self) {
        let (marks, until) = (&self.records.marks, self.records.now() + LASTS);
        let beat = async {
            marks.raise_flag(&self.alive, until).await?;
            if self.is_relayed {
                marks.raise_flag(&self.relayed, until).await?;
            }
            if self.is_heard.swap(false, Relaxed) { self.answer_call().await } else { Ok(()) }
        };
        if let Err(error) = beat.await {
            tracing::warn!(reason = error.name(), "the hub could not store its heartbeat: {error}");
        }
    }

    async fn answer_call(&self) -> Result<()> {
        let (_, slot) = self.records.marks.read::<IgnoredAny>(&self.called).await?;
        self.records.marks.swap::<()>(&slot, None).await.map(drop)
    }
}
