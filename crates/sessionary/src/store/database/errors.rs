//! From sqlx's errors to ours, with no id or payload in them.

use std::borrow::Cow;

use crate::store::StoreError;

/// The SQLSTATE of an error from PostgreSQL or MySQL. SQLite's codes are shorter.
pub(super) fn state(error: &sqlx::Error) -> Option<Cow<'_, str>> {
    error.as_database_error()?.code().filter(|code| code.len() == 5)
}

/// Whether the server undid the statement, to break a deadlock or to keep its isolation level.
pub(super) fn was_rolled_back(error: &sqlx::Error) -> bool {
    matches!(state(error).as_deref(), Some("40001" | "40P01"))
}

pub(super) fn is_duplicate(error: &sqlx::Error) -> bool {
    error.as_database_error().is_some_and(|error| error.is_unique_violation())
}

/// Whether the connection has ended, as when the server restarts.
pub(super) fn is_disconnection(error: &sqlx::Error) -> bool {
    let is_shutdown = |state: Cow<'_, str>| state.starts_with("08") || state.starts_with("57P");
    matches!(error, sqlx::Error::Io(_)) || state(error).is_some_and(is_shutdown)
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
    match state.get(..2) {
        // The messages about bad data, about constraints and from triggers quote the row.
        Some("22" | "23" | "45" | "P0") => StoreError::Misconfigured(format!(
            "the database refused a row with SQLSTATE {state}; look at the types and constraints \
             of SESSION_TABLE, such as a foreign key on `user_id`"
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
