//! From sqlx's errors to ours, with no id or payload in them.

use std::borrow::Cow;

use crate::store::StoreError;

pub(super) const CROWDED: &str =
    "raise the limit, or lower SESSIONARY_DB_CONNECTIONS in the processes that share it";

/// The SQLSTATE of an error from PostgreSQL or MySQL. SQLite's codes are shorter.
pub(super) fn state(error: &sqlx::Error) -> Option<Cow<'_, str>> {
    error.as_database_error()?.code().filter(|code| code.len() == 5)
}

/// Whether the server undid the statement, to break a deadlock or to keep its isolation level.
pub(super) fn was_rolled_back(error: &sqlx::Error) -> bool {
    matches!(state(error).as_deref(), Some("40001" | "40P01"))
}

/// Whether a statement was undone over one of its rows: by its data, a constraint, a trigger, or
/// another transaction.
pub(super) fn is_about_a_row(error: &sqlx::Error) -> bool {
    let is_refusal =
        |state: Cow<'_, str>| matches!(state.get(..2), Some("22" | "23" | "45" | "P0"));
    state(error).is_some_and(is_refusal) || was_rolled_back(error)
}

/// Whether the server does not understand a statement, or does not allow it.
pub(super) fn is_about_the_sql(error: &sqlx::Error) -> bool {
    state(error).is_some_and(|state| matches!(state.get(..2), Some("0A" | "42")))
}

pub(super) fn is_duplicate(error: &sqlx::Error) -> bool {
    error.as_database_error().is_some_and(|error| error.is_unique_violation())
}

/// Whether the connection has ended, as when the server restarts.
pub(super) fn is_disconnection(error: &sqlx::Error) -> bool {
    let is_shutdown = |state: Cow<'_, str>| state.starts_with("08") || state.starts_with("57P");
    matches!(error, sqlx::Error::Io(_)) || state(error).is_some_and(is_shutdown)
}

/// Whether a connection was refused because the server, the role or a pooler has none to spare.
pub(super) fn is_crowded(error: &sqlx::Error) -> bool {
    // The second is PgBouncer's, which has one SQLSTATE for everything.
    state(error).as_deref() == Some("53300")
        || error.to_string().contains("no more connections allowed")
        || matches!(mysql_number(error), Some(1040 | 1203 | 1226))
}

/// MySQL's SQLSTATEs are too coarse for some errors.
#[cfg_attr(not(feature = "mysql"), expect(unused_variables))]
fn mysql_number(error: &sqlx::Error) -> Option<u16> {
    #[cfg(feature = "mysql")]
    if let Some(own) = error.as_database_error()?.try_downcast_ref() {
        return Some(sqlx::mysql::MySqlDatabaseError::number(own));
    }
    None
}

/// The failure of a statement, for each of those who shared it.
pub(super) fn copy(error: &StoreError) -> StoreError {
    match error {
        StoreError::Misconfigured(problem) => StoreError::Misconfigured(problem.clone()),
        StoreError::Unavailable(cause) if error.is_full() => StoreError::full(cause.to_string()),
        StoreError::Unavailable(cause) => StoreError::unavailable(cause.to_string()),
        other => StoreError::unavailable(other.to_string()),
    }
}

pub(super) async fn explained<T>(
    call: impl Future<Output = sqlx::Result<T>>,
) -> Result<T, StoreError> {
    call.await.map_err(|error| explain(&error))
}

pub(super) fn explain(error: &sqlx::Error) -> StoreError {
    let Some(refusal) = error.as_database_error() else {
        return StoreError::unavailable(error.to_string());
    };
    let (state, message) = (state(error).unwrap_or_default(), refusal.message());
    if matches!(&*state, "42P01" | "42S02") || message.starts_with("no such table") {
        return StoreError::Misconfigured(format!("{message}; run `sessionary migrate`"));
    }
    if is_crowded(error) {
        return StoreError::unavailable(format!("{message}; {CROWDED}"));
    }
    if matches!(&*state, "26000" | "42P05") {
        return StoreError::Misconfigured(format!(
            "{message}; behind a pooler, let the driver open its own connections in place of the \
             app's pool"
        ));
    }
    let number = mysql_number(error);
    // A failover leaves a server like this for a moment, so it is an outage.
    if state == "25006" || matches!(number, Some(1290 | 1836)) || message.contains("readonly") {
        return StoreError::unavailable(format!(
            "{message}; connect to the primary, or to a file and folder that this user may write"
        ));
    }
    if state == "53100" || number == Some(1114) || message == "database or disk is full" {
        return StoreError::full(format!("{message}; make room on the database's disk"));
    }
    // Only `user_id` can refer to another table. A row that others refer to is a different matter.
    let is_referred_to = number == Some(1451) || message.starts_with("update or delete on");
    if refusal.is_foreign_key_violation() && !is_referred_to {
        return StoreError::UnknownUser(
            "the foreign key on `user_id` in SESSION_TABLE has no such user".to_owned(),
        );
    }
    match state.get(..2) {
        // The messages about bad data, about constraints and from triggers quote the row.
        Some("22" | "23" | "45" | "P0") => StoreError::Misconfigured(format!(
            "the database refused a row with SQLSTATE {state}; look at the types and constraints \
             of SESSION_TABLE"
        )),
        Some("28") => {
            StoreError::Misconfigured(format!("{message}; check DB_USERNAME and DB_PASSWORD"))
        }
        Some("3D" | "42") => StoreError::Misconfigured(format!(
            "{message}; check DB_DATABASE, and what DB_USERNAME may do there"
        )),
        _ => StoreError::unavailable(message),
    }
}
