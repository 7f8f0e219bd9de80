//! An [`App`] with fixed routes, on any framework and store. Its browsers are the public `TestClient`.

use std::{convert::identity, ops::Deref, sync::Arc};

use parking_lot::Mutex;
use sessionary::{Builder, Clock, Event, Route, Sessions, testing::TestClient};
use sessionary_testkit::{Backend, Running};

use super::{App, Spy, routes};
use crate::stores;

#[derive(Clone, Copy)]
pub(crate) enum Framework {
    Axum,
    #[cfg(feature = "actix")]
    Actix,
}

pub(crate) struct World {
    /// The test client's own store calls go past its spy.
    app: App,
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
        let (config, clock) = (stores::config(&running, &settings), Clock::default());
        let unseen = Sessions::builder(config.clone()).clock(clock.clone()).store(store.clone());
        let unseen = unseen.build().await.unwrap();

        let events = Arc::<Mutex<Vec<Event>>>::default();
        let heard = events.clone();
        let adjust = |builder: Builder| {
            let builder = builder
                .route("/poll/*", Route::new().passive())
                .route("/api/*", Route::new().stateless())
                .route("/block/*", Route::new().block());
            customise(builder.on_event(move |event| heard.lock().push(event.clone())))
        };
        let app = App::assemble(Spy::new(store), clock, config, adjust).await;
        let first = match framework {
            Framework::Axum => TestClient::new(&unseen, routes::on_axum::router(&app.sessions)),
            #[cfg(feature = "actix")]
            Framework::Actix => {
                TestClient::actix(&unseen, routes::on_actix::app(&app.sessions)).await
            }
        };
        Self { app, events, first, _running: running }
    }

    pub(crate) fn browser(&self) -> TestClient {
        self.first.another()
    }

    pub(crate) fn wait_minutes(&self, minutes: u64) {
        self.wait(minutes * 60);
    }

    /// The events since the last time.
    pub(crate) fn take_events(&self) -> Vec<Event> {
        std::mem::take(&mut self.events.lock())
    }
}

impl Deref for World {
    type Target = App;

    fn deref(&self) -> &App {
        &self.app
    }
}
