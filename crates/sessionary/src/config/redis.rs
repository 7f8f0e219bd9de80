//! The settings of the `redis` driver.

use std::{path::PathBuf, str::FromStr};

use sessionary_wire::{Version, names};

use super::{ConfigError, Env, Secret, cache};

/// The settings of the `redis` driver.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RedisConfig {
    /// `REDIS_URL`. Each part that it has overrides the setting for that part.
    pub url: Option<Secret>,
    /// `REDIS_HOST`: a name or an address, with `tls://` before it for TLS, or a socket's path.
    pub host: String,
    /// `REDIS_PORT`.
    pub port: u16,
    /// `REDIS_USERNAME`.
    pub username: Option<String>,
    /// `REDIS_PASSWORD`.
    pub password: Option<Secret>,
    /// The database of sessions: `REDIS_DB`, or `REDIS_CACHE_DB` if `SESSION_CONNECTION` is `cache`.
    pub database: u32,
    /// The database of locks, chosen likewise by `REDIS_CACHE_LOCK_CONNECTION`.
    pub lock_database: u32,
    /// `REDIS_PREFIX`, which comes before the cache prefix.
    pub prefix: String,
    /// `SESSIONARY_REDIS_SESSION_PREFIX`: Laravel's `session.prefix`, which takes the place of the
    /// cache prefix for sessions.
    pub session_prefix: Option<String>,
    /// `SESSIONARY_REDIS_SERIALIZER`: the `serializer` option of phpredis.
    pub serializer: Option<RedisSerializer>,
    /// `SESSIONARY_REDIS_COMPRESSION`: the `compression` option of phpredis.
    pub compression: Option<RedisCompression>,
    /// `SESSIONARY_REDIS_CLUSTER`: some nodes of a Redis Cluster, each as `host:port`.
    pub cluster: Vec<String>,
    /// `SESSIONARY_REDIS_SENTINELS`: the Sentinels that know the primary, each as `host:port`.
    pub sentinels: Vec<String>,
    /// `SESSIONARY_REDIS_SENTINEL_SERVICE`: the name by which they know it.
    pub sentinel_service: String,
    /// `SESSIONARY_REDIS_SENTINEL_USERNAME`.
    pub sentinel_username: Option<String>,
    /// `SESSIONARY_REDIS_SENTINEL_PASSWORD`.
    pub sentinel_password: Option<Secret>,
    /// `SESSIONARY_REDIS_TLS_CA`: a PEM file of authorities to trust in place of the system's.
    pub tls_ca: Option<PathBuf>,
    /// `SESSIONARY_REDIS_TLS_CERT`: a PEM certificate for a server that asks clients for one.
    pub tls_cert: Option<PathBuf>,
    /// `SESSIONARY_REDIS_TLS_KEY`: that certificate's PEM key.
    pub tls_key: Option<PathBuf>,
    /// `SESSIONARY_REDIS_TLS_VERIFY`: whether the server's certificate is checked at all.
    pub tls_verify: bool,
    /// `SESSIONARY_REDIS_TLS_VERIFY_NAME`: whether it must name the host.
    pub tls_verify_name: bool,
    /// `REDIS_SCHEME`: `tls` for TLS, where neither the host nor the URL asks for it.
    pub scheme: Option<String>,
    /// `SESSIONARY_REDIS_EVICTS`: whether the server drops keys when it is full. With `None`, it is
    /// asked.
    pub evicts: Option<bool>,
    /// The folder that relative paths in the URL start from.
    pub dir: PathBuf,
}

impl Default for RedisConfig {
    fn default() -> Self {
        Self::read(&Env::new("."), Version::NEWEST).expect("the defaults are valid")
    }
}

impl RedisConfig {
    pub(super) fn read(env: &Env, laravel: Version) -> Result<Self, ConfigError> {
        let text = |name| env.filled(name).map(str::to_owned);
        let secret = |name| env.filled(name).map(Secret::from);
        let path = |name| env.filled(name).map(|path| env.dir().join(path));
        // An empty value counts as false elsewhere, and must not turn a protection off.
        let switch = |name| env.filled(name).map_or(Ok(None), |_| env.flag(name));

        let store_connection = || database(env, "REDIS_CACHE_CONNECTION", "cache");
        let driver = env.get("SESSION_DRIVER").unwrap_or_default();
        Ok(Self {
            url: secret("REDIS_URL"),
            host: env.filled("REDIS_HOST").unwrap_or("127.0.0.1").to_owned(),
            port: env.parse("REDIS_PORT")?.unwrap_or(6379),
            username: text("REDIS_USERNAME"),
            password: secret("REDIS_PASSWORD"),
            database: match (driver, cache::backing(driver, env.filled("SESSION_STORE"))?) {
                ("redis", _) => database(env, "SESSION_CONNECTION", "default")?,
                (_, "redis") => store_connection()?,
                // `SESSION_CONNECTION` is some other driver's.
                _ => env.parse("REDIS_DB")?.unwrap_or(0),
            },
            lock_database: if laravel.at_least(8, 0) {
                database(env, "REDIS_CACHE_LOCK_CONNECTION", "default")?
            } else {
                store_connection()?
            },
            prefix: cache::prefix(env, "REDIS_PREFIX", |app| names::redis_prefix(laravel, app)),
            session_prefix: text("SESSIONARY_REDIS_SESSION_PREFIX"),
            serializer: option(env, "SESSIONARY_REDIS_SERIALIZER")?,
            compression: option(env, "SESSIONARY_REDIS_COMPRESSION")?,
            cluster: env.list("SESSIONARY_REDIS_CLUSTER")?,
            sentinels: env.list("SESSIONARY_REDIS_SENTINELS")?,
            sentinel_service: text("SESSIONARY_REDIS_SENTINEL_SERVICE")
                .unwrap_or_else(|| "mymaster".to_owned()),
            sentinel_username: text("SESSIONARY_REDIS_SENTINEL_USERNAME"),
            sentinel_password: secret("SESSIONARY_REDIS_SENTINEL_PASSWORD"),
            tls_ca: path("SESSIONARY_REDIS_TLS_CA"),
            tls_cert: path("SESSIONARY_REDIS_TLS_CERT"),
            tls_key: path("SESSIONARY_REDIS_TLS_KEY"),
            tls_verify: switch("SESSIONARY_REDIS_TLS_VERIFY")?.unwrap_or(true),
            tls_verify_name: switch("SESSIONARY_REDIS_TLS_VERIFY_NAME")?.unwrap_or(true),
            scheme: text("REDIS_SCHEME"),
            evicts: switch("SESSIONARY_REDIS_EVICTS")?,
            dir: env.dir().to_owned(),
        })
    }
}

fn option<T: FromStr<Err = &'static str>>(env: &Env, name: &str) -> Result<Option<T>, ConfigError> {
    match env.get(name) {
        Some("none") => Ok(None),
        _ => env.parse(name),
    }
}

/// The database of the connection that `setting` names. Laravel's two differ in nothing else.
fn database(env: &Env, setting: &str, default: &str) -> Result<u32, ConfigError> {
    match env.filled(setting).unwrap_or(default) {
        "default" => Ok(env.parse("REDIS_DB")?.unwrap_or(0)),
        "cache" => Ok(env.parse("REDIS_CACHE_DB")?.unwrap_or(1)),
        other => Err(ConfigError::new(
            setting,
            format!(
                "{other:?} is not one of Laravel's stock Redis connections, `default` and `cache`; \
                 set it to `default`, and put that connection's values in REDIS_HOST, REDIS_PORT, \
                 REDIS_PASSWORD and REDIS_DB"
            ),
        )),
    }
}

/// How phpredis serializes a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RedisSerializer {
    /// `Redis::SERIALIZER_PHP`.
    Php,
    /// `Redis::SERIALIZER_IGBINARY`.
    Igbinary,
    /// `Redis::SERIALIZER_JSON`.
    Json,
}

impl FromStr for RedisSerializer {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        match name {
            "php" => Ok(Self::Php),
            "igbinary" => Ok(Self::Igbinary),
            "json" => Ok(Self::Json),
            _ => Err("expected none, php, igbinary or json"),
        }
    }
}

/// How phpredis compresses a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RedisCompression {
    /// `Redis::COMPRESSION_LZF`.
    Lzf,
    /// `Redis::COMPRESSION_ZSTD`.
    Zstd,
    /// `Redis::COMPRESSION_LZ4`.
    Lz4,
}

impl FromStr for RedisCompression {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        match name {
            "lzf" => Ok(Self::Lzf),
            "zstd" => Ok(Self::Zstd),
            "lz4" => Ok(Self::Lz4),
            _ => Err("expected none, lzf, zstd or lz4"),
        }
    }
}
