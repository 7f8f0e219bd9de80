//! From `SESSION_DRIVER` to a store.

use sessionary::store::{self, Kind, Write};
use sessionary_testkit::Backend;

use super::{config, create, get, in_seconds, open, refusal};

#[tokio::test]
async fn an_unknown_driver_is_answered_with_the_known_ones() {
    let error = refusal(&Backend::Memory.start(), &[("SESSION_DRIVER", "mongo")]).await;
    assert!(error.starts_with("SESSION_DRIVER: "), "{error}");
    assert!(error.contains("\"mongo\"") && error.contains("redis"), "{error}");
}

#[cfg(feature = "axum")]
#[tokio::test]
async fn a_registered_driver_is_used_only_when_session_driver_names_it() {
    use axum::body::{Body, to_bytes};
    use tower::ServiceExt;

    let running = Backend::Memory.start();
    let app = |driver| super::custom_driver::app(config(&running, &[("SESSION_DRIVER", driver)]));
    assert_eq!(app("maps").await.unwrap_err().setting(), "SESSION_DRIVER");
    for (driver, expected) in [("map", "2\n"), ("null", "1\n")] {
        let app = app(driver).await.unwrap();
        let visit = |cookie: &str| {
            let request = http::Request::get("/").header("cookie", cookie);
            app.clone().oneshot(request.body(Body::empty()).unwrap())
        };
        let first = visit("").await.unwrap();
        let cookie = first.headers().get("set-cookie");
        let cookie = cookie.and_then(|cookie| cookie.to_str().ok()?.split(';').next());
        let second = visit(cookie.unwrap_or_default()).await.unwrap();
        assert_eq!(to_bytes(second.into_body(), 10).await.unwrap(), expected);
    }
}

#[cfg(not(feature = "dynamodb"))]
#[tokio::test]
async fn a_driver_that_was_not_built_names_its_feature() {
    let error = refusal(&Backend::Memory.start(), &[("SESSION_DRIVER", "dynamodb")]).await;
    assert!(error.contains("Cargo feature `dynamodb`"), "{error}");
}

#[tokio::test]
async fn the_null_driver_accepts_writes_and_keeps_nothing() {
    let store = open(&Backend::Memory.start(), &[("SESSION_DRIVER", "null")]).await;
    create(&store, Kind::Session, "a", Write::new(b"x", in_seconds(60))).await.unwrap();
    assert!(get(&store, Kind::Session, "a").await.is_none());
}

#[tokio::test]
async fn settings_of_unused_drivers_are_never_an_error() {
    let running = Backend::Memory.start();
    let nonsense = [("DB_PORT", "x"), ("DB_URL", "::"), ("DB_CONNECTION", "sqlsrv")];
    let config = config(&running, &nonsense);
    store::open(&config).await.unwrap();
    assert!(store::migrate(&config).await.unwrap().is_empty());
    assert_eq!(store::migration_sql(&config).unwrap(), "");
}
