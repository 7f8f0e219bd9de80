//! Settings of the `database` driver.

use std::{num::NonZeroU16, path::PathBuf};

use sessionary_wire::Version;

use super::{ConfigError, Env, Secret};

/// Variables that only the driver can make sense of, once it knows which database it is for.
const OTHERS: &str = "DATABASE_URL DB_CONNECTION DB_HOST DB_URL LARAVEL_VERSION \
                      DB_FOREIGN_KEYS DB_SEARCH_PATH DB_SSLROOTCERT DB_SSLCERT DB_SSLKEY \
                      MYSQL_ATTR_SSL_CERT MYSQL_ATTR_SSL_KEY MYSQL_ATTR_SSL_VERIFY_SERVER_CERT \
                      PGSSLMODE PGSSLROOTCERT PGSSLCERT PGSSLKEY PGSSLCRL PGCHANNELBINDING \
                      PGHOSTADDR PGOPTIONS PGPASSWORD";

/// Settings of the `database` driver, as Laravel's stock `config/database.php` reads them.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct DatabaseConfig {
    /// `DB_CONNECTION`: `sqlite`, `pgsql`, `mysql` or `mariadb`.
    pub connection: String,
    /// `SESSION_CONNECTION`: the connection for sessions, if it is another.
    pub session_connection: Option<String>,
    /// `DB_CACHE_LOCK_CONNECTION` or `DB_CACHE_CONNECTION`: the one for locks, if it is another.
    pub lock_connection: Option<String>,
    /// `DB_URL`, or before Laravel 11 `DATABASE_URL`. Its parts override the other settings. An app
    /// that is not Laravel's and names no database otherwise is also led by `DATABASE_URL`.
    pub url: Option<Secret>,
    /// `DB_HOST`. For PostgreSQL it can be the folder of a Unix socket.
    pub host: String,
    /// `DB_PORT`, if it is not the server's usual one.
    pub port: Option<u16>,
    /// `DB_SOCKET`: MySQL's Unix socket, used in place of the host.
    pub socket: Option<PathBuf>,
    /// `DB_DATABASE`: a name, by default `laravel`; or for SQLite a file, by default
    /// `database/database.sqlite`.
    pub database: Option<String>,
    /// `DB_USERNAME`.
    pub username: String,
    /// `DB_PASSWORD`.
    pub password: Option<Secret>,
    /// `DB_SSLMODE`: `disable`, `prefer`, `require`, `verify-ca` or `verify-full`.
    pub ssl_mode: Option<String>,
    /// `MYSQL_ATTR_SSL_CA`: the certificate that vouches for a MySQL server.
    pub ssl_ca: Option<PathBuf>,
    /// `SESSION_TABLE`. Marks go in a table of the same name with `_marks` after it.
    pub table: String,
    /// `DB_CACHE_LOCK_TABLE`.
    pub lock_table: String,
    /// `SESSIONARY_DB_CONNECTIONS`: how many connections may be open at once.
    pub max_connections: u16,
    /// `SESSIONARY_SQLITE_FSYNC`: whether each SQLite commit waits for the disk. Without it, a
    /// power cut can undo the last commits, though a crash of the process cannot.
    pub sqlite_fsync: bool,
    /// The folder that relative paths start from.
    pub dir: PathBuf,
    others: Vec<(&'static str, Secret)>,
}

impl Default for DatabaseConfig {
    fn default() -> Self {
        Self::read_text(&Env::new("."), Version::NEWEST)
    }
}

impl DatabaseConfig {
    pub(super) fn read(env: &Env, laravel: Version) -> Result<Self, ConfigError> {
        let text = Self::read_text(env, laravel);
        Ok(Self {
            port: env.parse("DB_PORT")?,
            max_connections: env
                .parse("SESSIONARY_DB_CONNECTIONS")?
                .map_or(text.max_connections, NonZeroU16::get),
            sqlite_fsync: env.flag("SESSIONARY_SQLITE_FSYNC")?.unwrap_or(text.sqlite_fsync),
            ..text
        })
    }

    /// One of the variables in [`OTHERS`], if it was given.
    #[cfg_attr(
        not(any(feature = "sqlite", feature = "postgres", feature = "mysql")),
        expect(dead_code)
    )]
    pub(crate) fn given(&self, name: &str) -> Option<&str> {
        self.others.iter().find(|(other, _)| *other == name).map(|(_, value)| value.expose())
    }

    /// Reads the settings that cannot be malformed, and gives the rest their defaults.
    fn read_text(env: &Env, laravel: Version) -> Self {
        let optional = |name| env.filled(name).map(str::to_owned);
        let or = |name, default: &str| env.filled(name).unwrap_or(default).to_owned();
        let (connection, username, old_url) = if laravel.at_least(11, 0) {
            ("sqlite", "root", None)
        } else {
            ("mysql", "forge", env.filled("DATABASE_URL"))
        };
        let old_database = (!laravel.at_least(11, 0) && or("DB_CONNECTION", "") != "sqlite")
            .then(|| "forge".to_owned());
        Self {
            connection: or("DB_CONNECTION", connection),
            session_connection: optional("SESSION_CONNECTION"),
            lock_connection: optional("DB_CACHE_LOCK_CONNECTION")
                .or(optional("DB_CACHE_CONNECTION")),
            url: env.filled("DB_URL").or(old_url).map(Secret::from),
            host: or("DB_HOST", "127.0.0.1"),
            port: None,
            socket: env.filled("DB_SOCKET").map(PathBuf::from),
            database: optional("DB_DATABASE").or(old_database),
            username: or("DB_USERNAME", username),
            password: env.filled("DB_PASSWORD").map(Secret::from),
            ssl_mode: optional("DB_SSLMODE"),
            ssl_ca: env.filled("MYSQL_ATTR_SSL_CA").map(PathBuf::from),
            table: or("SESSION_TABLE", "sessions"),
            lock_table: or("DB_CACHE_LOCK_TABLE", "cache_locks"),
            max_connections: 10,
            sqlite_fsync: true,
            dir: env.dir().to_owned(),
            others: (OTHERS.split(' '))
                .filter_map(|name| Some((name, env.filled(name)?.into())))
                .collect(),
        }
    }
}
