//! What the tests on every store share: an app, a way to call a handler, and a store to meddle with.

pub(super) mod app;
pub(super) mod call;
pub(super) mod process;
pub(super) mod tap;

use std::{
    thread,
    time::{Duration, Instant},
};

use sessionary::{Builder, Config, Sessions, store};
use sessionary_testkit::{Backend, Running};

/// The host that cookies are kept under. Ports do not count, so every server shares them.
pub(super) const HOST: &str = "127.0.0.1";

/// For what a loaded machine may take over something that must happen.
pub(super) const PATIENCE: Duration = Duration::from_secs(120);

/// Makes a module with a test for each backend, which calls the async function of the same name.
macro_rules! on_backends {
    ($test:ident: $($(#[$only:meta])* $name:ident = $backend:ident),+) => {
        mod $test {$(
            $(#[$only])*
            #[tokio::test(flavor = "multi_thread")]
            async fn $name() {
                super::$test(sessionary_testkit::Backend::$backend).await;
            }
        )+}
    };
}
pub(super) use on_backends;

/// The settings of `running`, with time enough for any call unless `changes` say otherwise.
pub(super) fn config(running: &Running, changes: &[(&str, &str)]) -> Config {
    let patient = [("SESSIONARY_STORE_TIMEOUT", "60")];
    crate::stores::config(running, &[&patient, changes].concat())
}

/// Sessions on `running`, with its tables made.
pub(super) async fn sessions(running: &Running, changes: &[(&str, &str)]) -> Sessions {
    let config = config(running, changes);
    store::migrate(&config).await.unwrap();
    Sessions::builder(config).build().await.unwrap()
}

/// Two apps that have nothing in common but their store, as two processes would.
pub(super) async fn two_apps(
    backend: Backend,
    routes: fn(Builder) -> Builder,
) -> (Running, Sessions, Sessions) {
    let running = backend.start();
    let store = crate::stores::open(&running, &[("SESSIONARY_STORE_TIMEOUT", "60")]).await;
    let app = || {
        let builder = routes(Sessions::builder(config(&running, &[])));
        match backend {
            Backend::Memory => builder.store(store.clone()).build(),
            _ => builder.build(),
        }
    };
    let (one, other) = (app().await.unwrap(), app().await.unwrap());
    (running, one, other)
}

#[track_caller]
pub(super) fn wait_for(what: &str, mut is_done: impl FnMut() -> bool) {
    let start = Instant::now();
    while !is_done() {
        assert!(start.elapsed() < PATIENCE, "gave up waiting for {what}");
        thread::sleep(Duration::from_millis(10));
    }
}

pub(super) async fn eventually(what: &str, mut is_done: impl AsyncFnMut() -> bool) {
    let start = Instant::now();
    while !is_done().await {
        assert!(start.elapsed() < PATIENCE, "gave up waiting for {what}");
        tokio::time::sleep(Duration::from_millis(5)).await;
    }
}
