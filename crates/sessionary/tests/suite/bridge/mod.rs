//! Code that was written for tower-sessions, on Sessionary.

mod adoption;
mod logins;
mod semantics;

use std::sync::Arc;

use axum::{Router, extract::Request, middleware::map_request};
use parking_lot::Mutex;
use serde_json::Value as Json;
use tower_sessions::Session as TowerSession;

use crate::harness::{App, Browser, Call, Open};

/// An app whose handlers the test plays, with their tower sessions.
struct Played {
    app: App,
    latest: Arc<Mutex<Option<TowerSession>>>,
}

impl Played {
    async fn bridged(settings: &[(&str, &str)]) -> Self {
        let app = App::new(settings).await;
        Self::under(&app, |routes| routes.layer(app.sessions.tower_sessions_layer()))
    }

    fn under(app: &App, layers: impl FnOnce(Router) -> Router) -> Self {
        let latest = Arc::<Mutex<Option<TowerSession>>>::default();
        let slot = latest.clone();
        let note = move |request: Request| {
            *slot.lock() = request.extensions().get().cloned();
            std::future::ready(request)
        };
        Self { app: app.serving(layers(App::routes().layer(map_request(note)))), latest }
    }

    async fn open(&self, call: Call) -> (TowerSession, Open) {
        let request = call.open().await;
        (self.latest.lock().take().unwrap(), request)
    }

    /// A whole request, which must succeed.
    async fn run<T>(
        &self,
        browser: &Browser,
        handler: impl AsyncFnOnce(&TowerSession) -> Result<T, tower_sessions::session::Error>,
    ) -> T {
        let (session, request) = self.open(browser.form("/")).await;
        let value = handler(&session).await.unwrap();
        let reply = request.finish().await;
        assert_eq!(reply.status, 200, "{}", reply.text());
        value
    }

    async fn read(&self, browser: &Browser, key: &str) -> Option<Json> {
        self.run(browser, async |session| session.get_value(key).await).await
    }
}
