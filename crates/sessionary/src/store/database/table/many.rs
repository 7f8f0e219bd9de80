//! Statements about many rows.

use super::{Dialect, Statement, Table};
use crate::Timestamp;

impl Table {
    pub(in crate::store::database) fn expired(&self, now: Timestamp, limit: usize) -> Statement {
        let mut args = self.dialect.args();
        let expired = format!("{} < {}", self.time, args.int(self.time_of(now)));
        args.statement(format!("{} WHERE {expired} LIMIT {limit}", self.select_keys("")))
    }

    /// Deletes the rows of `keys`, as [`expired`](Self::expired) gave them, that were not renewed
    /// since.
    pub(in crate::store::database) fn delete_expired(
        &self,
        keys: impl Iterator<Item = String>,
        now: Timestamp,
    ) -> Statement {
        let Self { table, key, time, .. } = self;
        let mut args = self.dialect.args();
        let keys = keys.map(|key| args.text(key)).collect::<Vec<_>>().join(", ");
        let now = args.int(self.time_of(now));
        // The sum keeps the planner off the index of times, where it would pass every expired row.
        args.statement(format!(
            "DELETE FROM {table} WHERE {key} IN ({keys}) AND {time} + 0 < {now}"
        ))
    }

    pub(in crate::store::database) fn names_after(&self, name: &str, limit: usize) -> Statement {
        let mut args = self.dialect.args();
        let (select, key, name) = (self.select_keys(""), &self.key, args.text(name));
        args.statement(format!("{select} WHERE {key} > {name} ORDER BY {key} LIMIT {limit}"))
    }

    /// Selects the id, address and user agent of a user's sessions, if there can be any.
    pub(in crate::store::database) fn rows_of(&self, user: &str) -> Option<Statement> {
        let mut args = self.dialect.args();
        let column = self.column("user_id")?;
        let mut theirs = format!("user_id = {}", column.bind_id(&mut args, user)?);
        if self.dialect == Dialect::MySql && column.width != usize::MAX {
            theirs += &format!(" AND {}", args.is_exactly("user_id", user));
        }
        let [address, agent] = ["ip_address", "user_agent"]
            .map(|name| self.dialect.as_text(self.column(name).map_or("NULL", |_| name)));
        let select = self.select_keys(&format!(", {address}, {agent}"));
        Some(args.statement(format!("{select} WHERE {theirs}")))
    }

    fn select_keys(&self, more: &str) -> String {
        format!("SELECT {}, {}{more} FROM {}", self.selected.0, self.key, self.table)
    }
}
