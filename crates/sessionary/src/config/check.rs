//! Refuses, at start-up, settings that could not work.

use std::time::Duration;

use http::HeaderValue;
use sessionary_wire::Encrypter;

use super::{
    Config, ConfigError, SameSite, Secret, UsersConfig, cookie::check_name, hosts::with_ascii_host,
};

/// Laravel's `last_activity` is 32 bits wide, and memcached's expiry no wider.
const LONGEST: Duration = Duration::from_secs(10 * 365 * 86_400);

impl Config {
    /// Checks the settings against each other, without reaching the store.
    pub fn check(&self) -> Result<(), ConfigError> {
        self.check_all().map_err(|error| self.explain(error))
    }

    fn check_all(&self) -> Result<(), ConfigError> {
        self.encrypter()?;
        self.cookie.check()?;
        if let Some(name) = &self.csrf.cookie {
            check_name("SESSIONARY_XSRF_COOKIE", name)?;
            require(
                *name != self.cookie.name,
                "SESSIONARY_XSRF_COOKIE",
                "must differ from SESSION_COOKIE",
            )?;
        }
        self.check_numbers()?;
        self.check_users()?;
        self.check_domains()
    }

    /// Whether the driver keeps sessions on the server, where requests can see each other's work.
    pub(crate) fn is_server_side(&self) -> bool {
        !matches!(self.store.driver.as_str(), "cookie" | "null")
    }

    pub(crate) fn encrypter(&self) -> Result<Encrypter, ConfigError> {
        const HOW: &str =
            "make one with `sessionary key`, or with `echo base64:$(openssl rand -base64 32)`";
        require(!self.key.expose().is_empty(), "APP_KEY", &format!("is not set; {HOW}"))?;
        let previous: Vec<_> = self.previous_keys.iter().map(Secret::expose).collect();
        Encrypter::new(self.cipher, self.key.expose(), &previous).map_err(|error| {
            ConfigError::new(
                if error.is_previous() { "APP_PREVIOUS_KEYS" } else { "APP_KEY" },
                error,
            )
        })
    }

    fn check_numbers(&self) -> Result<(), ConfigError> {
        let spans = [
            ("SESSION_LIFETIME", Some(self.lifetime)),
            ("SESSIONARY_ABSOLUTE_LIFETIME", self.absolute_lifetime),
            ("SESSIONARY_REMEMBER_LIFETIME", Some(self.users.remember_lifetime)),
            ("SESSIONARY_RECHECK", self.domains.recheck),
        ];
        for (setting, span) in spans {
            let fits = span.is_none_or(|span| span.as_secs() >= 2 && span <= LONGEST);
            require(fits, setting, "expected minutes, from 2 seconds' worth to 10 years")?;
        }
        let (wins, of) = self.lottery;
        require(of > 0 && wins <= of, "SESSIONARY_LOTTERY", "expected odds such as 2/100")?;
        require(self.max_payload >= 1024, "SESSIONARY_MAX_PAYLOAD", "expected 1024 bytes or more")?;
        require((8..=512).contains(&self.max_depth), "SESSIONARY_MAX_DEPTH", "expected 8 to 512")?;
        require(
            self.max_cookie_header >= 1024,
            "SESSIONARY_MAX_COOKIE_HEADER",
            "expected 1024 bytes or more",
        )
    }

    fn check_users(&self) -> Result<(), ConfigError> {
        let users = &self.users;
        require(
            super::users::UsersConfig::is_guard_name(&users.guard),
            "AUTH_GUARD",
            "expected letters, digits, - and _",
        )?;
        for (setting, url) in [
            ("SESSIONARY_LOGIN_URL", &users.login_url),
            ("SESSIONARY_CONFIRM_URL", &users.confirm_url),
        ] {
            let fits = HeaderValue::from_str(&with_ascii_host(url)).is_ok();
            require(fits, setting, "expected a path or a URL")?;
        }
        let Some(most) = users.max_devices else {
            return Ok(());
        };
        require(
            (1..=UsersConfig::MOST_DEVICES).contains(&most),
            "SESSIONARY_MAX_DEVICES",
            "expected 1 to 1000",
        )?;
        require(
            self.is_server_side(),
            "SESSIONARY_MAX_DEVICES",
            "needs a SESSION_DRIVER that keeps sessions on the server",
        )
    }

    fn check_domains(&self) -> Result<(), ConfigError> {
        let sites = &self.domains.sites;
        let lists = [
            ("SESSIONARY_CARRY", &self.domains.carry),
            ("SESSIONARY_CUSTOMER_KEYS", &self.domains.customer_keys),
        ];
        for (setting, keys) in lists {
            require(keys.is_empty() || !sites.is_empty(), setting, "needs SESSIONARY_SITES")?;
            if let Some(key) = keys.iter().find(|key| !may_be_shared(key)) {
                let problem =
                    format!("lists {key:?}; expected keys of the app's own data, with no wildcard");
                return Err(ConfigError::new(setting, problem));
            }
        }
        if sites.is_empty() {
            return require(
                !self.domains.hand_off,
                "SESSIONARY_HAND_OFF",
                "needs SESSIONARY_SITES",
            );
        }
        for (at, site) in sites.iter().enumerate() {
            let is_new = sites[..at].iter().all(|other| other.host() != site.host());
            let twice = format!(
                "lists the host {} twice; cookies do not tell ports or schemes apart, so list it once",
                site.host()
            );
            require(is_new, "SESSIONARY_SITES", &twice)?;
        }
        require(
            self.is_server_side(),
            "SESSIONARY_SITES",
            "needs a SESSION_DRIVER that keeps sessions on the server",
        )?;
        require(self.cookie.path == "/", "SESSION_PATH", "must be / when SESSIONARY_SITES is set")?;
        let is_strict = self.cookie.same_site == Some(SameSite::Strict);
        require(
            !is_strict,
            "SESSION_SAME_SITE",
            "must not be strict when SESSIONARY_SITES is set, or the redirects between sites carry no cookies; use lax",
        )
    }
}

/// Whether a dotted key holds nothing of a login, a token or a password confirmation.
fn may_be_shared(key: &str) -> bool {
    let top = key.split('.').next().unwrap_or_default();
    let is_reserved = ["_token", "_flash", "_previous", "_sessionary"].contains(&top)
        || ["login_", "password_hash_"].iter().any(|prefix| top.starts_with(prefix))
        || ["auth", "auth.password_confirmed_at"].contains(&key);
    !is_reserved && key.split('.').all(|part| !part.is_empty() && part != "*")
}

fn require(holds: bool, setting: &str, problem: &str) -> Result<(), ConfigError> {
    if holds { Ok(()) } else { Err(ConfigError::new(setting, problem)) }
}
