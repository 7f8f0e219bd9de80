//! Connecting to PostgreSQL.
//!
//! These connections are tokio-postgres's. sqlx cannot send a statement in one piece, as a pooler
//! needs, and cannot be kept from trusting the system's authorities beside the one that is named.

mod connection;
mod errors;

use std::{path::Path, time::Duration};

use tokio_postgres::config::{ChannelBinding, SslMode};
use tokio_postgres_rustls::MakeRustlsConnect;

use self::connection::{Dialer, Route};
use super::{
    engine::Connected,
    pool::Pool,
    security::{Mode, Security},
    servers::{DEFAULT_DATABASE, Place},
    target::Target,
};
use crate::{
    config::{ConfigError, hosts::ascii_host},
    store::Finding,
};

const POOLED: &str = "a pooler or a proxy stands before PostgreSQL, so no statement is kept \
                      prepared; that works in any pool mode, and a direct connection is faster";

pub(super) async fn connect(
    target: &mut Target,
    limit: Duration,
) -> Result<Connected, ConfigError> {
    let security = Security::read(target)?;
    let mut login = login(target)?;
    let address = target.options.take(&["hostaddr"]).map(|given| given.value);
    let says_pooled = target.options.take(&["pgbouncer"]).map_or(Ok(false), |it| it.flag())?;
    let mut findings = target.options.name_the_rest()?;

    let settings = &target.settings;
    let (host, port) = (ascii_host(&settings.host).into_owned(), settings.port.unwrap_or(5432));
    let socket = host.starts_with('/').then(|| Path::new(&host).join(format!(".s.PGSQL.{port}")));
    login.ssl_mode(match security.mode {
        // As in libpq, a socket has no TLS whatever the mode.
        _ if socket.is_some() => SslMode::Disable,
        Mode::Disable => SslMode::Disable,
        Mode::Prefer => SslMode::Prefer,
        Mode::Require | Mode::VerifyCa | Mode::VerifyFull => SslMode::Require,
    });
    if socket.is_none() {
        findings.extend(security.findings(&host));
    }

    let description = format!("PostgreSQL at {host:?}, DB_PORT {port}");
    let place = Place { description, setting: "DB_HOST", ca_setting: security.ca_setting };
    let tls = MakeRustlsConnect::new(security.tls.client()?);
    let address = address.unwrap_or_else(|| host.clone());
    let dialer = Dialer { login, tls, host, address, port, socket, says_pooled };
    let pool = Pool::new(dialer, settings.max_connections).sharing_a_server(limit);
    if place.reach(&pool, target, |connection| connection.route).await? == Route::Relayed {
        findings.push(Finding::note(POOLED));
    }
    Ok(Connected { link: Box::new(pool), findings })
}

/// What the server is told when a connection starts.
fn login(target: &mut Target) -> Result<tokio_postgres::Config, ConfigError> {
    let Target { settings, options, .. } = target;
    let name = options.take(&["application_name"]).map(|given| given.value);
    let mut login = tokio_postgres::Config::new();
    login
        .user(&settings.username)
        .dbname(settings.database.as_deref().unwrap_or(DEFAULT_DATABASE))
        .application_name(name.as_deref().unwrap_or("sessionary"));
    if let Some(password) = &settings.password {
        login.password(password.expose());
    }
    let path = options.take(&["search_path"]).map(|given| {
        format!("-c search_path={}", given.value.replace('\\', r"\\").replace(' ', r"\ "))
    });
    let given = options.take(&["options"]).map(|given| given.value);
    if let Some(all) = given.into_iter().chain(path).reduce(|all, one| format!("{all} {one}")) {
        login.options(all);
    }
    if let Some(given) = options.take(&["channel_binding"]) {
        login.channel_binding(match given.value.as_str() {
            "disable" => ChannelBinding::Disable,
            "prefer" => ChannelBinding::Prefer,
            "require" => ChannelBinding::Require,
            _ => return Err(given.fault("expected disable, prefer or require")),
        });
    }
    Ok(login)
}
