//! Laravel's blocking routes and ours take the same lock.

use sessionary_testkit::Backend::{self, File, Memcached, Mysql, Postgres, Redis, Sqlite};

use super::Pair;
use crate::harness::routes::laravel::blocking_routes;

macro_rules! with_locks {
    ($($name:ident: $stores:expr, $driver:literal;)+) => {$(
        #[test]
        fn $name() {
            routes_exclude_each_other(&$stores, $driver);
        }
    )+};
}

// The first store keeps the sessions.
with_locks! {
    files_lock_sessions_in_files: [File], "file";
    sqlite_locks_its_own_sessions: [Sqlite], "database";
    postgres_locks_its_own_sessions: [Postgres], "database";
    mysql_locks_its_own_sessions: [Mysql], "database";
    redis_locks_its_own_sessions: [Redis], "redis";
    memcached_locks_its_own_sessions: [Memcached], "memcached";
    files_lock_sessions_in_redis: [Redis], "file";
    postgres_locks_sessions_in_files: [File, Postgres], "database";
    redis_locks_sessions_in_sqlite: [Sqlite, Redis], "redis";
    memcached_locks_sessions_in_redis: [Redis, Memcached], "memcached";
}

fn routes_exclude_each_other(stores: &[Backend], driver: &str) {
    let pair = Pair::start(stores, &[("CACHE_DRIVER", driver)], blocking_routes);
    pair.both_ways(|browser, first, second| {
        let holder = first.hold(browser, "/block");
        let refused = second.get(browser, "/block-briefly");
        if second.port == pair.ours.port {
            assert!(refused.body.contains("held the session's lock"), "{refused:?}");
        } else {
            assert_eq!(refused.status, 500);
            assert!(pair.php.log().contains("LockTimeoutException"));
        }
        // The lock is this session's alone.
        assert_eq!(second.get(&first.new_visitor(), "/block-briefly").json(), 1);

        let waiter = second.send_to_gate(browser, "/block");
        assert_eq!(holder.finish().json(), 1);
        assert_eq!(waiter.finish().json(), 2);
        assert_eq!(first.get(browser, "/block-briefly").json(), 3);
    });
}
