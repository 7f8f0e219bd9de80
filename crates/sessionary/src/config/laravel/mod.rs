//! A Laravel app's configuration, put as the variables that our own readers take.
//!
//! 1. [`repository`] builds what Laravel's `config()` would hold, from its cache or its files.
//! 2. [`session`] follows Laravel from there to the store, the connection and the locks.
//! 3. For each setting on the way, [`resolver`] weighs Laravel's value against the variables.
//!
//! So the other readers never see a named connection: `DB_HOST` is that of the sessions' own.

mod caches;
mod database;
mod layout;
mod mongodb;
mod node;
mod redis;
mod repository;
mod resolver;
mod session;

use sessionary_wire::{Version, names};

use super::{ConfigError, Env, php, sources::Sources};

/// What the app's files and the variables in `env` come to.
pub(super) fn resolve(env: &Env, laravel: Version) -> Result<Sources, ConfigError> {
    let mut sources = Sources::new(env);
    if layout::is_app(env) {
        let job = |php: &mut php::Interpreter<'_>| {
            session::resolve(env, &repository::load(php, env, laravel), laravel)
        };
        let unreadable = |why| ConfigError::new("config", format!("cannot read the folder: {why}"));
        (sources.settings, sources.locks) = php::isolated(env, job).map_err(unreadable)?;
    } else if !env.contains("SESSION_COOKIE") {
        let doubt = if !names::is_slug_exact(env.get("APP_NAME").unwrap_or_default()) {
            Some("APP_NAME is in a script that Laravel may spell otherwise in ASCII")
        } else {
            env.is_beside_laravel().then_some("composer.lock has Laravel, but config/ is not here")
        };
        sources.caveat = doubt.map(|doubt| {
            format!(
                "{doubt}, so the default names may differ from the app's; set SESSION_COOKIE, and \
                 for a cache store CACHE_PREFIX and REDIS_PREFIX"
            )
        });
    }
    Ok(sources)
}
