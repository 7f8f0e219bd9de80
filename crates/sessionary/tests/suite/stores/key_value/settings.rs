//! Settings that the three drivers share.

use sessionary_testkit::Backend;

use super::{config, open, refusal};

#[tokio::test]
async fn settings_of_a_driver_not_in_use_are_never_an_error() {
    let nonsense =
        ["REDIS_PORT", "REDIS_URL", "SESSION_STORE", "MEMCACHED_PORT", "DYNAMODB_ENDPOINT"];
    open(&Backend::Memory.start(), &nonsense.map(|name| (name, "nonsense"))).await;
}

#[tokio::test]
async fn a_cache_store_that_is_not_stock_is_refused() {
    for driver in ["redis", "memcached", "dynamodb"] {
        let changes = [("SESSION_DRIVER", driver), ("SESSION_STORE", "sessions")];
        assert_eq!(refusal(&Backend::Memory.start(), &changes).await.setting(), "SESSION_STORE");
    }
}

#[test]
fn each_redis_connection_has_laravels_database() {
    let running = Backend::Memory.start();
    let common = [("SESSION_DRIVER", "redis"), ("REDIS_DB", "4"), ("REDIS_CACHE_DB", "5")];
    for (change, sessions, locks) in [
        (("SESSION_CONNECTION", "null"), 4, 4),
        (("SESSION_CONNECTION", "cache"), 5, 4),
        (("REDIS_CACHE_LOCK_CONNECTION", "cache"), 4, 5),
        (("LARAVEL_VERSION", "7"), 4, 5),
    ] {
        let redis = config(&running, &[&common[..], &[change]].concat()).store.redis;
        assert_eq!((redis.database, redis.lock_database), (sessions, locks));
    }
}
