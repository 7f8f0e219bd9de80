//! The settings by themselves.

use std::fs;

use sessionary::{
    Config,
    config::{CsrfMode, Origin, Setting},
};

use super::{report::Report, trial::Trial};
use crate::{gateway, words::span};

pub(super) fn check(trial: &Trial, report: &mut Report) {
    let (env, config) = (trial.env(), trial.config());
    match config.check() {
        Ok(()) => report
            .ok(format!("APP_KEY suits {}, and the settings agree with each other", config.cipher)),
        Err(error) => report.fail(error),
    }
    report.ok(match env.filled("LARAVEL_VERSION") {
        Some(_) => format!("formats and defaults are those of Laravel {}", config.laravel),
        None => format!(
            "formats and defaults are those of Laravel {}, as there is no LARAVEL_VERSION or composer.lock",
            config.laravel
        ),
    });
    let (name, lifetime) = (&config.cookie.name, span(config.lifetime));
    report.ok(format!("the cookie is {name}, and a session lasts {lifetime} without activity"));

    list(config, report);
    config.warnings().into_iter().for_each(|warning| report.warn(warning));
    match gateway::settings::Settings::read(env) {
        Ok(gateway) => gateway.warnings().into_iter().for_each(|warning| report.warn(warning)),
        Err(error) => report.fail(error),
    }

    let file = fs::read(env.dir().join(".env")).unwrap_or_default();
    let mut lines = file.split(|byte| *byte == b'\n');
    if let Some(index) = lines.position(|line| str::from_utf8(line).is_err()) {
        report.warn(format!(
            ".env, line {}: this is not UTF-8, so its letters are misread, and with them any name \
             that is made from APP_NAME; save the file as UTF-8",
            index + 1
        ));
    }
    if config.csrf.mode == CsrfMode::Off {
        report.warn("SESSIONARY_CSRF=off lets any site post forms in a user's name");
    }
    if !config.cookie.http_only {
        report.warn("SESSION_HTTP_ONLY=false lets scripts read the session cookie");
    }
    let sites = &config.domains.sites;
    let url = config.url.iter().filter(|url| !sites.contains(url));
    for origin in sites.iter().chain(url.clone()) {
        match cookie_obstacle(config, origin) {
            Some(obstacle) if sites.contains(origin) => report.fail(obstacle),
            // APP_URL is often left as it came.
            Some(obstacle) => report.warn(obstacle),
            None => {}
        }
    }
    for url in url.filter(|_| !sites.is_empty()) {
        report.warn(format!(
            "APP_URL is {url}, which is not in SESSIONARY_SITES, so pages there do not sync"
        ));
    }
}

/// Each value that is in use, and where it is from.
fn list(config: &Config, report: &mut Report) {
    let settings = config.settings();
    let pair = |setting: &Setting| format!("{}={}", setting.name, setting.value);
    // One long path is not to push every source off the screen.
    let lengths = settings.iter().map(|setting| pair(setting).chars().count());
    let width = lengths.filter(|length| *length <= 44).max().unwrap_or(0);
    for setting in &settings {
        report.detail(format!("{:width$}  {}", pair(setting), setting.source));
    }
}

/// Why a browser at `origin` would drop the session cookie, if it would.
fn cookie_obstacle(config: &Config, origin: &Origin) -> Option<String> {
    let host = origin.host();
    let is_within = |domain: &str| host == domain || host.ends_with(&format!(".{domain}"));
    if let Some(domain) = &config.cookie.domain
        && !is_within(&domain.trim_start_matches('.').to_lowercase())
    {
        return Some(format!(
            "browsers drop a cookie from {origin} that has SESSION_DOMAIN={domain}; set SESSION_DOMAIN=null"
        ));
    }
    let is_trusted = origin.is_https() || is_within("localhost") || host == "127.0.0.1";
    (config.cookie.secure == Some(true) && !is_trusted).then(|| {
        format!("browsers drop a Secure cookie from {origin}; use https, or set SESSION_SECURE_COOKIE=false")
    })
}
