//! Which database the settings lead to.

use std::{fmt::Display, path::PathBuf};

use super::{dialect::Dialect, url};
use crate::{
    config::{Config, ConfigError, DatabaseConfig, Secret},
    store::{Finding, choice::Purpose, options::Options},
};

const DEFAULT_FILE: &str = "database/database.sqlite";

/// The settings of one connection, with those in its URL laid over them.
pub(super) struct Target {
    pub(super) dialect: Dialect,
    pub(super) settings: DatabaseConfig,
    pub(super) options: Options,
    /// The variable that chose the dialect.
    pub(super) chosen_by: &'static str,
    /// The settings that point to another database than this.
    pub(super) overruled: Option<Finding>,
}

impl Target {
    pub(super) fn new(config: &Config, purpose: Purpose) -> Result<Self, ConfigError> {
        config.store.check("database")?;
        let mut settings = config.store.database.clone();
        let (setting, connection) = match purpose {
            Purpose::Sessions => ("SESSION_CONNECTION", &settings.session_connection),
            Purpose::Locks => ("DB_CACHE_LOCK_CONNECTION", &settings.lock_connection),
        };
        let (mut chosen_by, mut name) = match connection {
            Some(name) => (setting, name.clone()),
            None => ("DB_CONNECTION", settings.connection.clone()),
        };
        let (url, overruled) = choose_url(&settings);
        let mut query = Vec::new();
        if let Some((setting, text)) = url {
            let url = url::parse(setting, text.expose(), &settings)?;
            // SQLAlchemy names its client too, as in `postgresql+psycopg`.
            (chosen_by, name) = (setting, url.scheme().split('+').take(1).collect());
            query = url.query_pairs().into_owned().collect();
            url::overlay(&mut settings, &url);
        }
        let dialect = match name.as_str() {
            "sqlite" | "sqlite3" => Dialect::Sqlite,
            "pgsql" | "postgres" | "postgresql" => Dialect::Postgres,
            "mysql" | "mysql2" | "mariadb" => Dialect::MySql,
            "mongodb" => {
                return Err(ConfigError::new(
                    chosen_by,
                    "MongoDB has a driver of its own; set SESSION_DRIVER=mongodb",
                ));
            }
            _ => {
                let problem = format!(
                    "cannot use {name:?}: expected sqlite, pgsql, mysql or mariadb; give the address \
                     of such a database in DB_URL, or choose another SESSION_DRIVER"
                );
                return Err(ConfigError::new(chosen_by, problem));
            }
        };
        let mut options = variables(dialect, &settings);
        query.iter().for_each(|(name, value)| options.add(chosen_by, name, value));
        let mut target = Self { dialect, settings, options, chosen_by, overruled };
        target.take_common_options()?;
        Ok(target)
    }

    /// Laravel lets a URL's query override any part of a connection, and so does libpq.
    fn take_common_options(&mut self) -> Result<(), ConfigError> {
        let Self { settings, options, .. } = self;
        if let Some(given) = options.take(&["host"]) {
            settings.host = given.value;
        }
        if let Some(given) = options.take(&["port"]) {
            settings.port = Some(given.value.parse().map_err(|why| given.fault(why))?);
        }
        if let Some(given) = options.take(&["username", "user"]) {
            settings.username = given.value;
        }
        if let Some(given) = options.take(&["password"]) {
            settings.password = Some(given.value.into());
        }
        if let Some(given) = options.take(&["database", "dbname"]) {
            settings.database = Some(given.value);
        }
        if let Some(given) = options.take(&["connection_limit"]) {
            let limit: u16 = given.value.parse().map_err(|why| given.fault(why))?;
            settings.max_connections = settings.max_connections.min(limit);
        }
        // What is stored does not depend on these: it is sent as UTF-8, and the server converts it.
        options.take(&["charset", "collation", "client_encoding"]);
        if self.dialect == Dialect::Postgres
            && let Some(path) = options.take(&["search_path", "schema", "current_schema"])
        {
            // A pooler cannot pass a search path on, and one schema needs none.
            let is_plain = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit() || c == '_';
            if !path.value.chars().all(is_plain) {
                options.add(path.setting, "search_path", &path.value);
                return Ok(());
            }
            for table in [&mut settings.table, &mut settings.lock_table] {
                if !table.contains('.') {
                    *table = format!("{}.{table}", path.value);
                }
            }
        }
        Ok(())
    }

    pub(super) fn sqlite_file(&self) -> PathBuf {
        self.settings.dir.join(self.settings.database.as_deref().unwrap_or(DEFAULT_FILE))
    }

    /// Blames `setting`, or the URL if there is one.
    pub(super) fn fault(&self, setting: &str, problem: impl Display) -> ConfigError {
        let has_url = self.chosen_by.ends_with("_URL");
        ConfigError::new(if has_url { self.chosen_by } else { setting }, problem)
    }
}

/// The URL in force and its variable, or else what was given in vain.
fn choose_url(settings: &DatabaseConfig) -> (Option<(&'static str, Secret)>, Option<Finding>) {
    let (is_given, generic) =
        (|name| settings.given(name).is_some(), settings.given("DATABASE_URL"));
    if let Some(url) = &settings.url {
        let is_generic = !is_given("DB_URL") && generic == Some(url.expose());
        return (Some((if is_generic { "DATABASE_URL" } else { "DB_URL" }, url.clone())), None);
    }
    let is_named = is_given("DB_CONNECTION")
        || settings.connection != "sqlite"
        || settings.session_connection.is_some();
    let Some(generic) = generic else {
        let finding = Finding::risk(
            "DB_HOST is set, but DB_CONNECTION is not",
            "sessions go into a SQLite file",
            "set DB_CONNECTION to pgsql or mysql",
        );
        return (None, (is_given("DB_HOST") && !is_named).then_some(finding));
    };
    let file = settings.dir.join(DEFAULT_FILE);
    let (reason, cure) = if is_given("LARAVEL_VERSION") {
        ("Laravel reads DB_URL in its place".to_owned(), "to use it, give it as DB_URL")
    } else if is_named || settings.database.is_some() {
        ("DB_CONNECTION or DB_DATABASE comes first".to_owned(), "to use it, give it as DB_URL")
    } else if file.exists() {
        let cure = "to move, give it as DB_URL, and bring the sessions with `sessionary copy`";
        (format!("sessions already live in {file:?}"), cure)
    } else {
        return (Some(("DATABASE_URL", generic.into())), None);
    };
    let fact = format!("DATABASE_URL is set, but {reason}");
    (None, Some(Finding::risk(fact, "it has no effect on sessions", cure)))
}

/// The options that variables give. Of two for one option, the later wins.
fn variables(dialect: Dialect, settings: &DatabaseConfig) -> Options {
    let pairs: &[(&str, &str)] = match dialect {
        Dialect::Sqlite => &[("DB_FOREIGN_KEYS", "foreign_key_constraints")],
        Dialect::Postgres => &[
            ("PGSSLMODE", "sslmode"),
            ("PGSSLROOTCERT", "sslrootcert"),
            ("PGSSLCERT", "sslcert"),
            ("PGSSLKEY", "sslkey"),
            ("PGSSLCRL", "sslcrl"),
            ("PGCHANNELBINDING", "channel_binding"),
            ("PGHOSTADDR", "hostaddr"),
            ("PGOPTIONS", "options"),
            ("PGPASSWORD", "password"),
            ("DB_SSLMODE", "sslmode"),
            ("DB_SSLROOTCERT", "sslrootcert"),
            ("DB_SSLCERT", "sslcert"),
            ("DB_SSLKEY", "sslkey"),
            ("DB_SEARCH_PATH", "search_path"),
        ],
        Dialect::MySql => &[
            ("DB_SSLMODE", "sslmode"),
            ("MYSQL_ATTR_SSL_CA", "ssl-ca"),
            ("MYSQL_ATTR_SSL_CERT", "ssl-cert"),
            ("MYSQL_ATTR_SSL_KEY", "ssl-key"),
            ("MYSQL_ATTR_SSL_VERIFY_SERVER_CERT", "ssl-verify-server-cert"),
        ],
    };
    let mut options = Options::default();
    for (setting, option) in pairs {
        let given = settings.given(setting).map(str::to_owned);
        let value = match *setting {
            "DB_SSLMODE" => settings.ssl_mode.clone(),
            "MYSQL_ATTR_SSL_CA" => settings.ssl_ca.as_ref().map(|it| it.display().to_string()),
            "PGPASSWORD" if settings.password.is_some() => None,
            // libpq's hold for every connection of a process, however its settings were made.
            _ if setting.starts_with("PG") => given.or_else(|| std::env::var(setting).ok()),
            _ => given,
        };
        if let Some(value) = value.filter(|value| !value.is_empty()) {
            options.add(setting, option, &value);
        }
    }
    options
}
