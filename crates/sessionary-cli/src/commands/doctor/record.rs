//! From an id to its session: where the record is, and how it is written.

use anyhow::{Result, anyhow};
use sessionary::{
    Config, Error, Inspection, Refusal, SessionId, Timestamp,
    config::Serialization,
    store::StoreError,
    wire::{Limits, Payload},
};

use super::{
    cookie::encrypter,
    places,
    report::Report,
    trial::{Change, Trial},
};
use crate::{
    commands::store::{self, Absent},
    words::{ago, span},
};

pub(super) async fn follow(id: SessionId, trial: &mut Trial, report: &mut Report) {
    let mut found = inspect(trial.config(), id).await;
    if !matches!(found, Ok(Err(Refusal::Retired))) && !places::holds(trial.config(), id).await {
        let Some(better) = places::search(trial, id).await else {
            return explain_absence(trial.config(), found.err(), report);
        };
        report.mend("its record is not where this app looks", &trial.adopt(better));
        found = inspect(trial.config(), id).await;
    }
    if found.as_ref().is_err_and(is_unreadable)
        && let Some(better) = with_fitting_form(trial, id).await
    {
        report.mend(
            "its record is encrypted or packed otherwise than this app expects",
            &trial.adopt(better),
        );
        found = inspect(trial.config(), id).await;
    }

    match found {
        Ok(Ok(live)) => {
            check_serialization(id, trial, report).await;
            let whose = live.user.map_or("a guest".to_owned(), |user| format!("user {user}"));
            let left = span(live.expires_at.since(Timestamp::now()));
            let verb =
                if trial.changes().is_empty() { "it is" } else { "with those settings it is" };
            report.ok(format!("{verb} a live session of {whose}, with {left} left"));
        }
        Ok(Err(Refusal::Expired)) => {
            let entry = places::load(trial.config(), id).await.ok().flatten();
            let when = entry.map_or("just now".to_owned(), |entry| ago(entry.expires_at));
            report.fail(format!(
                "its record expired {when}; if the other app still accepts it, SESSION_LIFETIME is longer there"
            ));
        }
        Ok(Err(refusal)) => report.fail(refusal),
        Err(error) => report.fail(error),
    }
}

async fn inspect(config: &Config, id: SessionId) -> Result<Result<Inspection, Refusal>> {
    Ok(store::to_read(config).await?.inspect(id).await?)
}

fn explain_absence(config: &Config, error: Option<anyhow::Error>, report: &mut Report) {
    match error {
        Some(error)
            if matches!(error.downcast_ref(), Some(Absent::InMemory(_) | Absent::InBrowser)) =>
        {
            report.warn(format!("its record cannot be checked: {error}"));
        }
        Some(error) => report.fail(format!("its record cannot be looked up: {error}")),
        None => report.fail(format!(
            "no record of it was found; it has expired, or the app that set it has another {}",
            match config.store.driver.as_str() {
                "file" => "SESSION_DRIVER or SESSION_FILES",
                "database" => "SESSION_DRIVER, DB_HOST, DB_DATABASE or SESSION_TABLE",
                "redis" => "SESSION_DRIVER, REDIS_HOST or REDIS_PORT",
                _ => "SESSION_DRIVER, CACHE_PREFIX or server",
            }
        )),
    }
}

fn is_unreadable(error: &anyhow::Error) -> bool {
    match error.downcast_ref() {
        Some(Error::Store(error)) => matches!(**error, StoreError::Unreadable(_)),
        other => matches!(other, Some(Error::Unreadable(_))),
    }
}

/// Tries each way of writing a record, those that take the fewest changes first.
async fn with_fitting_form(trial: &Trial, id: SessionId) -> Option<Trial> {
    let mut options = vec![vec![Change::new("SESSION_ENCRYPT", !trial.config().encrypt)]];
    if trial.config().store.driver == "redis" {
        let each =
            |name, values: &[&str]| values.iter().map(|value| Change::new(name, value)).collect();
        options.push(each("SESSIONARY_REDIS_SERIALIZER", &["none", "php", "igbinary", "json"]));
        options.push(each("SESSIONARY_REDIS_COMPRESSION", &["none", "lzf", "zstd", "lz4"]));
    }
    let mut forms = vec![Vec::new()];
    for values in options {
        for form in forms.clone() {
            forms.extend(
                values.iter().map(|value| [&form[..], std::slice::from_ref(value)].concat()),
            );
        }
    }
    forms.sort_by_key(Vec::len);
    for better in forms.iter().filter_map(|form| trial.with(form)) {
        if inspect(better.config(), id).await.is_ok() {
            return Some(better);
        }
    }
    None
}

/// We read both forms, but Laravel only its own: it would drop the sessions that start here.
async fn check_serialization(id: SessionId, trial: &mut Trial, report: &mut Report) {
    let ours = trial.config().serialization;
    let theirs = match serialization(trial.config(), id).await {
        Ok(theirs) if theirs != ours => theirs,
        _ => return report.ok(format!("its record is in the store, serialized as {ours}")),
    };
    if let Some(better) = trial.with(&[Change::new("SESSION_SERIALIZATION", theirs)]) {
        let finding = format!(
            "its record is serialized as {theirs}, but new ones here are {ours}, which a Laravel app \
             that writes {theirs} cannot read"
        );
        report.mend(finding, &trial.adopt(better));
    }
}

async fn serialization(config: &Config, id: SessionId) -> Result<Serialization> {
    let entry = places::load(config, id).await?.ok_or(anyhow!(Refusal::Expired))?;
    let plain = match encrypter(config).filter(|_| config.encrypt) {
        Some(encrypter) => encrypter.open_record(&entry.value)?.into(),
        None => entry.value,
    };
    Ok(Payload::decode(plain, Limits::default())?.serialization())
}
