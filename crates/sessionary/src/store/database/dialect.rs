//! Statements, and where the three databases' SQL differs.

use sqlx::{AssertSqlSafe, SqlSafeStr, SqlStr};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Dialect {
    Sqlite,
    Postgres,
    MySql,
}

/// A value that is bound to a statement.
#[derive(Clone)]
pub(super) enum Arg {
    Int(i64),
    Text(String),
}

/// SQL and its values. Only checked names of tables are ever part of the SQL itself.
pub(super) struct Statement {
    pub(super) sql: SqlStr,
    pub(super) args: Vec<Arg>,
}

/// The values of a statement that is being written.
pub(super) struct Args {
    dialect: Dialect,
    values: Vec<Arg>,
}

impl Args {
    /// Returns the placeholder for `value`. MySQL's have no numbers, so values must be bound in
    /// the order in which they appear.
    pub(super) fn bind(&mut self, value: Arg) -> String {
        self.values.push(value);
        match self.dialect {
            Dialect::MySql => "?".to_owned(),
            Dialect::Sqlite | Dialect::Postgres => format!("${}", self.values.len()),
        }
    }

    pub(super) fn int(&mut self, value: i64) -> String {
        self.bind(Arg::Int(value))
    }

    pub(super) fn text(&mut self, value: impl Into<String>) -> String {
        self.bind(Arg::Text(value.into()))
    }

    /// The condition that `column` holds these very bytes. MySQL's usual comparison ignores case
    /// and trailing spaces.
    pub(super) fn is_exactly(&mut self, column: &str, value: impl Into<String>) -> String {
        let value = self.text(value);
        match self.dialect {
            Dialect::MySql => format!("CAST({column} AS BINARY) = CAST({value} AS BINARY)"),
            Dialect::Sqlite | Dialect::Postgres => format!("{column} = {value}"),
        }
    }

    /// Like [`is_exactly`](Self::is_exactly), in a form that can use the column's index.
    pub(super) fn finds(&mut self, column: &str, value: String) -> String {
        if self.dialect != Dialect::MySql {
            return self.is_exactly(column, value);
        }
        let loosely = self.text(&value);
        format!("{column} = {loosely} AND {}", self.is_exactly(column, value))
    }

    pub(super) fn statement(self, sql: String) -> Statement {
        Statement { sql: AssertSqlSafe(sql).into_sql_str(), args: self.values }
    }
}

impl Dialect {
    pub(super) fn args(self) -> Args {
        Args { dialect: self, values: Vec::new() }
    }

    /// Quotes a name, which may have its schema and a dot before it.
    pub(super) fn quote(self, name: &str) -> String {
        let mark = if self == Self::Postgres { '"' } else { '`' };
        let parts = name.split('.').map(|part| format!("{mark}{part}{mark}"));
        parts.collect::<Vec<_>>().join(".")
    }

    pub(super) fn as_number(self, expression: &str) -> String {
        let number = if self == Self::MySql { "SIGNED" } else { "BIGINT" };
        format!("CAST({expression} AS {number})")
    }

    /// MySQL refuses a union of columns whose collations differ, but not of bytes.
    pub(super) fn as_text(self, expression: &str) -> String {
        let text = if self == Self::MySql { "BINARY" } else { "TEXT" };
        format!("CAST({expression} AS {text})")
    }
}
