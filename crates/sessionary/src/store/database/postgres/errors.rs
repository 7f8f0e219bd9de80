//! From tokio-postgres's errors to sqlx's, which the rest of the driver judges.

use std::{borrow::Cow, error::Error, io};

use sqlx::error::{DatabaseError, ErrorKind};
use tokio_postgres::error::SqlState;

pub(super) fn convert(error: tokio_postgres::Error) -> sqlx::Error {
    if let Some(refusal) = error.as_db_error() {
        let (state, message) = (refusal.code().clone(), refusal.message().to_owned());
        return sqlx::Error::Database(Box::new(Refusal { state, message }));
    }
    let (is_closed, step) = (error.is_closed(), error.to_string());
    match error.into_source() {
        // It has no other way to say which step failed.
        Some(cause) if step.contains("TLS") => sqlx::Error::Tls(cause),
        Some(cause) => match cause.downcast::<io::Error>() {
            Ok(cause) => sqlx::Error::Io(*cause),
            Err(cause) => sqlx::Error::Protocol(format!("{step}: {cause}")),
        },
        None if is_closed => sqlx::Error::Io(io::ErrorKind::ConnectionAborted.into()),
        None => sqlx::Error::Protocol(step),
    }
}

/// The server's words without their detail, which quotes the row.
#[derive(Debug, thiserror::Error)]
#[error("{message}")]
struct Refusal {
    state: SqlState,
    message: String,
}

impl DatabaseError for Refusal {
    fn message(&self) -> &str {
        &self.message
    }

    fn code(&self) -> Option<Cow<'_, str>> {
        Some(self.state.code().into())
    }

    fn kind(&self) -> ErrorKind {
        match self.state {
            SqlState::FOREIGN_KEY_VIOLATION => ErrorKind::ForeignKeyViolation,
            SqlState::UNIQUE_VIOLATION => ErrorKind::UniqueViolation,
            _ => ErrorKind::Other,
        }
    }

    fn as_error(&self) -> &(dyn Error + Send + Sync + 'static) {
        self
    }

    fn as_error_mut(&mut self) -> &mut (dyn Error + Send + Sync + 'static) {
        self
    }

    fn into_error(self: Box<Self>) -> Box<dyn Error + Send + Sync + 'static> {
        self
    }
}
