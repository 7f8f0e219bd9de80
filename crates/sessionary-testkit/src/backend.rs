//! Every store behind one interface.

use crate::{
    dynamodb, memcached, mongodb, mysql, postgres, redis,
    running::{Running, Tenancy},
};

/// A kind of store.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Backend {
    /// The `memory` driver.
    Memory,
    /// The `file` driver.
    File,
    /// The `database` driver on SQLite.
    Sqlite,
    /// The `database` driver on PostgreSQL.
    Postgres,
    /// The `database` driver on PostgreSQL, behind PgBouncer in transaction mode.
    PgBouncer,
    /// The `database` driver on MariaDB.
    Mysql,
    /// The `database` driver on Oracle's MySQL, which offers TLS with [`leaf.pem`](crate::certificates).
    OracleMysql,
    /// The `redis` driver on one server.
    Redis,
    /// The `redis` driver on one server of Redis 8.
    Redis8,
    /// The `redis` driver on one server of Valkey.
    Valkey,
    /// The `redis` driver on a Cluster of three primaries.
    RedisCluster,
    /// The `redis` driver on a primary and a replica that a Sentinel watches.
    RedisSentinel,
    /// The `memcached` driver on one server.
    Memcached,
    /// The `memcached` driver on three servers.
    MemcachedPool,
    /// The `dynamodb` driver on dynalite.
    DynamoDb,
    /// The `mongodb` driver on one server.
    MongoDb,
    /// The `mongodb` driver on a replica set of three.
    MongoDbReplicaSet,
}

impl Backend {
    /// Every backend.
    pub const ALL: &[Self] = &[
        Self::Memory,
        Self::File,
        Self::Sqlite,
        Self::Postgres,
        Self::PgBouncer,
        Self::Mysql,
        Self::OracleMysql,
        Self::Redis,
        Self::Redis8,
        Self::Valkey,
        Self::RedisCluster,
        Self::RedisSentinel,
        Self::Memcached,
        Self::MemcachedPool,
        Self::DynamoDb,
        Self::MongoDb,
        Self::MongoDbReplicaSet,
    ];

    /// An empty store of its own, on a server that the whole test process shares. A database has
    /// no tables until `sessionary::store::migrate`, which is harmless on the other backends.
    pub fn start(self) -> Running {
        self.run(Tenancy::Shared)
    }

    /// Like [`start`](Self::start), on servers of its own that can be frozen and killed. Those that
    /// can be are set to keep acknowledged writes when killed.
    pub fn dedicated(self) -> Running {
        self.run(Tenancy::Dedicated)
    }

    fn run(self, tenancy: Tenancy) -> Running {
        let running = Running::new();
        let path = |name| running.dir().join(name).display().to_string();
        match self {
            Self::Memory => running.with("SESSION_DRIVER", "memory"),
            Self::File => {
                let folder = path("storage/framework/sessions");
                running.with("SESSION_DRIVER", "file").with("SESSION_FILES", folder)
            }
            Self::Sqlite => {
                let file = path("database/database.sqlite");
                running
                    .with("SESSION_DRIVER", "database")
                    .with("DB_CONNECTION", "sqlite")
                    .with("DB_DATABASE", file)
            }
            Self::Postgres => postgres::start(running, tenancy),
            Self::PgBouncer => postgres::pooled(running, tenancy),
            Self::OracleMysql => mysql::oracle(running, tenancy),
            Self::Mysql => mysql::start(running, tenancy),
            Self::Redis => redis::single(running, tenancy),
            Self::Redis8 => redis::version_8(running, tenancy),
            Self::Valkey => redis::valkey(running, tenancy),
            Self::RedisCluster => redis::cluster(running, tenancy),
            Self::RedisSentinel => redis::sentinel(running, tenancy),
            Self::Memcached => memcached::single(running, tenancy),
            Self::MemcachedPool => memcached::several(running, tenancy),
            Self::DynamoDb => dynamodb::start(running, tenancy),
            Self::MongoDb => mongodb::standalone(running, tenancy),
            Self::MongoDbReplicaSet => mongodb::replica_set(running, tenancy),
        }
    }
}
