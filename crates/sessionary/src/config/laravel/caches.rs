//! A store in `cache.stores`, as the place of sessions or of locks.

use super::{
    database,
    mongodb::{self, prefixed},
    node::Node,
    redis,
    resolver::Resolver,
};
use crate::config::{
    php::{Key, Value},
    sources::Given,
};

/// `Memcached::OPT_LIBKETAMA_COMPATIBLE` and `OPT_PREFIX_KEY`.
const KETAMA: Key = Key::Int(16);
const PREFIX_KEY: Key = Key::Int(-1002);

/// Settles the store that keeps the locks of blocking routes, and returns its driver.
pub(super) fn locks(
    resolver: &mut Resolver<'_>,
    config: &Node,
    sessions_driver: Option<&str>,
) -> Option<String> {
    let is_old = resolver.env.contains("CACHE_DRIVER") && !resolver.env.contains("CACHE_STORE");
    let setting = if is_old { "CACHE_DRIVER" } else { "CACHE_STORE" };
    let (own, stores) = (config.get("session.block_store"), config.get("cache.stores"));
    resolver.is_named = own.is_set();
    let name = resolver.take(setting, own.or(config.get("cache.default")));
    resolver.is_named = false;
    let outcome = resolver.outcomes.remove(setting)?;
    resolver.outcomes.insert("CACHE_STORE", outcome);
    resolver.replace("CACHE_DRIVER", Given::Nothing);

    let mut store = stores.at(&Key::from(name.as_deref()?));
    if let Some(first) = store.get("stores.0").text() {
        store = stores.at(&Key::from(&*first));
    }
    let driver = store.get("driver").text().or(name)?;
    resolver.replace("CACHE_STORE", Given::Text(driver.clone()));
    let is_shared = sessions_driver == Some(&driver);
    let connection = store.get("lock_connection").or(store.get("connection"));
    match &*driver {
        "database" => {
            resolver.driver = Some("database");
            let name = resolver.take("DB_CACHE_LOCK_CONNECTION", connection);
            resolver.replace("DB_CACHE_CONNECTION", Given::Nothing);
            resolver.takes_overrides = !is_shared;
            let prefix = database::connection(resolver, config, name, "DB_CACHE_LOCK_CONNECTION");
            resolver.takes_overrides = true;
            let table = store.get("lock_table").or_value("cache_locks");
            resolver.take("DB_CACHE_LOCK_TABLE", database::table(table, &prefix));
        }
        "redis" => {
            resolver.driver = Some("redis");
            let name = resolver.take("REDIS_CACHE_LOCK_CONNECTION", connection);
            resolver.takes_overrides = !is_shared;
            redis::connection(resolver, config, name, "REDIS_CACHE_LOCK_CONNECTION");
        }
        "mongodb" => {
            resolver.takes_overrides = !is_shared;
            let prefix = mongodb::connection(resolver, config, connection.text().as_deref());
            resolver.takes_overrides = true;
            let beside =
                store.get("collection").map(|name| Some(format!("{}_locks", name.text()?).into()));
            resolver.take(
                "SESSIONARY_MONGODB_LOCK_COLLECTION",
                prefixed(store.get("lock_collection").or(beside), &prefix),
            );
        }
        _ => {}
    }
    self::store(resolver, config, &store, &driver);
    Some(driver)
}

/// Settles what `driver` would use if it were chosen.
pub(super) fn default_store(resolver: &mut Resolver<'_>, config: &Node, driver: &str) {
    match driver {
        "database" => {
            let prefix = database::connection(resolver, config, None, "DB_CACHE_LOCK_CONNECTION");
            resolver
                .require("SESSION_TABLE", database::table(config.get("session.table"), &prefix));
        }
        "redis" => redis::connection(resolver, config, None, "REDIS_CACHE_LOCK_CONNECTION"),
        _ => {}
    }
    store(resolver, config, &config.get("cache.stores").get(driver), driver);
}

/// Settles a store's prefix, and what else it does not take from a connection.
pub(super) fn store(resolver: &mut Resolver<'_>, config: &Node, store: &Node, driver: &str) {
    let prefix = store.get("prefix").or(config.get("cache.prefix"));
    match driver {
        "file" => {
            resolver.driver = Some("file");
            resolver.take("SESSIONARY_LOCK_FILES", store.get("lock_path").or(store.get("path")));
        }
        // Only locks use it there, and they must not keep the sessions from opening.
        "database" | "mongodb" => _ = resolver.take("CACHE_PREFIX", prefix),
        "redis" => {
            resolver.driver = Some("redis");
            resolver.require("CACHE_PREFIX", prefix);
        }
        "memcached" => {
            resolver.driver = Some("memcached");
            let outer = store.get("options").at(&PREFIX_KEY);
            resolver
                .require("CACHE_PREFIX", prefix.with(&outer, |own, outer| [outer, own].concat()));
            memcached(resolver, store);
        }
        "dynamodb" => {
            resolver.driver = Some("dynamodb");
            resolver.require("CACHE_PREFIX", prefix);
            for (name, key) in [
                ("DYNAMODB_CACHE_TABLE", "table"),
                ("DYNAMODB_ENDPOINT", "endpoint"),
                ("AWS_DEFAULT_REGION", "region"),
                ("SESSIONARY_DYNAMODB_KEY_ATTRIBUTE", "attributes.key"),
                ("SESSIONARY_DYNAMODB_VALUE_ATTRIBUTE", "attributes.value"),
                ("SESSIONARY_DYNAMODB_EXPIRATION_ATTRIBUTE", "attributes.expiration"),
                ("AWS_ACCESS_KEY_ID", "key"),
                ("AWS_SECRET_ACCESS_KEY", "secret"),
                ("AWS_SESSION_TOKEN", "token"),
            ] {
                resolver.require(name, store.get(key));
            }
        }
        _ => {}
    }
}

fn memcached(resolver: &mut Resolver<'_>, store: &Node) {
    let servers = store.get("servers");
    if let [only] = &servers.items()[..] {
        resolver.require("MEMCACHED_HOST", only.get("host"));
        resolver.require("MEMCACHED_PORT", only.get("port"));
    } else {
        let address = |server: &Node| {
            let (host, port) = (server.get("host").text()?, server.get("port").text()?);
            let weight = server.get("weight").or_value(Value::Int(0)).text()?;
            let host = if host.contains(':') { format!("[{host}]") } else { host };
            Some(format!("{host}:{port}:{weight}"))
        };
        resolver.require("SESSIONARY_MEMCACHED_SERVERS", servers.joined(address));
        resolver.require("SESSIONARY_MEMCACHED_KETAMA", store.get("options").at(&KETAMA).flag());
    }
    resolver.take("MEMCACHED_USERNAME", store.get("sasl.0"));
}
