//! The way from `session.*` to everything else that a session depends on.

use sessionary_wire::Version;

use super::{
    caches, database,
    mongodb::{self, prefixed},
    node::Node,
    redis,
    resolver::Resolver,
};
use crate::config::{
    Env,
    php::{Key, Value},
    sources::{Given, LOCK_DATABASE, Outcomes},
};

/// In minutes. Apps write larger numbers for "never", and the stores cannot count that far.
const TEN_YEARS: f64 = 10.0 * 365.0 * 24.0 * 60.0;

/// The guards' drivers that keep no user in the session.
const STATELESS: [&str; 4] = ["token", "passport", "sanctum", "jwt"];

/// The settings, and those of the locks if they are on another server of the same kind.
pub(super) fn resolve(env: &Env, config: &Node, laravel: Version) -> (Outcomes, Option<Outcomes>) {
    let mut sessions = Resolver::new(env, laravel);
    keys_and_users(&mut sessions, config);
    records_and_cookie(&mut sessions, &config.get("session"));
    let driver = store(&mut sessions, config);

    let mut locks = Resolver::new(env, laravel);
    let lock_driver = caches::locks(&mut locks, config, driver.as_deref());
    let apart = combine(&mut sessions.outcomes, locks.outcomes);

    // Code may yet choose another driver, and `doctor` looks in each.
    for other in ["database", "redis", "memcached", "dynamodb", "file"] {
        if ![&driver, &lock_driver].iter().any(|used| used.as_deref() == Some(other)) {
            let mut spare = Resolver::new(env, laravel);
            caches::default_store(&mut spare, config, other);
            spare.outcomes.append(&mut sessions.outcomes);
            sessions.outcomes = spare.outcomes;
        }
    }
    (sessions.outcomes, apart)
}

fn keys_and_users(resolver: &mut Resolver<'_>, config: &Node) {
    let app = config.get("app");
    resolver.require("APP_KEY", app.get("key"));
    resolver.take("APP_CIPHER", app.get("cipher"));
    let key = |key: &Node| Some(key.value.as_ref()?.text()?.to_string());
    resolver.take("APP_PREVIOUS_KEYS", app.get("previous_keys").joined(key));
    // The stock default says nothing of where the app is.
    let url = app.get("url");
    let is_stock = url.text().as_deref() == Some("http://localhost");
    resolver.take("APP_URL", if is_stock { Node::default() } else { url });

    let (default, guards) = (config.get("auth.defaults.guard"), config.get("auth.guards"));
    let driver = |guard: &Key| guards.at(guard).get("driver").text().unwrap_or_default();
    let guard = default.map(|name| {
        let is_stateless = STATELESS.contains(&&*driver(&Key::from(&*name.text()?)));
        let mut others = [Key::from("web")].into_iter().chain(guards.keys());
        let in_session = others.find(|guard| is_stateless && driver(guard) == "session");
        Some(in_session.map_or(name.clone(), Value::from))
    });
    resolver.take("AUTH_GUARD", guard);
    resolver.take("SESSION_CACHE_KEY", config.get("cache.stores.session.key"));
}

fn records_and_cookie(resolver: &mut Resolver<'_>, session: &Node) {
    let lifetime = session.get("lifetime").map(|minutes| {
        Some(if minutes.float()? > TEN_YEARS { Value::Float(TEN_YEARS) } else { minutes.clone() })
    });
    resolver.require("SESSION_LIFETIME", lifetime);
    resolver.require("SESSION_ENCRYPT", session.get("encrypt").flag());
    resolver.require("SESSION_SERIALIZATION", session.get("serialization"));
    let lottery = session.get("lottery");
    let odds = |_: &Value| {
        let [wins, of] = ["0", "1"].map(|at| lottery.get(at).into_value().int());
        Some(format!("{}/{}", wins?.min(of?).max(0), of?.max(1)).into())
    };
    resolver.take("SESSIONARY_LOTTERY", lottery.clone().map(odds));

    resolver.require("SESSION_COOKIE", session.get("cookie"));
    resolver.take("SESSION_PATH", session.get("path"));
    resolver.take("SESSION_DOMAIN", session.get("domain"));
    resolver.take("SESSION_SAME_SITE", session.get("same_site").or_null());
    for (name, key) in [
        ("SESSION_SECURE_COOKIE", "secure"),
        ("SESSION_HTTP_ONLY", "http_only"),
        ("SESSION_PARTITIONED_COOKIE", "partitioned"),
        ("SESSION_EXPIRE_ON_CLOSE", "expire_on_close"),
    ] {
        resolver.take(name, session.get(key).flag());
    }
}

/// Settles the sessions' store as Laravel's `SessionManager` finds it, and returns its driver.
fn store(resolver: &mut Resolver<'_>, config: &Node) -> Option<String> {
    let session = config.get("session");
    let mut driver = resolver.require("SESSION_DRIVER", session.get("driver"))?;
    if driver == "sessionary" {
        driver = resolver.env.filled("SESSIONARY_DRIVER")?.to_owned();
    }
    let connection = |resolver: &mut Resolver<'_>, driver| {
        resolver.driver = Some(driver);
        resolver.require("SESSION_CONNECTION", session.get("connection"))
    };
    resolver.driver = Some("file");
    resolver.require("SESSION_FILES", session.get("files"));
    match &*driver {
        "database" => {
            let name = connection(resolver, "database");
            let prefix = database::connection(resolver, config, name, "SESSION_CONNECTION");
            resolver.require("SESSION_TABLE", database::table(session.get("table"), &prefix));
        }
        "mongodb" => {
            let name = connection(resolver, "mongodb");
            let prefix = mongodb::connection(resolver, config, name.as_deref());
            resolver.require("SESSION_TABLE", prefixed(session.get("table"), &prefix));
        }
        "redis" | "memcached" | "dynamodb" | "apc" => {
            resolver.driver = None;
            let name = resolver.require("SESSION_STORE", session.get("store"));
            let store = config.get("cache.stores").at(&name.as_deref().unwrap_or(&driver).into());
            let backing = store.get("driver").text().or(name.clone()).unwrap_or(driver.clone());
            if name.is_some() {
                resolver.replace("SESSION_STORE", Given::Text(backing.clone()));
            }
            if driver == "redis" {
                let name = connection(resolver, "redis");
                if resolver.laravel.at_least(13, 20) {
                    resolver.require("SESSIONARY_REDIS_SESSION_PREFIX", session.get("prefix"));
                }
                redis::connection(resolver, config, name, "SESSION_CONNECTION");
            } else if backing == "redis" {
                resolver.driver = Some("redis");
                let name = resolver.require("REDIS_CACHE_CONNECTION", store.get("connection"));
                redis::connection(resolver, config, name, "REDIS_CACHE_CONNECTION");
            }
            caches::store(resolver, config, &store, &backing);
            driver = backing;
        }
        _ => {}
    }
    Some(driver)
}

/// Adds the locks' settings to the sessions'. If the two give one name different values, the locks'
/// are returned to be kept apart.
fn combine(sessions: &mut Outcomes, mut locks: Outcomes) -> Option<Outcomes> {
    // Laravel's stock connections differ in this alone, so it has a field of its own.
    if let Some(database) = locks.get("REDIS_DB").cloned() {
        let shared =
            sessions.get("REDIS_DB").filter(|it| it.laravels == database.laravels).cloned();
        sessions.insert(LOCK_DATABASE, shared.unwrap_or(database));
    }
    let mut is_apart = false;
    for (name, outcome) in &mut locks {
        match sessions.get(name) {
            None => _ = sessions.insert(name, outcome.clone()),
            // An override of what the two share is meant for both.
            Some(shared) if shared.laravels == outcome.laravels => *outcome = shared.clone(),
            Some(other) => is_apart |= other.given != outcome.given && *name != "REDIS_DB",
        }
    }
    is_apart.then_some(locks)
}
