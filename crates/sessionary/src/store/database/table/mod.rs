//! The statement for each call on one table.

mod lists;
mod many;

use std::time::Duration;

use base64::{Engine as _, engine::general_purpose::STANDARD};
use bytes::Bytes;

pub(super) use self::lists::Replacement;
use super::{
    columns::Column,
    dialect::{Args, Dialect, Statement},
    schema::Schema,
};
use crate::{
    Timestamp,
    config::Config,
    store::{Entry, Kind, StoreError, Write},
};

pub(super) struct Table {
    schema: Schema,
    dialect: Dialect,
    columns: Vec<Column>,
    /// The names of the table and of its three columns, quoted.
    table: String,
    key: String,
    value: String,
    time: String,
    /// The time and the value, cast as every query selects them.
    selected: (String, String),
    /// What comes before a name in the key column.
    prefix: String,
    /// From the time column to the expiry: Laravel keeps a session's last activity instead.
    lifetime: Duration,
}

impl Table {
    pub(super) fn new(
        schema: Schema,
        dialect: Dialect,
        columns: Vec<Column>,
        config: &Config,
    ) -> Self {
        let [table, key, value, time] =
            [&*schema.table, schema.key, schema.value, schema.time].map(|name| dialect.quote(name));
        let (prefix, lifetime) = match schema.kind {
            Kind::Session => (String::new(), config.lifetime),
            Kind::Mark => (String::new(), Duration::ZERO),
            Kind::Lock => (format!("{}session:", config.store.cache_prefix), Duration::ZERO),
        };
        let selected = (dialect.as_number(&time), dialect.as_text(&value));
        Self { schema, dialect, columns, table, key, value, time, selected, prefix, lifetime }
    }

    pub(super) fn name(&self) -> &str {
        &self.schema.table
    }

    /// Whether it was there when the store was opened.
    pub(super) fn exists(&self) -> bool {
        !self.columns.is_empty()
    }

    pub(super) fn entry(&self, stored: Bytes, time: i64) -> Result<Entry, StoreError> {
        let expires_at = Timestamp::from_unix(time.try_into().unwrap_or(0)) + self.lifetime;
        let value = match self.schema.kind {
            Kind::Session => STANDARD.decode(&stored).map(Bytes::from).map_err(|_| {
                StoreError::Unreadable(format!("{} is not base64", self.label(self.schema.value)))
            })?,
            Kind::Mark | Kind::Lock => stored.clone(),
        };
        Ok(Entry::new(value, expires_at).with_version(stored))
    }

    pub(super) fn insert(&self, name: &str, new: Write<'_>) -> Result<Statement, StoreError> {
        let mut args = self.dialect.args();
        let mut fields = self.fields(&mut args, new)?;
        fields.push((&self.key, args.text(format!("{}{name}", self.prefix))));
        let (columns, values): (Vec<_>, Vec<_>) = fields.into_iter().unzip();
        let (table, columns, values) = (&self.table, columns.join(", "), values.join(", "));
        let unless_there = match self.dialect {
            Dialect::MySql => "",
            Dialect::Sqlite | Dialect::Postgres => " ON CONFLICT DO NOTHING",
        };
        Ok(args
            .statement(format!("INSERT INTO {table} ({columns}) VALUES ({values}){unless_there}")))
    }

    pub(super) fn update(
        &self,
        name: &str,
        expected: &Entry,
        new: Write<'_>,
    ) -> Result<Statement, StoreError> {
        let mut args = self.dialect.args();
        let fields = self.fields(&mut args, new)?;
        let changes = fields.iter().map(|(column, value)| format!("{column} = {value}"));
        let changes = changes.collect::<Vec<_>>().join(", ");
        let row = self.unchanged_row(&mut args, name, expected);
        Ok(args.statement(format!("UPDATE {} SET {changes} WHERE {row}", self.table)))
    }

    pub(super) fn delete(&self, name: &str, expected: &Entry) -> Statement {
        let mut args = self.dialect.args();
        let row = self.unchanged_row(&mut args, name, expected);
        args.statement(format!("DELETE FROM {} WHERE {row}", self.table))
    }

    pub(super) fn extend(&self, name: &str, expires_at: Timestamp) -> Statement {
        let mut args = self.dialect.args();
        let (time, row) = (args.int(self.time_of(expires_at)), self.row(&mut args, name));
        args.statement(format!("UPDATE {} SET {} = {time} WHERE {row}", self.table, self.time))
    }

    fn row(&self, args: &mut Args, name: &str) -> String {
        args.finds(&self.key, format!("{}{name}", self.prefix))
    }

    fn unchanged_row(&self, args: &mut Args, name: &str, expected: &Entry) -> String {
        let row = self.row(args, name);
        let stored = String::from_utf8_lossy(&expected.version);
        format!("{row} AND {}", args.is_exactly(&self.value, stored))
    }

    /// The columns that a write sets, each with its SQL.
    fn fields(&self, args: &mut Args, new: Write<'_>) -> Result<Vec<(&str, String)>, StoreError> {
        let mut fields = vec![
            (&*self.value, args.text(self.stored(new.value)?)),
            (&*self.time, args.int(self.time_of(new.expires_at))),
        ];
        let null = || "NULL".to_owned();
        if let Some(column) = self.column("user_id") {
            let user =
                new.user.map(|user| column.bind_id(args, user).ok_or_else(|| self.misfit(column)));
            fields.push((&column.name, user.transpose()?.unwrap_or_else(null)));
        }
        if let (Some(column), Some(client)) = (self.column("ip_address"), new.client) {
            let address = client.address.map(|ip| column.bind_text(args, &ip.to_string()));
            fields.push((&column.name, address.unwrap_or_else(null)));
        }
        if let (Some(column), Some(client)) = (self.column("user_agent"), new.client) {
            fields.push((&column.name, column.bind_text(args, &client.user_agent)));
        }
        Ok(fields)
    }

    /// The text for the value column. A MySQL that is not strict would cut it short unasked.
    fn stored(&self, value: &[u8]) -> Result<String, StoreError> {
        let text = match self.schema.kind {
            Kind::Session => STANDARD.encode(value),
            Kind::Mark | Kind::Lock => String::from_utf8_lossy(value).into_owned(),
        };
        match self.column(self.schema.value) {
            Some(Column { name, declared, width, .. }) if text.len() > *width => {
                Err(StoreError::TooLarge(format!(
                    "it needs {} bytes of {}, which is {declared} and takes {width}; widen the \
                     column (on MySQL to longtext, which half of max_allowed_packet then limits)",
                    text.len(),
                    self.label(name)
                )))
            }
            _ => Ok(text),
        }
    }

    fn time_of(&self, expires_at: Timestamp) -> i64 {
        let time = (expires_at - self.lifetime).unix().try_into().unwrap_or(i64::MAX);
        let range = self.column(self.schema.time).and_then(Column::range);
        range.map_or(time, |(_, greatest)| time.min(greatest))
    }

    fn column(&self, name: &str) -> Option<&Column> {
        self.columns.iter().find(|column| column.name == name)
    }

    fn label(&self, column: &str) -> String {
        format!("the column `{}.{column}`", self.schema.table)
    }

    fn misfit(&self, column: &Column) -> StoreError {
        StoreError::Misconfigured(format!(
            "{} is {} and cannot hold this user's id; change it to the type of your users' ids, \
             such as uuid or varchar(255), and restart",
            self.label(&column.name),
            column.declared
        ))
    }
}
