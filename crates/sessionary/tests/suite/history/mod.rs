//! Several server processes under faults, and a check of all that their clients were told.
//!
//! `SESSIONARY_TEST_ROUNDS` is how many times each fault strikes (1), and `SESSIONARY_TEST_SEED`
//! picks the requests and the order of faults (1). Their timing is the machine's.

mod check;
mod faults;
mod workload;

use std::{env, thread};

use rand::{SeedableRng, rngs::StdRng, seq::SliceRandom};
use sessionary_testkit::Backend;

use self::{
    check::{Breach, Promise},
    faults::{
        Fault::{self, *},
        System,
    },
    workload::Workload,
};
use crate::harness::process::WITHOUT_COMPARISON;

const BROWSERS: u64 = 3;

macro_rules! histories {
    ($($(#[$only:meta])* $name:ident: $backend:ident, $faults:expr, $promise:ident;)+) => {$(
        $(#[$only])*
        #[test]
        fn $name() {
            let breaches = run(Backend::$backend, &$faults, Promise::$promise, &[]);
            assert!(breaches.is_empty(), "{:#?}", &breaches[..breaches.len().min(10)]);
        }
    )+};
}

const ON_A_DURABLE_SERVER: [Fault; 4] = [KillServer, FreezeServer, FreezeStore, RestartStore];

histories! {
    files_keep_every_promise: File, [KillServer, FreezeServer, KillServer], All;
    sqlite_keeps_every_promise: Sqlite, [KillServer, FreezeServer, KillServer], All;
    postgres_keeps_every_promise: Postgres, ON_A_DURABLE_SERVER, All;
    mysql_keeps_every_promise: Mysql, ON_A_DURABLE_SERVER, All;
    redis_keeps_every_promise: Redis, ON_A_DURABLE_SERVER, All;
    a_cluster_keeps_every_promise: RedisCluster, [KillServer, FreezeStore, RestartStore, Reshard], All;
    memcached_keeps_every_promise_while_it_runs: MemcachedPool, [KillServer, FreezeStore], All;
    #[cfg(feature = "dynamodb")]
    dynamodb_keeps_every_promise: DynamoDb, [KillServer, FreezeServer, FreezeStore], All;
    #[cfg(feature = "mongodb")]
    mongodb_keeps_every_promise: MongoDb, ON_A_DURABLE_SERVER, All;
    #[cfg(feature = "mongodb")]
    a_mongodb_failover_keeps_every_promise: MongoDbReplicaSet, [KillPrimary, KillServer, KillPrimary], All;
    a_memcached_restart_doubles_nothing: MemcachedPool, [KillServer, RestartStore], NothingTwice;
    a_sentinel_failover_doubles_nothing: RedisSentinel, [KillServer, FailOver], NothingTwice;
}

#[test]
fn without_compare_and_swap_the_check_finds_lost_writes() {
    let unchecked = [(WITHOUT_COMPARISON, "1")];
    let breaches = run(Backend::Redis, &[KillServer; 3], Promise::All, &unchecked);
    assert!(breaches.iter().any(|breach| matches!(breach, Breach::Lost { .. })));
}

fn number(name: &str) -> u64 {
    env::var(name).map_or(1, |text| text.parse().expect(name))
}

fn run(
    backend: Backend,
    faults: &[Fault],
    promise: Promise,
    settings: &[(&'static str, &'static str)],
) -> Vec<Breach> {
    let seed = number("SESSIONARY_TEST_SEED");
    let mut dice = StdRng::seed_from_u64(seed);
    let mut faults = faults.repeat(number("SESSIONARY_TEST_ROUNDS") as usize);
    faults.shuffle(&mut dice);

    let mut system = System::start(backend, settings);
    let workload = Workload::new(system.ports());
    let mut lives = thread::scope(|scope| {
        let (workload, _stops) = (&workload, workload.stop_on_drop());
        let browse = |n| scope.spawn(move || workload.browse(seed * BROWSERS + n));
        let browsers: Vec<_> = (0..BROWSERS).map(browse).collect();
        workload.await_service();
        for fault in &faults {
            system.suffer(*fault, &mut dice, workload);
            workload.await_service();
        }
        drop(_stops);
        Vec::from_iter(browsers.into_iter().flat_map(|it| it.join().unwrap()))
    });
    lives.iter_mut().for_each(|life| workload.look_with_every_cookie(life));

    println!("{backend:?}, seed {seed}, {} faults: {}", faults.len(), check::summary(&lives));
    lives.iter().flat_map(|life| check::breaches(life, promise)).collect()
}
