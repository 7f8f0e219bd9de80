//! Connecting to MySQL and MariaDB.

use std::{io, path::PathBuf, sync::Arc, time::Duration};

use rustls::{ClientConfig, pki_types::ServerName};
use sqlx::{
    ConnectOptions, MySqlConnection,
    mysql::{MySqlConnectOptions, MySqlSslMode},
};
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
    time::timeout,
};
use tokio_rustls::TlsConnector;

use super::{
    engine::Connected,
    pool::{Dial, Pool},
    security::{Mode, Security},
    servers::{DEFAULT_DATABASE, PATIENCE, Place, timed_out},
    target::Target,
};
use crate::{
    config::{ConfigError, hosts::ascii_host},
    store::{Finding, tls::Check},
};

impl Dial for MySqlConnectOptions {
    type Connection = MySqlConnection;

    async fn dial(&self) -> sqlx::Result<MySqlConnection> {
        self.connect().await
    }
}

pub(super) async fn connect(
    target: &mut Target,
    limit: Duration,
) -> Result<Connected, ConfigError> {
    let security = Security::read(target)?;
    let socket = target.options.take(&["unix_socket", "socket"]).map(|it| PathBuf::from(it.value));
    let mut findings = target.options.name_the_rest()?;

    let (settings, ca_setting) = (&target.settings, security.ca_setting);
    let (host, port) = (ascii_host(&settings.host), settings.port.unwrap_or(3306));
    let mut options = secured(MySqlConnectOptions::new(), &security)
        .disable_statement_logging()
        .host(&host)
        .port(port)
        .username(&settings.username)
        .database(settings.database.as_deref().unwrap_or(DEFAULT_DATABASE));
    if let Some(password) = &settings.password {
        options = options.password(password.expose());
    }
    // This also finds a file that is missing or is not PEM, and names it.
    let client = security.tls.client()?;
    let place = if let Some(socket) = socket.as_ref().or(settings.socket.as_ref()) {
        options = options.socket(settings.dir.join(socket));
        Place { description: format!("MySQL at {socket:?}"), setting: "DB_SOCKET", ca_setting }
    } else {
        let description = format!("MySQL at {host:?}, DB_PORT {port}");
        let place = Place { description, setting: "DB_HOST", ca_setting };
        if security.tls.ca.is_some() && security.tls.check != Check::Nothing {
            let checked = timeout(PATIENCE, check_authority(&host, port, client)).await;
            let checked = checked.map_or_else(|_| Err(timed_out()), |it| Ok(it?));
            checked.map_err(|error| place.blame(target, &error))?;
        }
        findings.extend(security.findings(&host));
        findings.extend((security.mode == Mode::VerifyCa).then(|| {
            Finding::risk(
                "the name in MySQL's certificate is not checked",
                "after start-up a certificate from any of the system's authorities would pass",
                "use the mode verify-full",
            )
        }));
        place
    };
    let pool = Pool::new(options, settings.max_connections).sharing_a_server(limit);
    place.reach(&pool, target, |_| ()).await?;
    Ok(Connected { link: Box::new(pool), findings })
}

fn secured(
    options: MySqlConnectOptions,
    Security { mode, tls, .. }: &Security,
) -> MySqlConnectOptions {
    if *mode == Mode::VerifyCa {
        crate::store::tls::install_provider();
    }
    let mut options = options.ssl_mode(match mode {
        Mode::Disable => MySqlSslMode::Disabled,
        Mode::Prefer => MySqlSslMode::Preferred,
        Mode::Require => MySqlSslMode::Required,
        Mode::VerifyCa => MySqlSslMode::VerifyCa,
        Mode::VerifyFull => MySqlSslMode::VerifyIdentity,
    });
    if let Some(ca) = &tls.ca {
        options = options.ssl_ca(&ca.path);
    }
    if let Some(cert) = &tls.cert {
        let key = tls.key.as_ref().unwrap_or(cert);
        options = options.ssl_client_cert(&cert.path).ssl_client_key(&key.path);
    }
    options
}

/// sqlx trusts the system's authorities beside the one that is named, and has no way to say
/// otherwise. So the server first has to pass a handshake with that one alone. It is not repeated
/// for each connection, because MySQL blocks a host that abandons too many.
async fn check_authority(host: &str, port: u16, client: ClientConfig) -> io::Result<()> {
    const PROTOCOL_41: u32 = 0x200;
    const SSL: u32 = 0x800;

    let mut stream = TcpStream::connect((host, port)).await?;
    let mut greeting = vec![0; (stream.read_u32_le().await? & 0xff_ffff) as usize];
    stream.read_exact(&mut greeting).await?;
    // The capabilities follow the version's text, a connection id and 9 bytes of the challenge.
    let after_version = greeting.iter().position(|byte| *byte == 0).filter(|_| greeting[0] == 10);
    let capabilities = after_version.and_then(|at| greeting.get(at + 14..)?.first_chunk());
    if capabilities.is_none_or(|low| u32::from(u16::from_le_bytes(*low)) & SSL == 0) {
        // It is an error, or a server without TLS. sqlx meets the same, and says so.
        return Ok(());
    }

    // Packet 1, of 32 bytes: the capabilities, then fields that matter only after the handshake.
    let request = [&[32, 0, 0, 1], &(PROTOCOL_41 | SSL).to_le_bytes(), &[0; 28][..]].concat();
    stream.write_all(&request).await?;
    let name = ServerName::try_from(host.to_owned()).map_err(io::Error::other)?;
    TlsConnector::from(Arc::new(client)).connect(name, stream).await.map(drop)
}
