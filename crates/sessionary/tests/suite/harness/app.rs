//! An axum app whose handlers are played by the test.

use std::{sync::Arc, time::Duration};

use axum::{
    Router,
    body::Body,
    extract::{OriginalUri, Request},
    response::Response,
    routing::any,
};
use parking_lot::Mutex;
use sessionary::{
    Builder, Clock, Config, Session, SessionId, Sessions, Timestamp,
    store::{AnyStore, Key, Kind, MemoryStore, Store, Write},
    wire::{CookieCodec, Encrypter},
};
use tokio::{sync::oneshot, task::JoinHandle};
use tower::ServiceExt;

use super::{Browser, HOST, Spy, config};

/// Every path uses the session, except `/plain`, which answers with the request's body.
#[derive(Clone)]
pub(crate) struct App {
    pub(crate) sessions: Sessions,
    pub(crate) store: Spy,
    pub(crate) router: Router,
}

/// A request that has reached its handler, which waits until it is told to return.
pub(crate) struct Handling {
    pub(crate) session: Session,
    /// The path and query that the handler saw.
    pub(crate) address: String,
    release: oneshot::Sender<()>,
    task: JoinHandle<Response>,
}

type Arrival = (Session, String, oneshot::Sender<()>);

#[derive(Clone)]
struct Rendezvous(Arc<Mutex<Option<oneshot::Sender<Arrival>>>>);

impl App {
    pub(crate) async fn new(settings: &[(&str, &str)]) -> Self {
        Self::with(settings, |builder| builder).await
    }

    pub(crate) async fn with(
        settings: &[(&str, &str)],
        adjust: impl FnOnce(Builder) -> Builder,
    ) -> Self {
        let store = Spy::new(AnyStore::new(MemoryStore::default()));
        Self::assemble(store, Clock::default(), config(settings).unwrap(), adjust).await
    }

    /// One for which no time passes unless the test [waits](Self::wait), however busy the machine is.
    pub(crate) async fn on_a_stopped_clock(settings: &[(&str, &str)]) -> Self {
        Self::with(settings, |builder| builder.clock(Clock::stopped(Timestamp::now()))).await
    }

    /// Another process on the same store.
    pub(crate) async fn beside(&self, settings: &[(&str, &str)]) -> Self {
        let (store, clock) = (self.store.clone(), self.sessions.clock().clone());
        Self::assemble(store, clock, config(settings).unwrap(), |builder| builder).await
    }

    pub(super) async fn assemble(
        store: Spy,
        clock: Clock,
        config: Config,
        adjust: impl FnOnce(Builder) -> Builder,
    ) -> Self {
        let builder = Sessions::builder(config).store(store.clone()).clock(clock);
        let sessions = adjust(builder).build().await.unwrap();
        let router = Self::routes().layer(sessions.layer());
        Self { sessions, store, router }
    }

    pub(crate) fn routes() -> Router {
        Router::new().route("/plain", any(async |body: Body| body)).fallback(wait_for_the_test)
    }

    /// The same sessions behind routes of the test's own.
    pub(crate) fn serving(&self, router: Router) -> Self {
        Self { router, ..self.clone() }
    }

    pub(crate) fn browser(&self) -> Browser {
        Browser::new().on(self)
    }

    pub(crate) fn wait(&self, seconds: u64) {
        self.sessions.clock().advance(Duration::from_secs(seconds));
    }

    /// Runs a request as far as its handler, or to its end if no handler waits.
    pub(crate) async fn start(&self, mut request: Request) -> Result<Handling, Response> {
        let (sender, arrival) = oneshot::channel();
        request.extensions_mut().insert(Rendezvous(Arc::new(Mutex::new(Some(sender)))));
        let router = self.router.clone();
        let task = tokio::spawn(async { router.oneshot(request).await.unwrap() });
        match arrival.await {
            Ok((session, address, release)) => Ok(Handling { session, address, release, task }),
            Err(_) => Err(task.await.unwrap()),
        }
    }

    /// The stored bytes of a session.
    pub(crate) async fn record(&self, id: SessionId) -> Option<Vec<u8>> {
        let entries = self.store.inner.load(&[Key::new(Kind::Session, id.as_str())]).await;
        entries.unwrap().remove(0).map(|entry| entry.value.to_vec())
    }

    /// How many sessions the store holds that have not expired.
    pub(crate) async fn records(&self) -> usize {
        let (mut count, mut cursor, store) = (0, None, &self.store.inner);
        store.sweep(self.sessions.clock().now(), usize::MAX).await.unwrap();
        loop {
            let page = store.scan(Kind::Session, cursor.as_deref()).await.unwrap();
            (count, cursor) = (count + page.names.len(), page.cursor);
            if cursor.is_none() {
                return count;
            }
        }
    }

    /// Stores `record` as another program would, and returns a browser that has its cookie.
    pub(crate) async fn plant(&self, record: &[u8]) -> (Browser, SessionId) {
        let id: SessionId = sessionary::wire::random_alphanumeric(40).parse().unwrap();
        let write =
            Write::new(record, self.sessions.clock().now() + self.sessions.config().lifetime);
        assert!(
            self.store
                .inner
                .swap(Key::new(Kind::Session, id.as_str()), None, Some(write))
                .await
                .unwrap()
        );
        let browser = self.browser();
        browser.set_cookie(HOST, &self.sessions.config().cookie.name, &self.seal(id.as_str()));
        (browser, id)
    }

    /// A session cookie's value.
    pub(crate) fn seal(&self, id: &str) -> String {
        let config = self.sessions.config();
        let encrypter = Encrypter::new(config.cipher, config.key.expose(), &[] as &[&str]).unwrap();
        CookieCodec::new(encrypter, config.laravel, &config.cookie.name)
            .seal(id.as_bytes(), self.sessions.clock().now().unix() as u32)
    }
}

impl Handling {
    pub(crate) async fn finish(self) -> Response {
        // As a handler that has returned would, for a request ends sooner if nobody has its session.
        drop(self.session);
        self.release.send(()).unwrap();
        self.task.await.unwrap()
    }
}

async fn wait_for_the_test(
    session: Session,
    OriginalUri(uri): OriginalUri,
    request: Request,
) -> Body {
    let (release, released) = oneshot::channel();
    let sender =
        request.extensions().get::<Rendezvous>().and_then(|rendezvous| rendezvous.0.lock().take());
    if sender.is_some_and(|sender| sender.send((session, uri.to_string(), release)).is_ok()) {
        let _ = released.await;
    }
    request.into_body()
}
