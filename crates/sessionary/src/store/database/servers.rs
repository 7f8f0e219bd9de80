//! Connecting to PostgreSQL and MySQL.

use std::time::Duration;

use super::{
    engine::{Engine, Link},
    errors,
    pool::Pool,
    target::Target,
};
use crate::config::{ConfigError, hosts::ascii_host};

/// How long the first connection may take. A database that sleeps when idle needs a while.
const PATIENCE: Duration = Duration::from_secs(10);

const DEFAULT_DATABASE: &str = "laravel";

#[cfg(feature = "postgres")]
pub(super) async fn postgres(target: &Target) -> Result<Box<dyn Link>, ConfigError> {
    use sqlx::postgres::{PgConnectOptions, PgSslMode::*};

    let settings = &target.settings;
    let host = target.option(&["host"]).unwrap_or(&settings.host);
    let port = settings.port.unwrap_or(5432);
    let mut options = PgConnectOptions::new_without_pgpass()
        .host(&ascii_host(host))
        .port(port)
        .username(&settings.username)
        .database(settings.database.as_deref().unwrap_or(DEFAULT_DATABASE))
        .application_name("sessionary")
        // PgBouncer refuses start-up parameters that it does not know.
        .extra_float_digits(None);
    if let Some(password) = &settings.password {
        options = options.password(password.expose());
    }
    if let Some(mode) = ssl_mode(target, [Disable, Prefer, Require, VerifyCa, VerifyFull])? {
        options = options.ssl_mode(mode);
    }
    if let Some(path) = target.option(&["sslrootcert"]).filter(|path| *path != "system") {
        options = options.ssl_root_cert(settings.dir.join(path));
    }
    if let (Some(cert), Some(key)) = (target.option(&["sslcert"]), target.option(&["sslkey"])) {
        options =
            options.ssl_client_cert(settings.dir.join(cert)).ssl_client_key(settings.dir.join(key));
    }
    if let Some(path) = target.option(&["search_path", "schema"]) {
        options = options.options([("search_path", path)]);
    }
    let pool = Pool::<sqlx::Postgres>::new(options, settings.max_connections);
    reach(pool, target, "DB_HOST", &format!("PostgreSQL at {host:?}, DB_PORT {port}")).await
}

#[cfg(feature = "mysql")]
pub(super) async fn mysql(target: &Target) -> Result<Box<dyn Link>, ConfigError> {
    use std::path::Path;

    use sqlx::mysql::{MySqlConnectOptions, MySqlSslMode::*};

    let settings = &target.settings;
    let port = settings.port.unwrap_or(3306);
    let mut options = MySqlConnectOptions::new()
        .host(&ascii_host(&settings.host))
        .port(port)
        .username(&settings.username)
        .database(settings.database.as_deref().unwrap_or(DEFAULT_DATABASE));
    if let Some(password) = &settings.password {
        options = options.password(password.expose());
    }
    if let Some(path) = target.option(&["ssl-ca"]).map(Path::new).or(settings.ssl_ca.as_deref()) {
        // As in PHP, naming a certificate means that the server is checked against it.
        options = options.ssl_ca(settings.dir.join(path)).ssl_mode(VerifyIdentity);
    }
    if let Some(mode) = ssl_mode(target, [Disabled, Preferred, Required, VerifyCa, VerifyIdentity])?
    {
        options = options.ssl_mode(mode);
    }
    let socket = target.option(&["unix_socket"]).map(Path::new).or(settings.socket.as_deref());
    let (setting, place) = match socket {
        Some(socket) => {
            options = options.socket(settings.dir.join(socket));
            ("DB_SOCKET", format!("MySQL at {socket:?}"))
        }
        None => ("DB_HOST", format!("MySQL at {:?}, DB_PORT {port}", settings.host)),
    };
    let pool = Pool::<sqlx::MySql>::new(options, settings.max_connections);
    reach(pool, target, setting, &place).await
}

/// Picks from `modes`, weakest first, by PostgreSQL's names or MySQL's.
fn ssl_mode<T: Copy>(target: &Target, modes: [T; 5]) -> Result<Option<T>, ConfigError> {
    let name = target.option(&["sslmode", "ssl-mode"]);
    let Some(name) = name.or(target.settings.ssl_mode.as_deref()) else {
        return Ok(None);
    };
    let strength = match &*name.to_lowercase().replace('_', "-") {
        "disable" | "disabled" => 0,
        "allow" | "prefer" | "preferred" => 1,
        "require" | "required" => 2,
        "verify-ca" => 3,
        "verify-full" | "verify-identity" => 4,
        _ => {
            let problem = format!(
                "there is no TLS mode {name:?}; use disable, prefer, require, verify-ca or verify-full"
            );
            return Err(target.fault("DB_SSLMODE", problem));
        }
    };
    Ok(Some(modes[strength]))
}

/// Makes the first connection, and works out which setting is to blame if it fails.
async fn reach<E: Engine>(
    pool: Pool<E>,
    target: &Target,
    address_setting: &str,
    place: &str,
) -> Result<Box<dyn Link>, ConfigError> {
    let first = async { pool.lease().await?.end(Ok(())) };
    let error = match tokio::time::timeout(PATIENCE, first).await {
        Ok(Ok(())) => return Ok(Box::new(pool)),
        Ok(Err(error)) => error,
        Err(_) => sqlx::Error::Io(std::io::ErrorKind::TimedOut.into()),
    };
    let setting = match (errors::state(&error).as_deref(), &error) {
        (Some("28000" | "28P01"), _) => "DB_USERNAME or DB_PASSWORD",
        (Some("3D000" | "42000"), _) => "DB_DATABASE",
        (_, sqlx::Error::Tls(_)) => "DB_SSLMODE",
        _ => address_setting,
    };
    Err(target.fault(setting, format!("cannot connect to {place}: {error}")))
}
