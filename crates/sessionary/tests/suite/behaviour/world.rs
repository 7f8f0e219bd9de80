//! An app on a store of its own, and browsers to use it with.

use std::{convert::identity, sync::Arc, time::Duration};

use parking_lot::Mutex;
use sessionary::{Builder, Clock, Event, Route, Sessions, store::AnyStore, testing::TestClient};
use sessionary_testkit::{Backend, Running};

use crate::spy::Spy;
use crate::stores;

#[derive(Clone, Copy)]
pub(crate) enum Framework {
    Axum,
    #[cfg(feature = "actix")]
    Actix,
}

pub(crate) struct World {
    /// The app's. Its store calls go through `spy`; those of the test helpers do not.
    pub(crate) sessions: Sessions,
    pub(crate) spy: Spy,
    pub(crate) store: AnyStore,
    events: Arc<Mutex<Vec<Event>>>,
    first: TestClient,
    _running: Running,
}

impl World {
    pub(crate) async fn on(framework: Framework, settings: &[(&str, &str)]) -> Self {
        Self::build(framework, Backend::Memory, settings, identity).await
    }

    pub(crate) async fn build(
        framework: Framework,
        backend: Backend,
        settings: &[(&str, &str)],
        customise: impl FnOnce(Builder) -> Builder,
    ) -> Self {
        let running = backend.start();
        let fixed = [
            ("SESSION_COOKIE", "session"),
            ("SESSIONARY_STORE_TIMEOUT", "60"),
            ("SESSIONARY_LOTTERY", "0/100"),
        ];
        let settings = [&fixed, settings].concat();
        let store = stores::open(&running, &settings).await;
        let (spy, clock) = (Spy::new(store.clone()), Clock::default());
        let builder =
            || Sessions::builder(stores::config(&running, &settings)).clock(clock.clone());

        let events = Arc::<Mutex<Vec<Event>>>::default();
        let heard = events.clone();
        let app = builder()
            .store(spy.clone())
            .route("/poll/*", Route::new().passive())
            .route("/api/*", Route::new().stateless())
            .route("/block/*", Route::new().block())
            .on_event(move |event| heard.lock().push(event.clone()));
        let sessions = customise(app).build().await.unwrap();
        let unseen = builder().store(store.clone()).build().await.unwrap();
        let first = match framework {
            Framework::Axum => TestClient::new(&unseen, super::app::router(&sessions)),
            #[cfg(feature = "actix")]
            Framework::Actix => TestClient::actix(&unseen, super::actix_app::app(&sessions)).await,
        };
        Self { sessions, spy, store, events, first, _running: running }
    }

    pub(crate) fn browser(&self) -> TestClient {
        self.first.another()
    }

    pub(crate) fn wait_minutes(&self, minutes: u64) {
        let span = Duration::from_secs(minutes * 60);
        self.sessions.clock().advance(span);
    }

    /// The events since the last time.
    pub(crate) fn take_events(&self) -> Vec<Event> {
        std::mem::take(&mut self.events.lock())
    }
}
