//! The names of the settings, to tell a misspelt one from those that we know.

use strsim::osa_distance;

use super::{
    Env,
    env::{OWN, own_name},
    secret_files::{SUFFIX, secrets},
};

/// What follows `SESSIONARY_` in the library's settings.
const LIBRARY: &str = "\
    ABSOLUTE_LIFETIME AT_MAX_DEVICES CARRY CONFIG_PATH CONFIRM_URL CSRF CSRF_MAX_BODY \
    CSRF_SAME_SITE CUSTOMER_KEYS DB_CONNECTIONS DRIVER DYNAMODB_EXPIRATION_ATTRIBUTE \
    DYNAMODB_KEY_ATTRIBUTE DYNAMODB_VALUE_ATTRIBUTE HAND_OFF HAND_OFF_SAME_ADDRESS LOCK_FILES \
    LOGIN_URL LOTTERY MAX_COOKIE_HEADER MAX_DEPTH MAX_DEVICES MAX_PAYLOAD MEMCACHED_KETAMA \
    MEMCACHED_SERVERS MEMORY_LIMIT MONGODB_LOCK_COLLECTION PREVIOUS_URL RECHECK REDIS_CLUSTER \
    REDIS_COMPRESSION REDIS_EVICTS REDIS_SENTINELS REDIS_SENTINEL_PASSWORD REDIS_SENTINEL_SERVICE \
    REDIS_SENTINEL_USERNAME REDIS_SERIALIZER REDIS_SESSION_PREFIX REDIS_TLS_CA REDIS_TLS_CERT \
    REDIS_TLS_KEY REDIS_TLS_VERIFY REDIS_TLS_VERIFY_NAME REMEMBER_LIFETIME SERVES_HUB SITES \
    SQLITE_FSYNC STORE_TIMEOUT SYNC TRUSTED_HEADERS TRUSTED_PROXIES XSRF_COOKIE";

/// The same for the binary, the PHP package and the proxies' recipes, which may share one `.env`.
const COMPANIONS: &str = "\
    API_MAX_BODY API_MAX_RESULTS API_PREVIOUS_TOKENS API_TIMEOUT API_TOKEN BIN FAKE FORWARD_KEYS \
    FORWARD_PREFLIGHTS FRONT_PROXIES LOG LOG_FORMAT TIMEOUT URL";

/// Those of Laravel's names that we read, with or without `SESSIONARY_` before them.
const LARAVEL: &str = "\
    APP_CIPHER APP_KEY APP_NAME APP_PREVIOUS_KEYS APP_URL AUTH_GUARD AWS_ACCESS_KEY_ID \
    AWS_DEFAULT_REGION AWS_EC2_METADATA_DISABLED AWS_PROFILE AWS_SECRET_ACCESS_KEY \
    AWS_SESSION_TOKEN CACHE_DRIVER CACHE_PREFIX CACHE_STORE DB_CACHE_CONNECTION \
    DB_CACHE_LOCK_CONNECTION DB_CACHE_LOCK_TABLE DB_CONNECTION DB_DATABASE DB_FOREIGN_KEYS DB_HOST \
    DB_PASSWORD DB_PORT DB_SEARCH_PATH DB_SOCKET DB_SSLCERT DB_SSLKEY DB_SSLMODE DB_SSLROOTCERT \
    DB_URI DB_URL DB_USERNAME DYNAMODB_CACHE_TABLE DYNAMODB_ENDPOINT MEMCACHED_HOST MEMCACHED_PORT \
    MEMCACHED_USERNAME MONGODB_DATABASE MONGODB_PASSWORD MONGODB_URI MONGODB_USERNAME \
    MYSQL_ATTR_SSL_CA MYSQL_ATTR_SSL_CERT MYSQL_ATTR_SSL_KEY MYSQL_ATTR_SSL_VERIFY_SERVER_CERT \
    REDIS_CACHE_CONNECTION REDIS_CACHE_DB REDIS_CACHE_LOCK_CONNECTION REDIS_DB REDIS_HOST \
    REDIS_PASSWORD REDIS_PORT REDIS_PREFIX REDIS_SCHEME REDIS_URL REDIS_USERNAME SESSION_CACHE_KEY \
    SESSION_CONNECTION SESSION_COOKIE SESSION_DOMAIN SESSION_DRIVER SESSION_ENCRYPT \
    SESSION_EXPIRE_ON_CLOSE SESSION_FILES SESSION_HTTP_ONLY SESSION_LIFETIME \
    SESSION_PARTITIONED_COOKIE SESSION_PATH SESSION_SAME_SITE SESSION_SECURE_COOKIE \
    SESSION_SERIALIZATION SESSION_STORE SESSION_TABLE";

/// A variable that looks like one of ours, and is not.
#[derive(Clone)]
pub(super) struct Stray {
    pub(super) nearest: Option<String>,
    pub(super) warning: String,
}

/// Whether it is a setting, under any of its names.
pub(super) fn is_setting(name: &str) -> bool {
    match name.strip_suffix(SUFFIX) {
        Some(name) => secrets()
            .any(|(_, secret)| name == secret || name == own_name(secret) && is_setting(name)),
        None => match name.strip_prefix(OWN) {
            Some(rest) => endings().any(|known| known == rest),
            None => LARAVEL.split(' ').any(|known| known == name),
        },
    }
}

/// Whether Kubernetes set it, as it does for every service whose name begins with `sessionary`.
/// For `sessionary-redis`, that would pass for an override of `REDIS_PORT`.
pub(super) fn is_service_link(name: &str, value: &str) -> bool {
    let is_numbered = |(_, rest): (_, &str)| rest.starts_with(|c: char| c.is_ascii_digit());
    name.starts_with(OWN)
        && (name.ends_with("_SERVICE_HOST")
            || name.contains("_SERVICE_PORT")
            || name.ends_with("_PORT") && value.contains("://")
            || name.split_once("_PORT_").is_some_and(is_numbered))
}

pub(super) fn strays(env: &Env) -> Vec<Stray> {
    let mut strays: Vec<_> = env.names().filter_map(|name| stray(env, name)).collect();
    strays.sort_by(|a, b| a.warning.cmp(&b.warning));
    strays
}

fn stray(env: &Env, name: &str) -> Option<Stray> {
    let upper = name.to_uppercase();
    let (start, rest) = upper.split_at(upper.find('_')? + 1);
    // Unless the rest is right, a name that only begins much like ours is another program's.
    let is_ours = start == OWN || osa_distance(start, OWN) <= 2 && endings().any(|it| it == rest);
    if !is_ours
        || is_setting(name)
        || name.starts_with("SESSIONARY_TEST_")
        || is_service_link(name, env.get(name).unwrap_or_default())
    {
        return None;
    }
    let plain = name.strip_suffix(SUFFIX).filter(|plain| is_setting(plain));
    let nearest = plain.map(str::to_owned).or_else(|| nearest(rest));
    let hint = match &nearest {
        Some(plain) if name.strip_suffix(SUFFIX) == Some(plain) => {
            format!("; only secrets can come from a file, so set {plain}")
        }
        Some(nearest) => format!("; did you mean {nearest}?"),
        None => String::new(),
    };
    let (name, origin) = (name.escape_debug(), env.origin(name));
    Some(Stray { nearest, warning: format!("{name} in {origin} is not a setting of ours{hint}") })
}

/// The setting that `rest` is a few slips away from, or else one with its words and at most one more.
fn nearest(rest: &str) -> Option<String> {
    let files = secrets().map(|(_, name)| format!("{}{SUFFIX}", name.trim_start_matches(OWN)));
    let mut known: Vec<_> = endings().map(str::to_owned).chain(files).collect();
    known.retain(|known| is_setting(&format!("{OWN}{known}")));

    let slips = |known: &&String| osa_distance(known, rest);
    let is_near = |known: &&String| slips(known) <= (rest.len() / 4).clamp(1, 3);
    let has_words = |known: &&String| {
        known.split('_').count() <= rest.split('_').count() + 1
            && rest.split('_').all(|word| known.split('_').any(|other| other == word))
    };
    // Laravel's own are what people have in mind: SESSIONARY_LIFETIME for SESSION_LIFETIME.
    let laravels = format!("SESSION_{rest}");
    match known.iter().filter(is_near).min_by_key(slips) {
        Some(near) => Some(format!("{OWN}{near}")),
        None if is_setting(&laravels) => Some(laravels),
        None => {
            let own = known.iter().filter(has_words).filter(|it| !is_setting(it));
            own.min_by_key(|known| known.len()).map(|known| format!("{OWN}{known}"))
        }
    }
}

fn endings() -> impl Iterator<Item = &'static str> {
    [LIBRARY, COMPANIONS, LARAVEL].into_iter().flat_map(|names| names.split(' '))
}
