//! What the examples in this documentation run in.

use crate::{Config, Result, Session, Sessions, config::Cipher};

/// Runs `example` as one request with a new session in memory. Not part of the API.
#[doc(hidden)]
pub fn doctest(example: impl AsyncFnOnce(Session) -> Result<()>) {
    let mut config = Config::new(Cipher::default().generate_key());
    config.store.driver = "memory".into();
    let runtime =
        tokio::runtime::Builder::new_current_thread().enable_time().build().expect("a runtime");
    runtime.block_on(async {
        let sessions = Sessions::builder(config).build().await.expect("the default settings");
        let exchange = sessions.begin(&mut http::Request::new(()).into_parts().0, None);
        let session = exchange.session().await.expect("a new session");
        exchange.scope(example(session)).await.expect("the example");
        assert!(
            exchange.finish(&mut http::HeaderMap::new()).await.is_none(),
            "the session could not be stored"
        );
    });
}
