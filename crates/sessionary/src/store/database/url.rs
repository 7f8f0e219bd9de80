//! A database's URL.

use std::path::Path;

use percent_encoding::percent_decode_str;
use url::Url;

use crate::config::{ConfigError, DatabaseConfig};

/// Reads the `text` of `setting`.
pub(super) fn parse(
    setting: &str,
    text: &str,
    settings: &DatabaseConfig,
) -> Result<Url, ConfigError> {
    let is_laravels = setting == "DB_URL" || settings.given("LARAVEL_VERSION").is_some();
    // The parser would resolve the dots of a relative path against the root.
    let file = |path: &str| Url::parse(&format!("sqlite:{}", path.replacen('/', "%2F", 1)));
    let url = match text.split_once(':') {
        Some(("sqlite" | "sqlite3", rest)) => match rest.strip_prefix("//") {
            // sqlx and Diesel have two slashes before any path, where Laravel and Django have three.
            Some(path) if !is_laravels && (!path.starts_with('/') || has_folder(path)) => {
                file(path)
            }
            Some(path) if path.starts_with('/') => file(&path[1..]),
            _ => Url::parse(text),
        },
        _ => Url::parse(text),
    };
    let problem = match url {
        Ok(url) if url.scheme().starts_with("sqlite") && url.has_host() => {
            "expected sqlite:///relative/path or sqlite:////absolute/path"
        }
        Ok(url) if !has_split_password(&url) => return Ok(url),
        _ => {
            "expected a URL such as pgsql://user:password@host:5432/name, with any punctuation \
             in the password percent-encoded"
        }
    };
    Err(ConfigError::new(setting, problem))
}

/// Whether an absolute path leads into a folder that exists, other than the root.
fn has_folder(path: &str) -> bool {
    let path = percent_decode_str(path.split('?').next().unwrap_or(path)).decode_utf8_lossy();
    Path::new(&*path).parent().is_some_and(|folder| folder.parent().is_some() && folder.is_dir())
}

/// A bare `/`, `?` or `#` in a password spreads it over parts that errors quote.
fn has_split_password(url: &Url) -> bool {
    let query = url.query().filter(|_| url.path().is_empty());
    let mut parts = [Some(url.path()), query, url.fragment()].into_iter().flatten();
    url.has_host() && parts.any(|part| part.contains('@'))
}

pub(super) fn overlay(settings: &mut DatabaseConfig, url: &Url) {
    let part = |text: &str| {
        let text = percent_decode_str(text).decode_utf8_lossy();
        (!text.is_empty()).then(|| text.into_owned())
    };
    if let Some(host) = url.host_str().and_then(|host| part(host.trim_matches(['[', ']']))) {
        settings.host = host;
    }
    if let Some(username) = part(url.username()) {
        settings.username = username;
    }
    if let Some(password) = url.password().and_then(part) {
        settings.password = Some(password.into());
    }
    let path = url.path();
    if let Some(database) =
        part(path.strip_prefix('/').filter(|_| url.has_authority()).unwrap_or(path))
    {
        settings.database = Some(database);
    }
    settings.port = url.port().or(settings.port);
}
