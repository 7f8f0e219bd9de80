//! Settings that the three drivers share.

use sessionary_testkit::Backend;

use super::{open, refusal};

#[tokio::test]
async fn settings_of_a_driver_not_in_use_are_never_an_error() {
    let nonsense = [
        "REDIS_PORT",
        "REDIS_URL",
        "SESSION_STORE",
        "MEMCACHED_PORT",
        "DYNAMODB_ENDPOINT",
    ];
    open(
        &Backend::Memory.start(),
        &nonsense.map(|name| (name, "nonsense")),
    )
    .await;
}

#[tokio::test]
async fn a_cache_store_that_is_not_stock_is_refused() {
    for driver in ["redis", "memcached", "dynamodb"] {
        let changes = [("SESSION_DRIVER", driver), ("SESSION_STORE", "sessions")];
        assert_eq!(
            refusal(&Backend::Memory.start(), &changes).await.setting(),
            "SESSION_STORE"
        );
    }
}
