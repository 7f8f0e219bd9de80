//! Tests that repeat on real stores, and the apps that they start there.

use sessionary::{Builder, Config, Sessions, store};
use sessionary_testkit::{Backend, Running};

/// Makes a module with a test for each backend, which calls the async function of the same name.
/// Its runtime has several threads, unless another flavor comes first.
macro_rules! on_backends {
    ($flavor:literal, $test:ident: $($(#[$only:meta])* $name:ident = $backend:ident),+) => {
        mod $test {$(
            $(#[$only])*
            #[tokio::test(flavor = $flavor)]
            async fn $name() {
                super::$test(sessionary_testkit::Backend::$backend).await;
            }
        )+}
    };
    ($($tests:tt)+) => {
        $crate::harness::on_backends!("multi_thread", $($tests)+);
    };
}
pub(crate) use on_backends;

/// The settings of `running`, with time enough for any call unless `changes` say otherwise.
pub(crate) fn config_on(running: &Running, changes: &[(&str, &str)]) -> Config {
    let patient = [("SESSIONARY_STORE_TIMEOUT", "60")];
    crate::stores::config(running, &[&patient, changes].concat())
}

/// Sessions on `running`, with its tables made.
pub(crate) async fn sessions(running: &Running, changes: &[(&str, &str)]) -> Sessions {
    let config = config_on(running, changes);
    store::migrate(&config).await.unwrap();
    Sessions::builder(config).build().await.unwrap()
}

/// Two apps that have nothing in common but their store, as two processes would.
pub(crate) async fn two_apps(
    backend: Backend,
    routes: fn(Builder) -> Builder,
) -> (Running, Sessions, Sessions) {
    let running = backend.start();
    let store = crate::stores::open(&running, &[("SESSIONARY_STORE_TIMEOUT", "60")]).await;
    let app = || {
        let builder = routes(Sessions::builder(config_on(&running, &[])));
        match backend {
            Backend::Memory => builder.store(store.clone()).build(),
            _ => builder.build(),
        }
    };
    let (one, other) = (app().await.unwrap(), app().await.unwrap());
    (running, one, other)
}
