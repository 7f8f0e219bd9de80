//! Requests that overlap each other, and stores that fail under them.

mod blocking;
mod change_of_id;
mod interruptions;
mod late_answers;
mod outages;
mod replay;
mod schedule;
mod sweeping;
mod user_ids;
mod writes;

/// Runs each test on every store that keeps sessions on the server.
macro_rules! on_every_store {
    ($($test:ident),+ $(,)?) => {$(
        crate::harness::on_backends!($test:
            memory = Memory,
            file = File,
            sqlite = Sqlite,
            postgres = Postgres,
            pgbouncer = PgBouncer,
            mysql = Mysql,
            oracle_mysql = OracleMysql,
            redis = Redis,
            redis_8 = Redis8,
            valkey = Valkey,
            redis_cluster = RedisCluster,
            redis_sentinel = RedisSentinel,
            memcached = MemcachedPool,
            #[cfg(feature = "dynamodb")]
            dynamodb = DynamoDb,
            #[cfg(feature = "mongodb")]
            mongodb = MongoDb,
            #[cfg(feature = "mongodb")]
            mongodb_replica_set = MongoDbReplicaSet
        );
    )+};
}
use on_every_store;
