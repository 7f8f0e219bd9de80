//! The three tables: their names, their columns, and the SQL that makes them.

use super::dialect::Dialect;
use crate::{
    config::{ConfigError, DatabaseConfig},
    store::Kind,
};

/// The table for one [`Kind`] of entry.
pub(super) struct Schema {
    pub(super) kind: Kind,
    /// The variable that names it.
    pub(super) setting: &'static str,
    pub(super) table: String,
    pub(super) key: &'static str,
    pub(super) value: &'static str,
    pub(super) time: &'static str,
}

impl Schema {
    pub(super) fn new(kind: Kind, config: &DatabaseConfig) -> Result<Self, ConfigError> {
        let (setting, name) = match kind {
            Kind::Session | Kind::Mark => ("SESSION_TABLE", &config.table),
            Kind::Lock => ("DB_CACHE_LOCK_TABLE", &config.lock_table),
        };
        if !name.splitn(2, '.').all(is_plain) {
            let problem = format!(
                "cannot use {name:?}: expected `table` or `schema.table`, each of 1 to 57 \
                 letters, digits, `_` and `-`"
            );
            return Err(ConfigError::new(setting, problem));
        }
        let (suffix, key, value, time) = match kind {
            Kind::Session => ("", "id", "payload", "last_activity"),
            Kind::Mark => ("_marks", "name", "value", "expires_at"),
            Kind::Lock => ("", "key", "owner", "expiration"),
        };
        let table = format!("{name}{suffix}");
        Ok(Self { kind, setting, table, key, value, time })
    }

    /// The statements that make the table and its indexes, if they are missing. Laravel's tables
    /// come out as its migrations make them, except that `user_id` takes any id.
    pub(super) fn create(&self, dialect: Dialect) -> Vec<String> {
        let is_mysql = dialect == Dialect::MySql;
        let long_text = if is_mysql { "longtext" } else { "text" };
        let [table, key, value, time] =
            [&*self.table, self.key, self.value, self.time].map(|name| dialect.quote(name));
        let mut lines = vec![format!("{key} varchar(255) NOT NULL PRIMARY KEY")];
        let mut indexed = vec![self.time];
        if self.kind == Kind::Session {
            let details = ["user_id varchar(255)", "ip_address varchar(45)", "user_agent text"];
            lines.extend(details.map(str::to_owned));
            indexed.push("user_id");
        }
        lines.push(match self.kind {
            Kind::Lock => format!("{value} varchar(255) NOT NULL"),
            Kind::Session | Kind::Mark => format!("{value} {long_text} NOT NULL"),
        });
        lines.push(format!("{time} bigint NOT NULL"));

        let mut indexes = Vec::new();
        for column in indexed {
            if is_mysql {
                lines.push(format!("INDEX ({column})"));
            } else {
                let bare = self.table.rsplit('.').next().unwrap_or_default();
                let index = dialect.quote(&format!("{bare}_{column}_index"));
                indexes.push(format!("CREATE INDEX IF NOT EXISTS {index} ON {table} ({column})"));
            }
        }
        let options = if is_mysql { " ENGINE = InnoDB COLLATE = utf8mb4_bin" } else { "" };
        let lines = lines.join(",\n    ");
        let table = format!("CREATE TABLE IF NOT EXISTS {table} (\n    {lines}\n){options}");
        [table].into_iter().chain(indexes).collect()
    }
}

/// PostgreSQL silently cuts a name at 63 bytes, and `_marks` must still fit.
fn is_plain(name: &str) -> bool {
    let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'-');
    (1..=57).contains(&name.len()) && name.bytes().all(is_allowed)
}
