//! The session cookie's settings.

use sessionary_wire::{Version, names};

use super::{ConfigError, Env, hosts::ascii_host, values::choice};

/// The session cookie's name and attributes.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CookieConfig {
    /// `SESSION_COOKIE`. By default it is made from `APP_NAME`, as Laravel makes it.
    pub name: String,
    /// `SESSION_PATH`.
    pub path: String,
    /// `SESSION_DOMAIN`.
    pub domain: Option<String>,
    /// `SESSION_SECURE_COOKIE`. With `None`, it is `Secure` on https, and where another setting
    /// needs it to be.
    pub secure: Option<bool>,
    /// `SESSION_HTTP_ONLY`.
    pub http_only: bool,
    /// `SESSION_SAME_SITE`. With `None`, the attribute is left out.
    pub same_site: Option<SameSite>,
    /// `SESSION_PARTITIONED_COOKIE`.
    pub partitioned: bool,
    /// `SESSION_EXPIRE_ON_CLOSE`.
    pub expire_on_close: bool,
}

/// Which requests from other sites carry the cookie.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SameSite {
    /// None of them.
    Strict,
    /// Those that open a page with GET.
    Lax,
    /// All of them, unless the browser blocks third-party cookies.
    None,
}

impl CookieConfig {
    pub(super) fn read(env: &Env, laravel: Version) -> Result<Self, ConfigError> {
        let default_name =
            || names::session_cookie(laravel, env.get("APP_NAME").unwrap_or("laravel"));
        let same_site =
            [("lax", SameSite::Lax), ("strict", SameSite::Strict), ("none", SameSite::None)];
        let default_same_site = (!env.contains("SESSION_SAME_SITE")).then_some(SameSite::Lax);
        Ok(Self {
            name: env.get("SESSION_COOKIE").map_or_else(default_name, str::to_owned),
            path: env.filled("SESSION_PATH").unwrap_or("/").to_owned(),
            domain: env.filled("SESSION_DOMAIN").map(str::to_owned),
            secure: env.flag("SESSION_SECURE_COOKIE")?,
            http_only: env.flag("SESSION_HTTP_ONLY")?.unwrap_or(true),
            same_site: choice(env, "SESSION_SAME_SITE", &same_site)?.or(default_same_site),
            partitioned: env.flag("SESSION_PARTITIONED_COOKIE")?.unwrap_or(false),
            expire_on_close: env.flag("SESSION_EXPIRE_ON_CLOSE")?.unwrap_or(false),
        })
    }

    /// The setting for which browsers drop the cookie unless it is `Secure`, if there is one.
    pub(crate) fn needs_secure(&self) -> Option<&'static str> {
        if self.name.starts_with("__Host-") || self.name.starts_with("__Secure-") {
            Some("a SESSION_COOKIE that starts with __Host- or __Secure-")
        } else if self.same_site == Some(SameSite::None) {
            Some("SESSION_SAME_SITE=none")
        } else {
            self.partitioned.then_some("SESSION_PARTITIONED_COOKIE")
        }
    }

    pub(super) fn check(&self) -> Result<(), ConfigError> {
        check_name("SESSION_COOKIE", &self.name)?;
        if !self.path.starts_with('/')
            || !self.path.bytes().all(|b| b.is_ascii_graphic() && b != b';')
        {
            return Err(ConfigError::new(
                "SESSION_PATH",
                "expected a path that starts with /, with no space or semicolon",
            ));
        }
        let is_host = |host: &str| {
            !host.is_empty()
                && host.bytes().all(|b| b.is_ascii_alphanumeric() || b"-._".contains(&b))
        };
        if self.domain.as_deref().is_some_and(|domain| !is_host(&ascii_host(domain))) {
            return Err(ConfigError::new(
                "SESSION_DOMAIN",
                "expected a host name such as .example.com, with no scheme or port",
            ));
        }
        if let (Some(cause), Some(false)) = (self.needs_secure(), self.secure) {
            return Err(ConfigError::new(
                "SESSION_SECURE_COOKIE",
                format!("must not be false with {cause}: browsers would drop the cookie"),
            ));
        }
        if self.name.starts_with("__Host-") && (self.domain.is_some() || self.path != "/") {
            return Err(ConfigError::new(
                "SESSION_COOKIE",
                "a __Host- cookie needs SESSION_PATH=/ and no SESSION_DOMAIN",
            ));
        }
        Ok(())
    }
}

pub(super) fn check_name(setting: &str, name: &str) -> Result<(), ConfigError> {
    let forbidden = |c: char| c.is_control() || c.is_whitespace() || "=,;".contains(c);
    if name.is_empty() || name.len() > 200 || name.contains(forbidden) {
        return Err(ConfigError::new(
            setting,
            format!(
                "{name:?} is no cookie name: use 1 to 200 characters, with no space, =, comma or semicolon"
            ),
        ));
    }
    Ok(())
}
