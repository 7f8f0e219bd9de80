//! What the log says of the settings, at start-up and after a reload.

use sessionary::{Config, config::Env, store};

use super::settings::Settings;

/// For each driver, the ways to say where its server is. The first whose settings are there counts.
const ADDRESSES: [(&str, &[&str]); 4] = [
    ("database", &["DB_URL", "DB_SOCKET", "DB_HOST"]),
    (
        "redis",
        &["SESSIONARY_REDIS_CLUSTER", "SESSIONARY_REDIS_SENTINELS", "REDIS_URL", "REDIS_HOST"],
    ),
    ("memcached", &["SESSIONARY_MEMCACHED_SERVERS", "MEMCACHED_HOST"]),
    ("mongodb", &["MONGODB_URI", "DB_URI", "DB_URL", "DB_HOST"]),
];

pub(super) fn log(what: &str, env: &Env, config: &Config, settings: &Settings) {
    let sites: Vec<_> = config.domains.sites.iter().map(ToString::to_string).collect();
    let app = std::path::absolute(env.dir()).unwrap_or_default();
    tracing::info!(
        version = env!("CARGO_PKG_VERSION"),
        store = store(config),
        cookie = config.cookie.name,
        lifetime = format!("{} minutes", config.lifetime.as_secs_f64() / 60.0),
        sites = if sites.is_empty() { "none".to_owned() } else { sites.join(",") },
        api_tokens = settings.tokens.as_ref().map_or(0, |tokens| tokens.count()),
        app = &*app.to_string_lossy(),
        settings_from = config.places().join(", "),
        "{what}"
    );
}

pub(super) fn warn(env: &Env, config: &Config, settings: &Settings) {
    if settings.tokens.is_none() {
        tracing::warn!("the API is off, because SESSIONARY_API_TOKEN is not set");
    }
    for warning in settings.warnings().into_iter().chain(sqlite_by_default(env, config)) {
        tracing::warn!("{warning}");
    }
}

/// The driver, and where it keeps the sessions. It has no secret, since `Config::settings` has none.
pub(super) fn store(config: &Config) -> String {
    let driver = config.store.driver.as_str();
    if let Ok(Some(path)) = store::path(config) {
        let kind = if driver == "database" { "sqlite" } else { driver };
        return format!("{kind} {}", std::path::absolute(&path).unwrap_or(path).display());
    }
    let settings = config.settings();
    let value = |name: &str| {
        let value = &settings.iter().find(|setting| setting.name == name)?.value;
        // A remark follows a URL.
        value.split(' ').next().filter(|value| *value != "null")
    };
    let then =
        |separator, name| value(name).map(|it| format!("{separator}{it}")).unwrap_or_default();
    let names = ADDRESSES.iter().filter(|(of, _)| *of == driver).flat_map(|(_, names)| *names);
    let address = names.into_iter().find_map(|name| Some((*name, value(name)?)));
    let rest = match (driver, address) {
        ("database", Some((name @ ("DB_HOST" | "DB_SOCKET"), host))) => {
            let port = if name == "DB_HOST" { then(":", "DB_PORT") } else { String::new() };
            format!("{} {host}{port}{}", then(" ", "DB_CONNECTION"), then("/", "DB_DATABASE"))
        }
        (_, Some(("REDIS_HOST", host))) => {
            format!(" {host}{}{}", then(":", "REDIS_PORT"), then("/", "REDIS_DB"))
        }
        (_, Some(("MEMCACHED_HOST", host))) => format!(" {host}{}", then(":", "MEMCACHED_PORT")),
        (_, Some((_, address))) => format!(" {address}"),
        ("database", None) => " at DATABASE_URL".to_owned(),
        ("dynamodb", None) => then(" ", "AWS_DEFAULT_REGION") + &then("/", "DYNAMODB_CACHE_TABLE"),
        (_, None) => String::new(),
    };
    format!("{driver}{rest}")
}

/// A gateway that has lost its store's settings would work, and share no session with anybody.
fn sqlite_by_default(env: &Env, config: &Config) -> Option<String> {
    let is_set =
        |name: &str| env.filled(name).or(env.filled(&format!("SESSIONARY_{name}"))).is_some();
    let is_chosen = ["DB_CONNECTION", "SESSION_CONNECTION", "DB_URL"].into_iter().any(is_set);
    let path =
        store::path(config).ok()?.filter(|_| config.store.driver == "database" && !is_chosen)?;
    Some(format!(
        "sessions fall back to the local SQLite file {path:?}, which no other machine shares; \
         choose a store with SESSION_DRIVER and DB_CONNECTION, or keep this one with \
         DB_CONNECTION=sqlite"
    ))
}
