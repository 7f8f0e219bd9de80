//! Statements about many rows.

use super::{Args, Dialect, Statement, Table};
use crate::{
    Timestamp,
    store::{Key, Kind},
};

impl Table {
    /// Selects the time, the table's tag, the key and the value of each of `keys` that has a row.
    /// MySQL may find more, since it ignores case: [`is`](Self::is) tells whose a row is.
    pub(in crate::store::database) fn select(
        tables: [&Self; 3],
        keys: &[Key<'_>],
    ) -> Option<Statement> {
        let names = |kind| keys.iter().filter(move |key| key.kind == kind).map(|key| key.name);
        let most = tables.iter().map(|this| names(this.schema.kind).count()).max()?;
        let (mut args, mut selects) = (tables[0].dialect.args(), Vec::new());
        for this in tables {
            let Self { table, key, selected: (time, value), schema, dialect, .. } = this;
            // Marks may have no table yet, if the store was opened only to be read.
            if names(schema.kind).next().is_some() && (this.exists() || schema.kind != Kind::Mark) {
                let columns =
                    format!("{time}, '{}', {}, {value}", this.tag(), dialect.as_text(key));
                selects.push(if *dialect == Dialect::Postgres && most > 1 {
                    this.each(&mut args, names(schema.kind), &columns, "LIMIT 1")
                } else {
                    let list = this.list(&mut args, names(schema.kind), most).join(", ");
                    format!("SELECT {columns} FROM {table} WHERE {key} IN ({list})")
                });
            }
        }
        (!selects.is_empty()).then(|| args.statement(selects.join(" UNION ALL ")))
    }

    /// Whether a row that was [selected](Self::select) with this tag and name is that of `key`.
    pub(in crate::store::database) fn is(&self, tag: &[u8], name: &[u8], key: &Key<'_>) -> bool {
        name.strip_prefix(self.prefix.as_bytes()) == Some(key.name.as_bytes())
            && tag == self.tag().as_bytes()
    }

    fn tag(&self) -> &'static str {
        match self.schema.kind {
            Kind::Session => "s",
            Kind::Mark => "m",
            Kind::Lock => "l",
        }
    }

    /// Whether [`extend_all`](Self::extend_all) does.
    pub(in crate::store::database) fn passes_over_locked_rows(&self) -> bool {
        matches!(self.dialect, Dialect::Postgres)
    }

    /// Extends the rows of `names` that expire sooner.
    pub(in crate::store::database) fn extend_all(
        &self,
        names: &[&str],
        expires_at: Timestamp,
    ) -> Statement {
        let Self { table, key, time, .. } = self;
        let (mut args, new) = (self.dialect.args(), self.time_of(expires_at));
        // The sum keeps the planner off the index of times.
        let (set, is_sooner) = (args.int(new), format!("{time} + 0 < {}", args.int(new)));
        let mut list = || self.list(&mut args, names.iter().copied(), names.len());
        let rows = match self.dialect {
            Dialect::Sqlite => format!("{is_sooner} AND {key} IN ({})", list().join(", ")),
            Dialect::MySql => {
                let (loose, bytes) = (list().join(", "), |it: &String| self.dialect.as_text(it));
                let exact = list().iter().map(bytes).collect::<Vec<_>>().join(", ");
                format!("{is_sooner} AND {key} IN ({loose}) AND {} IN ({exact})", bytes(key))
            }
            // While it waited for one row it would hold the others, and their users' writes with them.
            Dialect::Postgres => {
                let rest = format!("AND {is_sooner} FOR UPDATE SKIP LOCKED");
                format!("{key} IN ({})", self.each(&mut args, names.iter().copied(), key, &rest))
            }
        };
        args.statement(format!("UPDATE {table} SET {time} = {set} WHERE {rows}"))
    }

    /// Binds `names`, and again until there is a power of two of them and at least `least`. Lists of
    /// any length then need few statements, which stay prepared.
    fn list<'a>(
        &self,
        args: &mut Args,
        names: impl Iterator<Item = &'a str> + Clone,
        least: usize,
    ) -> Vec<String> {
        let names = names.cycle().take(least.next_power_of_two());
        names.map(|name| args.text([&self.prefix, name].concat())).collect()
    }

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
