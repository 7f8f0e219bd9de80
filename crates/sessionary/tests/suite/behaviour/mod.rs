//! One suite for every framework, and the test helpers that drive it.

#[cfg(feature = "actix")]
mod actix_server;
mod helpers;
mod requests;

/// Runs each `async fn(Framework)` of the calling module as a test on each framework.
macro_rules! on_every_framework {
    ($($test:ident,)*) => {
        mod on_axum {
            $(#[tokio::test]
            async fn $test() {
                super::$test(super::Framework::Axum).await;
            })*
        }
        #[cfg(feature = "actix")]
        mod on_actix {
            $(#[tokio::test]
            async fn $test() {
                super::$test(super::Framework::Actix).await;
            })*
        }
    };
}
use on_every_framework;
