//! Looking for a record in the other places where a Laravel app may have put it.
//!
//! Only servers that the app's own settings name are asked.

use std::fs;

use anyhow::Result;
use sessionary::{
    Config, SessionId,
    store::{self, AnyStore, Entry, Key, Kind, Store, StoreError},
    wire::names,
};

use super::trial::{Change, Trial};
use crate::commands::store::absence;

/// Each driver, and the settings of which any shows that the app has such a store.
const DRIVERS: [(&str, &[&str]); 5] = [
    ("file", &[]),
    ("database", &["DB_CONNECTION", "DB_DATABASE", "DB_URL"]),
    (
        "redis",
        &[
            "REDIS_HOST",
            "REDIS_PORT",
            "REDIS_URL",
            "SESSIONARY_REDIS_CLUSTER",
            "SESSIONARY_REDIS_SENTINELS",
        ],
    ),
    ("memcached", &["MEMCACHED_HOST"]),
    ("mongodb", &["MONGODB_URI", "DB_URI"]),
];

/// How many databases Redis has unless it is told otherwise.
const REDIS_DATABASES: u32 = 16;

/// The record as it is stored, expired or not.
pub(super) async fn load(config: &Config, id: SessionId) -> Result<Option<Entry>> {
    if absence(config)?.is_some() {
        return Ok(None);
    }
    let mut config = config.clone();
    config.store.prepare = false;
    let store = store::open(&config).await?;
    Ok(read(&store, Key::new(Kind::Session, id.as_str()), &config).await?)
}

/// A store leaves the time limit to its caller.
async fn read(
    store: &AnyStore,
    key: Key<'_>,
    config: &Config,
) -> Result<Option<Entry>, StoreError> {
    match tokio::time::timeout(config.store.timeout, store.load(&[key])).await {
        Ok(entries) => Ok(entries?.pop().flatten()),
        Err(_) => Err(StoreError::unavailable("no answer within SESSIONARY_STORE_TIMEOUT")),
    }
}

/// Whether the store has a record for `id`, readable or not.
pub(super) async fn holds(config: &Config, id: SessionId) -> bool {
    match load(config, id).await {
        Ok(entry) => entry.is_some(),
        Err(error) => matches!(
            error.downcast_ref(),
            Some(StoreError::Unreadable(_) | StoreError::TooLarge(_))
        ),
    }
}

/// Settings under which the store [`holds`] the record: with this driver, or else with another.
pub(super) async fn search(trial: &Trial, id: SessionId) -> Option<Trial> {
    let is_other = |(driver, signs): &&(&str, &[&str])| {
        let is_set_up =
            signs.is_empty() || signs.iter().any(|name| trial.env().filled(name).is_some());
        is_set_up && *driver != trial.config().store.driver
    };
    let others = DRIVERS.iter().filter(is_other);
    let others =
        others.filter_map(|(driver, _)| trial.with(&[Change::new("SESSION_DRIVER", driver)]));
    for trial in [trial.clone()].into_iter().chain(others) {
        // If the server is down, guessing at it would only wait for it again and again.
        let is_down = |error: anyhow::Error| {
            trial.config().store.driver != "database" && !error.is::<StoreError>()
        };
        if load(trial.config(), id).await.is_err_and(is_down) {
            continue;
        }
        let changes = match trial.config().store.driver.as_str() {
            "file" => folders(&trial),
            "database" => databases(&trial),
            "redis" => in_redis(&trial, id).await.into_iter().collect(),
            "memcached" | "dynamodb" => prefixes(&trial),
            _ => Vec::new(),
        };
        for guess in [Vec::new()].iter().chain(&changes).filter_map(|changes| trial.with(changes)) {
            if holds(guess.config(), id).await {
                return Some(guess);
            }
        }
    }
    None
}

/// One guess for each of `usual`, and for each value that the app's files have for `name`.
fn each(
    trial: &Trial,
    name: &'static str,
    usual: impl IntoIterator<Item = String>,
) -> Vec<Vec<Change>> {
    let written = trial.in_files(name).into_iter().map(|(_, value)| value);
    written.chain(usual).map(|value| vec![Change::new(name, value)]).collect()
}

fn folders(trial: &Trial) -> Vec<Vec<Change>> {
    each(trial, "SESSION_FILES", ["storage/framework/sessions".to_owned()])
}

fn databases(trial: &Trial) -> Vec<Vec<Change>> {
    let usual = if matches!(store::path(trial.config()), Ok(Some(_))) {
        let files =
            fs::read_dir(trial.env().dir().join("database")).into_iter().flatten().flatten();
        let names = files.filter_map(|file| file.file_name().into_string().ok());
        let names = names
            .filter(|name| [".sqlite", ".sqlite3", ".db"].iter().any(|end| name.ends_with(end)));
        names.map(|name| format!("database/{name}")).collect()
    } else {
        // Laravel's installer names the database after the app.
        let app = trial.env().filled("APP_NAME").unwrap_or("forge");
        vec!["laravel".to_owned(), app.to_lowercase().replace([' ', '-'], "_")]
    };
    [each(trial, "DB_DATABASE", usual), each(trial, "SESSION_TABLE", ["sessions".to_owned()])]
        .concat()
}

fn prefixes(trial: &Trial) -> Vec<Vec<Change>> {
    let prefixes = trial.guesses("CACHE_PREFIX", names::cache_prefix).into_iter();
    // Laravel 10 and older add a colon.
    let prefixes =
        prefixes.flat_map(|prefix| [format!("{prefix}:"), prefix]).chain([String::new()]);
    prefixes.map(|prefix| vec![Change::new("CACHE_PREFIX", prefix)]).collect()
}

/// Redis can be searched, so there is no need to guess.
async fn in_redis(trial: &Trial, id: SessionId) -> Option<Vec<Change>> {
    let has_databases = trial.config().store.redis.cluster.is_empty();
    let others =
        (0..REDIS_DATABASES).filter(|_| has_databases).map(|number| redis_database(trial, number));
    for database in [None].into_iter().chain(others.map(Some)) {
        let guess = trial.with(database.as_slice())?;
        if let Some(prefix) = store::redis_prefix_of(guess.config(), id).await.ok()? {
            return Some(database.into_iter().chain(split(&prefix, trial)).collect());
        }
    }
    None
}

fn redis_database(trial: &Trial, number: u32) -> Change {
    let env = trial.env();
    let url = env.filled("REDIS_URL").unwrap_or_default();
    let address = url.split('?').next().unwrap_or_default();
    let has_number = address.rsplit('/').next().is_some_and(|last| last.parse::<u32>().is_ok());
    if has_number || url.contains("database=") {
        let url = format!("{url}{}database={number}", if url.contains('?') { '&' } else { '?' });
        Change::secret("REDIS_URL", url, format!("the same URL with database {number}"))
    } else if env.filled("SESSION_CONNECTION") == Some("cache") {
        Change::new("REDIS_CACHE_DB", number)
    } else {
        Change::new("REDIS_DB", number)
    }
}

/// A key starts with `REDIS_PREFIX` and then `CACHE_PREFIX`. Any split would find the record; this
/// is the one that the Laravel app most likely has.
fn split(prefix: &str, trial: &Trial) -> Vec<Change> {
    let (store, adds_colon) = (&trial.config().store, !trial.config().laravel.at_least(11, 0));
    let (setting, own) = match &store.redis.session_prefix {
        Some(own) => ("SESSIONARY_REDIS_SESSION_PREFIX", own),
        None => ("CACHE_PREFIX", &store.cache_prefix),
    };
    let adds_colon = adds_colon && store.redis.session_prefix.is_none();
    let bare = match prefix.strip_suffix(':') {
        Some(bare) if adds_colon => Some(bare),
        _ => (!adds_colon).then_some(prefix),
    };
    let (first, second) = bare.map_or((prefix, ""), |bare| {
        let after = |marker: &str| Some(bare.find(marker)? + marker.len());
        let kept = (!store.redis.prefix.is_empty() && bare.starts_with(&store.redis.prefix))
            .then_some(store.redis.prefix.len());
        let at = kept
            .or_else(|| after("_database_").or_else(|| after("-database-")))
            .or_else(|| bare.strip_suffix(own).map(str::len));
        bare.split_at(at.unwrap_or(0))
    });
    let changes =
        [("REDIS_PREFIX", first, &store.redis.prefix), (setting, second, own)].into_iter();
    let changes = changes.filter(|(_, new, old)| new != old);
    changes.map(|(name, new, _)| Change::new(name, new)).collect()
}
