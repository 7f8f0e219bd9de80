//! Running a statement, with the clients' types kept out of the rest of the driver.

use std::{borrow::Cow, pin::Pin};

use sqlx::Row as _;

use super::{
    dialect::{Arg, Dialect, Statement},
    errors,
};
use crate::store::{Finding, StoreError};

/// How often a statement is sent when the server says that it rolled it back.
const ATTEMPTS: usize = 5;

/// Every query selects a number and then up to three texts. Null is read as 0 or as empty.
pub(super) struct Row {
    pub(super) number: i64,
    pub(super) texts: [Vec<u8>; 3],
}

impl Row {
    pub(super) fn text(&self, index: usize) -> Cow<'_, str> {
        String::from_utf8_lossy(&self.texts[index])
    }
}

pub(super) type Call<'a, T> = Pin<Box<dyn Future<Output = Result<T, StoreError>> + Send + 'a>>;

/// A way to reach a database.
pub(super) trait Link: Send + Sync {
    fn dialect(&self) -> Dialect;

    fn read(&self, statement: Statement) -> Call<'_, Vec<Row>>;

    /// Commits `statement`, and returns how many rows it matched.
    fn write(&self, statement: Statement) -> Call<'_, usize>;

    /// Commits the writes of several callers, as one statement that gives rows.
    fn write_shared(&self, _: Statement) -> Call<'_, Shared> {
        Box::pin(async { Ok(Shared::Unsupported) })
    }
}

/// What is known to have become of a shared write.
pub(super) enum Shared {
    Written(Vec<Row>),
    /// One row may have been at fault.
    Undone,
    /// Nothing was written, and no such statement will do better.
    Unsupported,
}

/// A database that has answered.
pub(super) struct Connected {
    pub(super) link: Box<dyn Link>,
    /// What the settings and the first connection have shown.
    pub(super) findings: Vec<Finding>,
}

/// A connection to one of the databases. Every client's errors are given as sqlx's.
pub(super) trait Engine: Send + Sized + 'static {
    const DIALECT: Dialect;

    fn rows(
        &mut self,
        statement: &Statement,
    ) -> impl Future<Output = sqlx::Result<Vec<Row>>> + Send;

    /// How many rows `statement` matched.
    fn count(&mut self, statement: &Statement) -> impl Future<Output = sqlx::Result<u64>> + Send;

    /// Whether the server answers, once it is done with anything earlier.
    fn answers(&mut self) -> impl Future<Output = bool> + Send;

    fn hang_up(self) -> impl Future<Output = ()> + Send;
}

/// sqlx has no trait for the count of rows, and generic bounds for the rest would outweigh this.
macro_rules! engine {
    ($connection:ty, $database:ty, $dialect:ident) => {
        impl Engine for $connection {
            const DIALECT: Dialect = Dialect::$dialect;

            async fn rows(&mut self, statement: &Statement) -> sqlx::Result<Vec<Row>> {
                let rows = query::<$database>(statement).fetch_all(self).await?;
                rows.iter().map(row::<$database>).collect()
            }

            async fn count(&mut self, statement: &Statement) -> sqlx::Result<u64> {
                Ok(query::<$database>(statement).execute(self).await?.rows_affected())
            }

            async fn answers(&mut self) -> bool {
                sqlx::Connection::ping(self).await.is_ok()
            }

            async fn hang_up(self) {
                let _ = sqlx::Connection::close(self).await;
            }
        }
    };
}

#[cfg(feature = "sqlite")]
engine!(sqlx::SqliteConnection, sqlx::Sqlite, Sqlite);
#[cfg(feature = "postgres")]
engine!(sqlx::PgConnection, sqlx::Postgres, Postgres);
#[cfg(feature = "mysql")]
engine!(sqlx::MySqlConnection, sqlx::MySql, MySql);

fn query<'q, D: sqlx::Database>(statement: &'q Statement) -> sqlx::query::Query<'q, D, D::Arguments>
where
    i64: sqlx::Encode<'q, D> + sqlx::Type<D>,
    &'q str: sqlx::Encode<'q, D> + sqlx::Type<D>,
{
    let query = sqlx::query(statement.sql.clone());
    statement.args.iter().fold(query, |query, arg| match arg {
        Arg::Int(number) => query.bind(*number),
        Arg::Text(text) => query.bind(text.as_str()),
    })
}

fn row<'r, D: sqlx::Database>(row: &'r D::Row) -> sqlx::Result<Row>
where
    Option<i64>: sqlx::Decode<'r, D>,
    Option<Vec<u8>>: sqlx::Decode<'r, D>,
    usize: sqlx::ColumnIndex<D::Row>,
{
    let number = row.try_get_unchecked::<Option<i64>, _>(0)?.unwrap_or_default();
    let mut texts: [Vec<u8>; 3] = Default::default();
    for (text, index) in texts.iter_mut().zip(1..row.len()) {
        *text = row.try_get_unchecked::<Option<_>, _>(index)?.unwrap_or_default();
    }
    Ok(Row { number, texts })
}

/// Runs a write, again only when it is certain that it was not applied.
pub(super) async fn write<E: Engine>(
    connection: &mut E,
    statement: &Statement,
) -> sqlx::Result<usize> {
    let mut attempts = 1..ATTEMPTS;
    loop {
        match connection.count(statement).await {
            Err(error) if errors::was_rolled_back(&error) && attempts.next().is_some() => {}
            // MySQL's ways to skip a duplicate hide other errors too, or count it as a match.
            Err(error) if E::DIALECT == Dialect::MySql && errors::is_duplicate(&error) => {
                return Ok(0);
            }
            result => return result.map(|rows| rows as usize),
        }
    }
}

/// An app's own pool.
impl<D: sqlx::Database<Connection: Engine>> Link for sqlx::Pool<D> {
    fn dialect(&self) -> Dialect {
        <D::Connection as Engine>::DIALECT
    }

    fn read(&self, statement: Statement) -> Call<'_, Vec<Row>> {
        Box::pin(errors::explained(async move {
            Engine::rows(&mut *self.acquire().await?, &statement).await
        }))
    }

    fn write(&self, statement: Statement) -> Call<'_, usize> {
        Box::pin(errors::explained(
            async move { write(&mut *self.acquire().await?, &statement).await },
        ))
    }
}
