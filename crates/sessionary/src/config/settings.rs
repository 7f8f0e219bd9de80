//! The settings in use, for people to check.

use std::fmt::Display;

use super::{
    Config, SameSite, Secret,
    sources::{LOCK_DATABASE, Remark},
};

/// A setting that is in use, from [`Config::settings`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Setting {
    /// Such as `SESSION_LIFETIME`.
    pub name: &'static str,
    /// The value in effect. Of a secret, it says only that there is one.
    pub value: String,
    /// Where it was read from, such as `config/session.php, line 35 (session.lifetime)`.
    pub source: String,
    /// The variable that changes it: the name, or `SESSIONARY_` and the name where
    /// the app's configuration does not read that.
    pub variable: String,
}

type Values = Vec<(&'static str, String)>;

impl Config {
    /// The settings that decide whether a session is shared with a Laravel app, each with its source.
    ///
    /// ```
    /// # use sessionary::{Config, config::Env};
    /// let config = Config::read(&Env::parse_file(".", b"SESSION_LIFETIME=30")?)?;
    /// let lifetime = config.settings().into_iter().find(|it| it.name == "SESSION_LIFETIME").unwrap();
    /// assert_eq!((&*lifetime.value, &*lifetime.source), ("30", "SESSION_LIFETIME in .env"));
    /// # Ok::<(), sessionary::config::ConfigError>(())
    /// ```
    pub fn settings(&self) -> Vec<Setting> {
        let mut values = self.common_values();
        let (driver, locks) = self.drivers();
        for (name, value) in [self.store_values(driver), self.lock_values(locks)].concat() {
            if values.iter().all(|(earlier, _)| *earlier != name) {
                values.push((name, value));
            }
        }
        let setting = |(name, value)| {
            let (source, variable) = self.sources.of(name);
            Setting { name, value, source, variable }
        };
        values.into_iter().map(setting).collect()
    }

    /// Every place that gave a setting, such as `.env`, `config/session.php` and `the environment`.
    pub fn places(&self) -> Vec<String> {
        self.sources.places().into_iter().map(str::to_owned).collect()
    }

    /// The variables that are misspelt or have no effect, and where the settings in use may differ
    /// from the Laravel app's. They are also logged when [`Sessions`](crate::Sessions) is built.
    pub fn warnings(&self) -> Vec<String> {
        let (driver, locks) = self.drivers();
        let sources = &self.sources;
        let mut warnings: Vec<_> = sources.strays.iter().map(|it| it.warning.clone()).collect();
        warnings.extend(sources.unused_files.iter().chain(&sources.caveat).cloned());
        for outcome in
            sources.settings.values().chain(sources.locks.iter().flat_map(|it| it.values()))
        {
            let warning = match (&outcome.remark, outcome.driver) {
                (_, Some(only)) if only != driver && only != locks => continue,
                (Some(Remark::Warning(warning)), _) => warning.clone(),
                (Some(Remark::Fault(fault)), Some(only)) if only != driver => {
                    format!("blocking routes cannot lock: {fault}")
                }
                _ => continue,
            };
            if !warnings.contains(&warning) {
                warnings.push(warning);
            }
        }
        warnings
    }

    /// The drivers of the sessions and of the locks.
    fn drivers(&self) -> (&str, &str) {
        let driver = self.store.backing_driver().unwrap_or(&self.store.driver);
        (driver, self.store.lock_driver.as_deref().unwrap_or(driver))
    }

    fn common_values(&self) -> Values {
        let cookie = &self.cookie;
        let same_site = cookie.same_site.map(|same_site| match same_site {
            SameSite::Strict => "strict",
            SameSite::Lax => "lax",
            SameSite::None => "none",
        });
        vec![
            ("APP_KEY", hidden(Some(&self.key))),
            ("APP_PREVIOUS_KEYS", hidden(self.previous_keys.first())),
            ("APP_CIPHER", self.cipher.to_string()),
            ("APP_URL", or_null(self.url.as_ref())),
            ("AUTH_GUARD", self.users.guard.clone()),
            ("SESSION_LIFETIME", (self.lifetime.as_secs_f64() / 60.0).to_string()),
            ("SESSION_ENCRYPT", self.encrypt.to_string()),
            ("SESSION_SERIALIZATION", self.serialization.to_string()),
            ("SESSIONARY_LOTTERY", format!("{}/{}", self.lottery.0, self.lottery.1)),
            ("SESSION_COOKIE", cookie.name.clone()),
            ("SESSION_PATH", cookie.path.clone()),
            ("SESSION_DOMAIN", or_null(cookie.domain.as_ref())),
            ("SESSION_SECURE_COOKIE", or_null(cookie.secure)),
            ("SESSION_HTTP_ONLY", cookie.http_only.to_string()),
            ("SESSION_SAME_SITE", or_null(same_site)),
            ("SESSION_PARTITIONED_COOKIE", cookie.partitioned.to_string()),
            ("SESSION_EXPIRE_ON_CLOSE", cookie.expire_on_close.to_string()),
            ("SESSION_DRIVER", self.store.driver.clone()),
        ]
    }

    fn store_values(&self, driver: &str) -> Values {
        let (store, mut values) = (&self.store, self.server_values(driver));
        match driver {
            "file" => values.push(("SESSION_FILES", store.file.sessions.display().to_string())),
            "database" => values.push(("SESSION_TABLE", store.database.table.clone())),
            "redis" => {
                values.push(("REDIS_DB", store.redis.database.to_string()));
                let own = store.redis.session_prefix.clone();
                values.extend(own.map(|own| ("SESSIONARY_REDIS_SESSION_PREFIX", own)));
            }
            _ => {}
        }
        values
    }

    fn lock_values(&self, driver: &str) -> Values {
        let store = &self.store;
        let mut values = vec![("CACHE_STORE", or_null(store.lock_driver.as_ref()))];
        values.extend(self.server_values(driver));
        values.extend(match driver {
            "file" => Some(("SESSIONARY_LOCK_FILES", store.file.locks.display().to_string())),
            "database" => Some(("DB_CACHE_LOCK_TABLE", store.database.lock_table.clone())),
            "redis" => Some((LOCK_DATABASE, store.redis.lock_database.to_string())),
            _ => None,
        });
        values
    }

    /// What sessions and locks have in common on a driver.
    fn server_values(&self, driver: &str) -> Values {
        let (database, redis) = (&self.store.database, &self.store.redis);
        let url = |name, url: &Option<Secret>| {
            url.as_ref().map(|url| (name, format!("{} (overrides the parts below)", address(url))))
        };
        let mut values = Values::new();
        match driver {
            "database" => {
                let kind =
                    database.session_connection.as_ref().filter(|_| self.store.driver == driver);
                let kind = kind.unwrap_or(&database.connection);
                values.push(("DB_CONNECTION", kind.clone()));
                values.extend(url("DB_URL", &database.url));
                values.push(("DB_DATABASE", or_null(database.database.as_ref())));
                if kind != "sqlite" {
                    values.extend([
                        ("DB_HOST", database.host.clone()),
                        ("DB_PORT", or_null(database.port)),
                        ("DB_USERNAME", database.username.clone()),
                        ("DB_PASSWORD", hidden(database.password.as_ref())),
                    ]);
                    values.extend(
                        database.socket.iter().map(|it| ("DB_SOCKET", it.display().to_string())),
                    );
                    values.extend(database.ssl_mode.clone().map(|mode| ("DB_SSLMODE", mode)));
                }
            }
            "redis" => {
                values.extend(url("REDIS_URL", &redis.url));
                match (&redis.cluster[..], &redis.sentinels[..]) {
                    ([], []) => values.extend([
                        ("REDIS_HOST", redis.host.clone()),
                        ("REDIS_PORT", redis.port.to_string()),
                    ]),
                    ([], sentinels) => {
                        values.push(("SESSIONARY_REDIS_SENTINELS", sentinels.join(",")))
                    }
                    (nodes, _) => values.push(("SESSIONARY_REDIS_CLUSTER", nodes.join(","))),
                }
                values.push(("REDIS_PASSWORD", hidden(redis.password.as_ref())));
                values.push(("REDIS_PREFIX", redis.prefix.clone()));
                let word = |option: &dyn std::fmt::Debug| format!("{option:?}").to_lowercase();
                values
                    .extend(redis.serializer.map(|it| ("SESSIONARY_REDIS_SERIALIZER", word(&it))));
                values.extend(
                    redis.compression.map(|it| ("SESSIONARY_REDIS_COMPRESSION", word(&it))),
                );
            }
            "memcached" => match &self.store.memcached.servers[..] {
                [only] => values.extend([
                    ("MEMCACHED_HOST", only.host.clone()),
                    ("MEMCACHED_PORT", only.port.to_string()),
                ]),
                servers => {
                    let servers: Vec<_> = servers
                        .iter()
                        .map(|it| format!("{}:{}:{}", it.host, it.port, it.weight))
                        .collect();
                    values.push(("SESSIONARY_MEMCACHED_SERVERS", servers.join(",")));
                    values.push((
                        "SESSIONARY_MEMCACHED_KETAMA",
                        self.store.memcached.ketama.to_string(),
                    ));
                }
            },
            "dynamodb" => values.extend([
                ("DYNAMODB_CACHE_TABLE", self.store.dynamodb.table.clone()),
                ("AWS_DEFAULT_REGION", self.store.dynamodb.region.clone()),
            ]),
            "mongodb" => values.extend([
                (self.store.mongodb.uri_setting, address(&self.store.mongodb.uri)),
                ("MONGODB_DATABASE", or_null(self.store.mongodb.database.as_ref())),
            ]),
            _ => return values,
        }
        values.push(("CACHE_PREFIX", self.store.cache_prefix.clone()));
        values
    }
}

fn or_null(value: Option<impl Display>) -> String {
    value.map_or("null".to_owned(), |value| value.to_string())
}

/// A URL without its login and its query, either of which may hold a password.
fn address(url: &Secret) -> String {
    let shown = url.expose().split_once("://").and_then(|(scheme, rest)| {
        let (login, place) = rest.rsplit_once('@').unwrap_or(("", rest));
        let place = place.split(['?', '#']).next().filter(|_| !login.contains('?'))?;
        Some(format!("{scheme}://{place}"))
    });
    shown.unwrap_or_else(|| "(hidden)".to_owned())
}

fn hidden(secret: Option<&Secret>) -> String {
    or_null(secret.filter(|secret| !secret.expose().is_empty()).map(|_| "(hidden)"))
}
